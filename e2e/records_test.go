package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/datadir"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/store"
)

var freePorts = []string{"-http=127.0.0.1:0", "-sip=127.0.0.1:0", "-media=127.0.0.1:0"}

// folderWithRecording returns a data folder whose entry 1 is a burst in yard from two days ago.
func folderWithRecording(t *testing.T, format media.Format, payload []byte) string {
	dir := t.TempDir()
	db, err := store.Open(dir)
	must(t, err)
	defer db.Close()
	journal := db.Journal(store.Retention{Age: 30 * 24 * time.Hour, Bytes: 2000e6})
	defer journal.Close()
	tape := journal.Tape(pocserver.Burst{Session: pocserver.Session{ID: "s-1", Group: "yard"}, Started: time.Now().Add(-48 * time.Hour), Record: true})
	tape.Write(media.Packet{Format: format, Payload: payload})
	tape.Close()
	return dir
}

// fetch reads a route of the API.
func fetch(t *testing.T, s *rig.Server, key, route string) (status int, body []byte) {
	t.Helper()
	request, err := http.NewRequest(http.MethodGet, s.URL+"api/v1/"+route, nil)
	must(t, err)
	request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(key))
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	body, err = io.ReadAll(response.Body)
	must(t, err)
	return response.StatusCode, body
}

func TestKeepRecordingsWithNoUnitWarnsAndDeletesNothing(t *testing.T) {
	t.Parallel()
	data := folderWithRecording(t, media.Format{Codec: media.PCMU}, make([]byte, 160))
	settings := filepath.Join(data, "talkburst.conf")
	must(t, os.WriteFile(settings, []byte("keep-recordings = 30\n"), 0o600))
	s := rig.DemoIn(t, data)
	s.Prints(t, `WARN keep-recordings = 30 needs a unit`)
	s.Stop()
	s.Store(func(db *store.Store) error {
		_, _, err := db.Recording(t.Context(), "@cad", nil, 1)
		return err
	})
	must(t, os.WriteFile(filepath.Join(data, datadir.SetAside), []byte("{}\n"), 0o600))
	command(t, true, append([]string{"doctor", "-data", data}, freePorts...), `warning +records .*needs a unit.*\n.*Write 30d`, `warning +records .*set aside in .*set-aside.jsonl`)

	must(t, os.WriteFile(settings, []byte("keep-recordings = 1d\n"), 0o600))
	s.Restart()
	s.Prints(t, `deleted recordings recordings=1 .*keep-recordings=24h`)
}

func TestASecondServerIsRefusedButCommandsAreNot(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	_, err := openPage(t, s, "unit-1").Ask(t.Context(), page.Fields{"type": "call", "group": "yard"})
	must(t, err)
	rig.Until(t, "the call is in the history", func() bool { return strings.Contains(s.Run("history"), "yard") })
	second := rig.Start(t, exec.Command(rig.Binary(), append([]string{"serve", "-data", s.Data}, freePorts...)...))
	second.Prints(t, `data folder .* is in use by another server`)
	if history := s.Run("history"); second.Wait() == nil || strings.Contains(history, "interrupted") {
		t.Errorf("the second server ended with %v, and the history is\n%s", second.Err, history)
	}
	s.Run("user", "set", "van-1")
	s.Run("backup", filepath.Join(t.TempDir(), "backup"))
	s.Kill()
	s.Restart() // a crash leaves no lock behind
}

func TestAfterARestoreAWebhookSeesNoIDTwiceAndAnOldCursorGets410(t *testing.T) {
	t.Parallel()
	ids := make(chan string, 100)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { ids <- r.Header.Get("Webhook-Id") }))
	defer receiver.Close()
	raise := func(s *rig.Server) string {
		_, err := openPage(t, s, "unit-1").Ask(t.Context(), page.Fields{"type": "emergency", "group": "yard"})
		must(t, err)
		rig.Until(t, "the webhook has the emergency", func() bool { return len(ids) > 0 })
		return <-ids
	}
	s := rig.Demo(t)
	key, backup, data := s.Run("key", "add", "cad"), filepath.Join(t.TempDir(), "backup"), t.TempDir()
	s.Edit(func(e *store.Edit) error {
		_, err := e.AddWebhook(receiver.URL, []string{"emergency.raised"})
		return err
	})
	s.Run("backup", backup)
	before := raise(s)
	s.Stop()
	command(t, true, []string{"restore", backup, "-data", data})
	s = rig.DemoIn(t, data)
	after := raise(s)
	if after == before {
		t.Errorf("two emergencies have the id %s", after)
	}
	for _, route := range []string{"events", "events/stream"} {
		if status, body := fetch(t, s, key, route+"?cursor="+strings.TrimPrefix(before, "evt_")); status != http.StatusGone {
			t.Fatalf("%s gives %d: %s", route, status, body)
		}
	}
	var active struct{ Items []struct{ ID float64 } } // as JavaScript would read it
	_, body := fetch(t, s, key, "emergencies")
	must(t, json.Unmarshal(body, &active))
	_, err := openPage(t, s, "dispatch-1").Ask(t.Context(), page.Fields{"type": "acknowledge", "emergency": active.Items[0].ID})
	must(t, err)
}

func TestABackupOfTheWrongFolderIsRefused(t *testing.T) {
	t.Parallel()
	wrong, backup := t.TempDir(), filepath.Join(t.TempDir(), "backup")
	command(t, false, []string{"backup", backup, "-data", wrong}, "with a database in it")
	made, _ := os.ReadDir(wrong)
	if _, err := os.Stat(backup); err == nil || len(made) > 0 {
		t.Errorf("it wrote a backup, or %v", made)
	}
}

func TestASecretThatCannotBePrintedIsAnError(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	command(t, true, []string{"user", "set", "ann", "-data", data})
	unwritable, err := os.Open(file(t, "out", ""))
	must(t, err)
	defer unwritable.Close()
	for _, args := range []string{"user password ann", "user sip-secret ann", "user link ann -url https://radio.example/", "key add cad"} {
		cmd := exec.Command(rig.Binary(), append(strings.Fields(args), "-data", data)...)
		if cmd.Stdout = unwritable; cmd.Run() == nil {
			t.Errorf("%s succeeded", args)
		}
	}
}

func TestARecordingWhoseCodecIsMissingIsNotServedEmpty(t *testing.T) {
	t.Parallel()
	frame := append([]byte{0xf0, 0x3c}, make([]byte, 31)...)
	data := folderWithRecording(t, media.Format{Codec: media.AMR, OctetAlign: true}, frame)
	s := rig.Launch(t, data, []string{"env", "TALKBURST_CODEC_LIBRARIES=none", rig.Binary(), "serve"})
	if status, body := fetch(t, s, s.Run("key", "add", "cad"), "recordings/1"); status < http.StatusInternalServerError {
		t.Fatalf("it gives %d, with %d bytes", status, len(body))
	}
	s.Prints(t, `cannot be played: decoding AMR needs`)
}
