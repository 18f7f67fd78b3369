package gateway_test

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/internal/take/taketest"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/store"
)

const cadOrigin = "https://cad.example"

// afterACall returns a server whose history has a call in fleet. In it, unit-1 had
// the floor for the last two seconds, of which only the first half second arrived.
func afterACall(t *testing.T) (s *servertest.Server, spoken time.Time, file []byte) {
	s = servertest.Start(t)
	journal := s.Store().Journal(store.Retention{})
	defer journal.Close()
	call := pocserver.Session{ID: "s-1", Kind: pocserver.Dispatch, Group: "fleet", Recorded: true}
	journal.Record(pocserver.Event{Type: pocserver.SessionStarted, Time: time.Now(), Session: call})
	for _, user := range []string{"dispatch-1", "unit-1", "unit-2"} {
		p := pocserver.ParticipantInfo{Identity: pocserver.Identity{ID: user}, Dispatcher: user == "dispatch-1"}
		journal.Record(pocserver.Event{Type: pocserver.ParticipantJoined, Time: time.Now(), Session: call, Participant: p})
	}
	sound := taketest.Encode(t, taketest.Tones(250*time.Millisecond, 500, 600, 700, 800, 900, 1000, 1100, 1200))
	spoken = time.Now().Add(-2 * time.Second)
	tape := journal.Tape(pocserver.Burst{Session: call, Talker: pocserver.Identity{ID: "unit-1"}, Started: spoken, Restricted: true, Record: true})
	packet := media.Packet{Format: take.Format}
	for i, payload := range sound {
		packet.Payload = payload
		if i < 25 || i == len(sound)-1 {
			tape.Write(packet)
		}
		packet = packet.Next()
	}
	tape.Close()
	servertest.Must(t, journal.Sync(t.Context()))
	return s, spoken, taketest.File(t, "A_OPUS", sound)
}

func takePath(started time.Time, delayed bool) string {
	const format = `{"session":"s-1","who":"unit-1","started":%q,"lengthMs":2000,"delayed":%t}`
	return "/takes?take=" + url.QueryEscape(fmt.Sprintf(format, started.Format(time.RFC3339Nano), delayed))
}

// post uploads a file as audio/webm, unless the headers, which come in pairs, say otherwise.
func post(t *testing.T, b *servertest.Browser, path string, file io.Reader, headers ...string) servertest.Response {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, b.URL+path, file)
	servertest.Must(t, err)
	req.Header.Set("Content-Type", "audio/webm")
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	res, err := b.Client.Do(req)
	servertest.Must(t, err)
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	servertest.Must(t, err)
	return servertest.Response{URL: req.URL, Status: res.StatusCode, Header: res.Header, Body: string(body)}
}

func TestABadUploadIsRefusedWithItsCause(t *testing.T) {
	s, _, file := afterACall(t)
	ann, path := s.Browser(t, "unit-1"), takePath(time.Now(), true)
	good := func() io.Reader { return bytes.NewReader(file) }
	large := make([]byte, take.MaxBytes+1)
	post(t, s.Browser(t, servertest.Nobody), path, good()).Is(t, http.StatusUnauthorized, "Sign in first")
	post(t, s.Browser(t, "unit-2"), path, good()).Is(t, http.StatusForbidden, "not in that call")
	post(t, ann, path, good(), "Origin", servertest.Foreign).Is(t, http.StatusForbidden, "origin is not approved")
	post(t, ann, path, good(), "Content-Type", "text/plain").Is(t, http.StatusUnsupportedMediaType, "audio/webm")
	post(t, ann, "/takes?take=x", good()).Is(t, http.StatusBadRequest, "malformed")
	post(t, ann, path, strings.NewReader("hello")).Is(t, http.StatusUnprocessableEntity, "WebM")
	post(t, ann, path, bytes.NewReader(large)).Is(t, http.StatusRequestEntityTooLarge, "1 MiB")
	post(t, ann, path, io.MultiReader(bytes.NewReader(large))).Is(t, http.StatusRequestEntityTooLarge, "1 MiB") // of unknown length
	ann.Get(t, path).Is(t, http.StatusMethodNotAllowed, "POST")
	if rows := rowsOf(t, s.Browser(t, "dispatch-1").Get(t, "/activity.csv").Body); len(rows) != 1 {
		t.Errorf("the log has %q", rows)
	}
}

func TestAnEmbeddedPagesDelayedSpeechReachesTheDispatcherAndTheExports(t *testing.T) {
	s, _, file := afterACall(t)
	var key string
	servertest.Must(t, s.Store().Edit(t.Context(), func(e *store.Edit) (err error) {
		key, err = e.AddKey(store.Key{Name: "cad", Scopes: store.Scopes(), Origins: []string{cadOrigin}})
		return err
	}))
	grant := store.Grant{Key: "cad", Rights: []string{store.RightTalk}, Issued: time.Now(), Expires: time.Now().Add(time.Hour)}
	token, err := s.Store().MintToken(t.Context(), "unit-1", grant)
	servertest.Must(t, err)
	desk, stranger := s.Browser(t, "dispatch-1"), s.Browser(t, servertest.Nobody)
	socket := desk.Connect(t)

	stranger.Do(t, http.MethodOptions, "/takes", nil, http.Header{"Origin": {cadOrigin}}).Is(t, http.StatusNoContent, "")
	res := post(t, stranger, takePath(time.Now(), true), bytes.NewReader(file), "Origin", cadOrigin, "Authorization", "Bearer "+token)
	res.Is(t, http.StatusOK, `"delayed":true`)
	servertest.Equal(t, "who may read the answer", res.Header.Get("Access-Control-Allow-Origin"), cadOrigin)
	if unheard := socket.Await(t, "unheard").Raw; !strings.Contains(unheard, `"received":"`) {
		t.Errorf("the dispatcher got %s", unheard)
	}
	if text := rowsOf(t, desk.Get(t, "/activity.csv").Body)[1][textColumn]; !strings.HasPrefix(text, "Delayed: received at 2") {
		t.Errorf("the CSV says %q", text)
	}
	stranger.Do(t, http.MethodGet, "/api/v1/activity", nil, http.Header{"Authorization": {"Bearer " + key}}).Is(t, http.StatusOK, `"received":"`)
	desk.Get(t, "/recordings/2").Is(t, http.StatusOK, "RIFF")
	small := desk.Get(t, "/recordings/2?format=opus")
	small.Is(t, http.StatusOK, "OpusHead")
	servertest.Equal(t, "the type", small.Header.Get("Content-Type"), "audio/ogg")
	servertest.Equal(t, "who may keep it", small.Header.Get("Cache-Control"), "no-store")
	desk.Get(t, "/recordings/2?live=true").Is(t, http.StatusNotFound, "no such recording")
}

func TestACompletedBurstCanBeFetchedWholeOrAsItWasHeard(t *testing.T) {
	s, spoken, file := afterACall(t)
	desk := s.Browser(t, "dispatch-1")
	heard := desk.Get(t, "/recordings/1").Body
	post(t, s.Browser(t, "unit-1"), takePath(spoken, false), bytes.NewReader(file)).Is(t, http.StatusOK, `"delayed":false`)

	whole := desk.Get(t, "/recordings/1").Body
	if whole == heard || desk.Get(t, "/recordings/1?live=true").Body != heard {
		t.Error("the recording is not completed, or its live sound has changed")
	}
	archive, index := archiveOf(t, desk)
	name := rowsOf(t, index)[0][recordingColumn]
	for name, want := range map[string]string{name: whole, strings.Replace(name, ".wav", "-live.wav", 1): heard} {
		if got, err := fs.ReadFile(archive, name); err != nil || string(got) != want {
			t.Errorf("%s is not as it was served: %v", name, err)
		}
	}
}
