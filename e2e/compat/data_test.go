package compat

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
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/talkburst/talkburst/e2e/compat/internal/release"
	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/internal/sound/wav"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

const (
	// The first burst is in the database. The crash cut the second short, so only the spool has it.
	storedHz, spooledHz = 700, 900
	// receiverAddress is the webhook's, in the tests' own network. Nothing listened there before the crash.
	receiverAddress = "127.0.0.1:18099"
)

// folder says what a release's data folder holds. Its secrets open nothing else.
type folder struct {
	Key, RevokedKey, WebhookSecret string
	Token                          string            // ann's, for the group fleet alone
	Passwords, SignIns, SIPSecrets map[string]string // by user
	// These are the release's answers just before the crash: by route, and by the user who asked.
	REST, Pages map[string]any
}

func serve(t *testing.T, binary, data string) *rig.Server {
	return rig.Launch(t, data, []string{binary, "serve"})
}

func signedIn(t *testing.T, s *rig.Server, cookie string) socket {
	return connect(t, s, http.Header{"Cookie": {"talkburst=" + cookie}})
}

func (v visitor) get(path string) (answer map[string]any) {
	v.t.Helper()
	must(v.t, json.Unmarshal([]byte(v.ok("GET /api/v1/"+path, "")), &answer))
	return answer
}

// stored returns what a user's page can read of the data folder.
func (s socket) stored() map[string]any {
	return map[string]any{
		"log":    s.do(map[string]any{"type": "activity"})["entries"],
		"layout": s.do(map[string]any{"type": "load", "key": "layout"})["value"],
	}
}

// missing returns what an old answer has and a new one lacks. Objects may gain fields, and lists may gain items.
func missing(path string, old, now any) (lost []string) {
	switch old := old.(type) {
	case map[string]any:
		fields, _ := now.(map[string]any)
		for name, value := range old {
			lost = append(lost, missing(path+"."+name, value, fields[name])...)
		}
	case []any:
		rest, _ := now.([]any)
		for _, item := range old {
			at := slices.IndexFunc(rest, func(other any) bool { return missing(path, item, other) == nil })
			if at < 0 {
				lost = append(lost, fmt.Sprintf("%s lacks %v", path, item))
			}
			rest = rest[at+1:]
		}
	default:
		if old != now {
			lost = append(lost, fmt.Sprintf("%s is %v, and was %v", path, now, old))
		}
	}
	return lost
}

func TestDataCheckTellsLossesFromAdditions(t *testing.T) {
	var old any
	must(t, json.Unmarshal([]byte(`{"items": [{"id": 1, "text": "a"}, {"id": 2}]}`), &old))
	for text, losses := range map[string]int{
		`{"items": [{"id": 0}, {"id": 1, "text": "a", "more": true}, {"id": 2}]}`: 0,
		`{"items": [{"id": 1, "text": "b"}, {"id": 2}]}`:                          1,
		`{"items": [{"id": 2}, {"id": 1, "text": "a"}]}`:                          1,
		`{}`: 2,
	} {
		var now any
		must(t, json.Unmarshal([]byte(text), &now))
		if lost := missing("", old, now); len(lost) != losses {
			t.Errorf("%s has lost %q, want %d losses", text, lost, losses)
		}
	}
}

func TestReleasedDataFolderOpensWholeAfterACrash(t *testing.T) {
	release.Each(t, snapshots, func(t *testing.T, snapshot release.Snapshot) {
		var f folder
		snapshot.Load(t, "data.json", &f)
		delivered := receiveWebhooks(t, f.WebhookSecret)
		s := serve(t, rig.Binary(), snapshot.Unzip(t, "data.zip"))
		cad := visit(t, s, f.Key)

		var lost []string
		for path, answer := range f.REST {
			lost = append(lost, missing(path, answer, cad.get(path))...)
		}
		for user, answer := range f.Pages {
			lost = append(lost, missing(user, answer, signedIn(t, s, f.SignIns[user]).stored())...)
		}
		for _, loss := range lost {
			t.Error(loss)
		}
		if log := fmt.Sprint(signedIn(t, s, f.SignIns["bob"]).stored()); strings.Contains(log, "For Ann alone") {
			t.Errorf("bob can read a private message to ann: %s", log)
		}
		checkCredentials(t, s, f)
		checkRecording(t, cad, "radio-1", storedHz)
		checkRecording(t, cad, "radio-2", spooledHz)
		rig.Until(t, "the call that was cut short has ended", func() bool { return strings.Contains(cad.ok("GET /api/v1/history", ""), `"cause":"interrupted"`) })
		rig.Until(t, "the webhook has the emergency that waited for it", func() bool { return strings.Contains(delivered(), "emergency.raised") })
		for _, emergency := range cad.get("emergencies")["items"].([]any) {
			cad.ok(fmt.Sprint("POST /api/v1/emergencies/", emergency.(map[string]any)["id"], "/acknowledge"), "")
		}
		if audit := s.Run("audit"); !strings.Contains(audit, "expel") {
			t.Errorf("the audit log has lost its expel:\n%s", audit)
		}
		s.Stop()
	})
}

func checkCredentials(t *testing.T, s *rig.Server, f folder) {
	for user, password := range f.Passwords {
		visit(t, s, "").signIn(user, password)
	}
	for user := range f.SIPSecrets {
		f.register(t, s, user)
	}
	page := connect(t, s, http.Header{"Authorization": {"Bearer " + f.Token}})
	page.do(map[string]any{"type": "contacts", "group": "fleet"})
	if page.ask(map[string]any{"type": "contacts", "group": "yard"})["error"] == nil {
		t.Error("a token for one group now covers another")
	}
	if status, _ := visit(t, s, f.RevokedKey).send("GET /api/v1/users", ""); status != http.StatusUnauthorized {
		t.Errorf("a revoked key is answered with %d", status)
	}
}

func (f folder) register(t *testing.T, s *rig.Server, user string) *handset.Handset {
	t.Helper()
	h, err := handset.Start(t.Context(), handset.Config{Server: s.SIP, Domain: "poc.example", User: user, Password: f.SIPSecrets[user]})
	must(t, err)
	t.Cleanup(h.Close)
	return h
}

// checkRecording listens to a user's only burst.
func checkRecording(t *testing.T, cad visitor, user string, hz float64) {
	t.Helper()
	var bursts []any
	rig.Until(t, "the log has the burst of "+user, func() bool {
		bursts = cad.get("activity?kind=burst&unit=" + user)["items"].([]any)
		return len(bursts) > 0
	})
	sound, err := wav.Decode([]byte(cad.ok(fmt.Sprint("GET /api/v1/recordings/", bursts[0].(map[string]any)["recording"]), "")), time.Minute)
	must(t, err)
	if heard := tone.Duration(sound, wav.Rate, hz); len(bursts) != 1 || heard < 800*time.Millisecond {
		t.Errorf("%s has %d bursts, and the first has %v of its tone", user, len(bursts), heard)
	}
}

// receiveWebhooks returns a function that gives the bodies that have come so far.
func receiveWebhooks(t *testing.T, secret string) (delivered func() string) {
	verifier, err := webhooks.NewWebhook(secret)
	must(t, err)
	listener, err := net.Listen("tcp", receiverAddress)
	must(t, err)
	var mu sync.Mutex
	var bodies string
	receiver := &httptest.Server{Listener: listener, Config: &http.Server{Handler: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return // the server has stopped
		}
		if err := verifier.Verify(body, r.Header); err != nil {
			t.Errorf("the webhook's secret has changed: %v", err)
		}
		mu.Lock()
		defer mu.Unlock()
		bodies += string(body)
	})}}
	receiver.Start()
	t.Cleanup(receiver.Close)
	return func() string {
		mu.Lock()
		defer mu.Unlock()
		return bodies
	}
}
