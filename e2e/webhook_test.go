package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func TestEveryStoredEventArrivesAfterTheReceiverAndTheServerWereDown(t *testing.T) {
	t.Parallel()
	v := newVendor(t)
	v.key = strings.TrimSpace(v.Run("key", "add", "all", "-scopes", "admin,read,incidents,calls"))
	receiver := httptest.NewUnstartedServer(nil)
	address := receiver.Listener.Addr().String()
	receiver.Listener.Close()
	var hook struct{ ID, Secret string }
	if err := json.Unmarshal([]byte(v.run(`api webhooks --json '{"url": "http://`+address+`"}'`)), &hook); err != nil {
		t.Fatal(err)
	}
	unit7 := v.Handset(handset.Config{User: "unit-7"})
	v.Handset(handset.Config{User: "unit-1"})
	v.run(v.sh[1])
	v.Await("talkburst_participants", 2)
	rig.Answered(t, unit7).Say(radioHz, 200*ms)
	v.run(`api messages --json '{"to": "unit-7", "text": "Confirmed, so stored"}'`)
	rig.Until(t, "a delivery has failed", func() bool { return strings.Contains(v.run("api webhooks/"+hook.ID+"/deliveries"), "refused") })
	v.Kill()
	v.Restart()
	v.run("api incidents/2026-0412 -X DELETE")

	verifier, err := webhooks.NewWebhook(hook.Secret)
	if err != nil {
		t.Fatal(err)
	}
	var mu sync.Mutex
	var arrived []string
	receiver.Config.Handler = http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if err := verifier.Verify(body, r.Header); err != nil {
			t.Error(err)
		}
		mu.Lock()
		defer mu.Unlock()
		arrived = append(arrived, string(body))
	})
	if receiver.Listener, err = net.Listen("tcp", address); err != nil {
		t.Fatal(err)
	}
	receiver.Start()
	defer receiver.Close()

	var stored []string
	rig.Until(t, "what arrived is what is stored, in order", func() bool {
		var page struct{ Items []json.RawMessage }
		if err := json.Unmarshal([]byte(v.run("api events")), &page); err != nil {
			t.Fatal(err)
		}
		stored = nil
		for _, event := range page.Items {
			stored = append(stored, string(event))
		}
		mu.Lock()
		defer mu.Unlock()
		return slices.Equal(arrived, stored) && strings.Contains(fmt.Sprint(stored), `"cause":"incident-closed"`)
	})
	for _, want := range []string{"incident.opened", "participant.joined", "burst.started", "Confirmed, so stored", `"cause":"interrupted"`, "incident.closed"} {
		if !strings.Contains(fmt.Sprint(stored), want) {
			t.Errorf("no event has %s", want)
		}
	}
}
