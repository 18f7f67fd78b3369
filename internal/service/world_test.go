package service_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/internal/sound/wav"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
	"github.com/talkburst/talkburst/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// actors is a set of them.
type actors uint16

const (
	nobody             actors = 1 << iota
	member                    // unit-1, signed in or with a handset
	dispatcher                // dispatch-1, likewise, who runs the calls
	admin                     // likewise, and in no group but yard
	memberToken               // unit-1's, with every right
	token                     // dispatch-1's, with every right
	tokenWithNoRights         // dispatch-1's
	tokenForOtherGroup        // dispatch-1's, with every right, for crew alone
	apiKey                    // with just the scopes that the request names
	apiKeyWithoutScope        // with all but the last of those
	commandLine
	installer
)

var actorNames = map[actors]string{
	nobody: "nobody", member: "a member", dispatcher: "the dispatcher", admin: "an administrator",
	memberToken: "a member's token", token: "the dispatcher's token", tokenWithNoRights: "a token with no rights",
	tokenForOtherGroup: "a token for another group", apiKey: "an API key", apiKeyWithoutScope: "an API key without the scope",
	commandLine: "the command line", installer: "the installer",
}

var userOf = map[actors]string{member: "unit-1", dispatcher: "dispatch-1", admin: "admin"}

// world is one server with the demo's directory, and a credential for each actor.
type world struct {
	*servertest.Server
	t        *testing.T // of the request being checked
	data     string
	binary   string
	browsers map[actors]*servertest.Browser
	tokens   map[actors]string
	keys     map[string]string // by their scopes
	handsets map[string]*handset.Handset
	receiver *httptest.Server
	silent   net.PacketConn
	values   map[string]string // of the placeholders
	serial   int
}

func newWorld(t *testing.T) *world {
	w := &world{t: t, binary: filepath.Join(t.TempDir(), "talkburst"), keys: make(map[string]string)}
	const source = "../../cmd/talkburst"
	_, err := os.ReadDir(source) // so that go test runs this again when the command has changed
	w.must(err)
	if output, err := exec.Command("go", "build", "-o", w.binary, source).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	w.receiver = httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(w.receiver.Close)
	silent, err := net.ListenPacket("udp", "127.0.0.1:0")
	w.must(err)
	w.silent = silent
	t.Cleanup(func() { silent.Close() })
	w.Server = servertest.Start(t, func(c *talkburst.Config) { w.data = c.Data })
	w.RecordCall(t)

	w.browsers = map[actors]*servertest.Browser{nobody: w.Browser(t, servertest.Nobody)}
	for actor, user := range userOf {
		w.browsers[actor] = w.Browser(t, user)
	}
	w.tokens = map[actors]string{
		memberToken:        w.mint(`{"user":"unit-1"}`),
		token:              w.mint(`{"user":"dispatch-1"}`),
		tokenWithNoRights:  w.mint(`{"user":"dispatch-1","rights":[]}`),
		tokenForOtherGroup: w.mint(`{"user":"dispatch-1","groups":["crew"]}`),
	}
	w.handsets = make(map[string]*handset.Handset)
	for _, user := range []string{"dispatch-1", "dispatch-2", "unit-1", "unit-2", "admin"} {
		h, err := handset.Start(t.Context(), handset.Config{
			Server: w.SIPAddr(), Domain: w.Domain(), User: user, Password: servertest.Password, Dispatcher: strings.HasPrefix(user, "dispatch"),
		})
		w.must(err)
		t.Cleanup(h.Close)
		w.handsets[user] = h
	}
	return w
}

func (w *world) must(errs ...error) {
	w.t.Helper()
	servertest.Must(w.t, errs...)
}

func (w *world) edit(f func(*store.Edit) error) {
	w.t.Helper()
	w.must(w.Store().Edit(w.t.Context(), f))
}

// key returns the secret of an API key with those scopes.
func (w *world) key(scopes ...string) string {
	name := strings.Join(scopes, " ")
	if w.keys[name] == "" {
		w.edit(func(e *store.Edit) (err error) {
			w.keys[name], err = e.AddKey(store.Key{Name: w.newName(), Scopes: scopes})
			return err
		})
	}
	return w.keys[name]
}

// bearer returns the token or the API key of an actor, or "".
func (w *world) bearer(actor actors, scopes []string) string {
	if scopes == nil {
		scopes = store.Scopes() // no scope is of use outside the REST API
	}
	switch actor {
	case apiKey:
		return w.key(scopes...)
	case apiKeyWithoutScope:
		return w.key(slices.DeleteFunc(store.Scopes(), func(s string) bool { return s == scopes[len(scopes)-1] })...)
	}
	return w.tokens[actor]
}

// arrange makes a REST request that must succeed, and decodes its answer into result unless that is nil.
func (w *world) arrange(route, body string, result any) {
	w.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	res := w.send(nobody, w.key(store.Scopes()...), method, "/api/v1"+path, "application/json", body)
	if res.Status >= http.StatusMultipleChoices {
		w.t.Fatalf("%s answered %d: %s", route, res.Status, res.Body)
	}
	if result != nil {
		w.must(json.Unmarshal([]byte(res.Body), result))
	}
}

func (w *world) mint(body string) string {
	var minted struct{ Token string }
	w.arrange("POST /tokens", strings.Replace(body, "{", `{"seconds":3600,`, 1), &minted)
	return minted.Token
}

func (w *world) newName() string {
	w.serial++
	return fmt.Sprint("new-", w.serial)
}

type listing struct {
	Items []struct {
		ID any
	}
}

func (w *world) list(path string) listing {
	var found listing
	w.arrange("GET "+path, "", &found)
	return found
}

func (w *world) await(what string, holds func() bool) {
	w.t.Helper()
	poll, deadline := time.Tick(5*time.Millisecond), time.After(servertest.Patience)
	for !holds() {
		select {
		case <-poll:
		case <-deadline:
			w.t.Fatal("gave up waiting for", what)
		}
	}
}

// endCalls ends the calls that an earlier request has left in the dispatch groups.
func (w *world) endCalls() {
	for _, group := range []string{"fleet", "secure"} {
		for _, session := range w.list("/sessions?group=" + group).Items {
			w.arrange(fmt.Sprint("DELETE /sessions/", session.ID), "", nil)
		}
	}
}

// startCall has the dispatcher call a group, and waits for unit-1 and unit-2.
func (w *world) startCall(group string) (session string) {
	_, err := w.handsets["dispatch-1"].Call(w.t.Context(), group)
	w.must(err)
	session = fmt.Sprint(w.list("/sessions?group=" + group).Items[0].ID)
	w.await("the units", func() bool { return len(w.list("/sessions/"+session+"/participants").Items) == 3 })
	return session
}

var placeholder = regexp.MustCompile(`\{[a-z-]+\}`)

// fill replaces the placeholders in a text. Each keeps its value until w.values is cleared.
func (w *world) fill(text string) string {
	return placeholder.ReplaceAllStringFunc(text, func(name string) string {
		if _, made := w.values[name]; !made {
			w.values[name] = w.make(name)
		}
		return w.values[name]
	})
}

// make sets up what a placeholder stands for.
func (w *world) make(placeholder string) string {
	name := w.newName()
	switch placeholder {
	case "{new}":
	case "{user}":
		w.arrange("POST /users", `{"id":"`+name+`"}`, nil)
	case "{administrator}":
		w.arrange("POST /users", `{"id":"`+name+`","role":"admin"}`, nil)
	case "{group}":
		w.arrange("POST /groups", `{"id":"`+name+`","kind":"chat","members":{"unit-8":{}}}`, nil)
	case "{incident}":
		w.arrange("POST /incidents", `{"id":"`+name+`","units":["dispatch-1","unit-8"]}`, nil)
	case "{key}":
		w.edit(func(e *store.Edit) error {
			_, err := e.AddKey(store.Key{Name: name, Scopes: store.Scopes()})
			return err
		})
	case "{webhook}":
		var webhook struct{ ID string }
		w.arrange("POST /webhooks", `{"url":"`+w.receiver.URL+`","types":["incident.changed"]}`, &webhook)
		return webhook.ID
	case "{session}":
		w.endCalls()
		return w.startCall("fleet")
	case "{quiet}": // the caller starts with the floor
		w.arrange(w.fill("DELETE /sessions/{session}/floor"), "", nil)
		return w.fill("{session}")
	case "{second}":
		w.fill("{session}")
		return w.startCall("secure")
	case "{patched}":
		w.arrange(w.fill("PUT /sessions/{session}/patch"), w.fill(`{"sessions":["{second}"]}`), nil)
		return w.fill("{session}")
	case "{emergency}":
		return w.raiseEmergency()
	case "{acknowledged}":
		w.arrange(w.fill("POST /emergencies/{emergency}/acknowledge"), "", nil)
		return w.fill("{emergency}")
	case "{roster}":
		return "user,name\n" + name + ",Imported\n"
	case "{roster-file}":
		path := filepath.Join(w.t.TempDir(), "roster.csv")
		w.must(os.WriteFile(path, []byte(w.fill("{roster}")), 0o600))
		return path
	case "{preview}":
		form := w.browsers[admin].Upload(w.t, w.fill("{roster}")).Form(w.t, "/admin/import/confirm")
		form.Del(auth.FormField)
		return form.Encode()
	case "{sound}":
		return string(wav.Encode(tone.Sine(700, 8000, 100*time.Millisecond), 8000))
	case "{now}":
		return time.Now().UTC().Format(time.RFC3339Nano)
	case "{domain}":
		return w.Domain()
	case "{receiver}":
		return w.receiver.URL
	case "{silent}":
		return w.silent.LocalAddr().String()
	default:
		w.t.Fatal("there is no placeholder", placeholder)
	}
	return name
}

// raiseEmergency gives unit-3 an emergency in fleet that is not acknowledged, and returns its id.
func (w *world) raiseEmergency() (id string) {
	w.must(w.Store().AddEmergency(w.t.Context(), "fleet", "unit-3", pocserver.Position{}))
	var found struct {
		Items []struct {
			ID   int64
			User struct{ ID string }
		}
	}
	w.arrange("GET /emergencies", "", &found)
	for _, e := range found.Items {
		if e.User.ID == "unit-3" {
			id = fmt.Sprint(e.ID)
		}
	}
	return id
}

// stored is what a refused request must leave as it is.
func (w *world) stored() []any {
	w.edit(func(*store.Edit) error { return nil }) // which takes in what the command line has changed
	emergencies, err := w.Store().Emergencies(w.t.Context())
	w.must(err)
	texts, err := w.Store().ReadLog(w.t.Context(), store.Reader{Everything: true}, store.Search{Kind: store.KindText, Limit: 1})
	w.must(err)
	return []any{w.Store().Roster(), w.Store().PushSettings(), emergencies, texts}
}

// check tries a request as every actor who can reach its edge.
func (w *world) check(t *testing.T, r request) {
	w.t = t
	w.values = make(map[string]string)
	var allowed, others []actors
	for _, actor := range slices.Sorted(maps.Keys(actorNames)) {
		if r.allowed&actor != 0 {
			allowed = append(allowed, actor)
		} else if r.edge.reachedBy()&actor != 0 {
			others = append(others, actor)
		}
	}

	filled := r.filled(w)
	for _, actor := range others {
		w.bearer(actor, r.scopes) // as making a key changes what is stored
	}
	before := w.stored()
	for _, actor := range others {
		if got := filled.try(w, actor); got.kind != refused {
			t.Errorf("for %s it was not refused: %.300s", actorNames[actor], got.answer)
		}
	}
	servertest.Equal(t, "what is stored after the refusals", w.stored(), before)

	for _, actor := range allowed {
		if got := r.filled(w).try(w, actor); got.kind != done {
			t.Errorf("for %s it was not done: %.300s", actorNames[actor], got.answer)
		}
		clear(w.values) // it may have used them up
	}
}
