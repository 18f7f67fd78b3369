package api_test

import (
	"context"
	"errors"
	"net/http/httptest"
	"reflect"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
	"github.com/talkburst/talkburst/store"
)

const (
	sipSecret = "correct horse"
	// These are only ever the value of an Origin header.
	approved, foreign = "https://cad.example", "https://elsewhere.example"
	// masked is the user whose handset is anonymous.
	masked = "zebedee"
	// patience bounds a wait that should end at once, even on a busy machine.
	patience = 20 * time.Second
	burst    = 600 * time.Millisecond
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got\n%+v, want\n%+v", what, got, want)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for poll, ctx := time.Tick(25*time.Millisecond), bounded(t); !holds(); {
		select {
		case <-poll:
		case <-ctx.Done():
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

// server has two dispatch groups: boss and relief run fleet, rival runs yard, and only bob is in both.
// It is also the client of a key, named cad, that has every scope.
type server struct {
	client
	running *talkburst.Server
	config  talkburst.Config
	web     *httptest.Server
}

func start(t *testing.T) *server {
	t.Helper()
	t.Parallel()
	s := &server{client: client{t: t}, config: talkburst.DefaultConfig()}
	s.config.Data, s.config.SIP.Addr, s.config.Media = t.TempDir(), "127.0.0.1:0", "127.0.0.1:0"
	s.config.Settings.Floor.TalkLimit = 30 * time.Second
	s.open()
	t.Cleanup(s.close)
	runs, member := pocserver.Rights{Dispatcher: true, Invite: true, Expel: true}, pocserver.Rights{Anonymous: true}
	s.edit(func(e *store.Edit) (err error) {
		for role, names := range map[pocserver.Role][]string{pocserver.RoleDispatcher: {"boss", "relief", "rival"}, pocserver.RoleMember: {"alice", "bob", "yan", masked}} {
			for _, name := range names {
				err = errors.Join(err, e.PutAccount(store.Account{User: pocserver.User{Name: name, DisplayName: "Officer " + name, Role: role}}), e.SetSIPSecret(name, sipSecret))
			}
		}
		for name, members := range map[string]map[string]pocserver.Rights{
			"fleet": {"boss": runs, "relief": runs, "alice": member, "bob": member, masked: member},
			"yard":  {"rival": runs, "bob": member, "yan": member},
		} {
			err = errors.Join(err, e.PutGroup(pocserver.Group{Name: name, Kind: pocserver.Dispatch, Record: true, Members: members}))
		}
		return err
	})
	s.client = s.key("cad", store.Scopes()...)
	return s
}

func (s *server) open() {
	s.t.Helper()
	running, err := talkburst.Start(s.config)
	must(s.t, err)
	s.running, s.web = running, httptest.NewServer(running)
	s.url, s.http = s.web.URL, s.web.Client()
	s.spec = servedDocument(s.t, s.client)
}

// close stops the server first, which is what ends its event streams.
func (s *server) close() {
	err := s.running.Close()
	s.web.Close()
	must(s.t, err)
}

func (s *server) edit(f func(*store.Edit) error) {
	s.t.Helper()
	must(s.t, s.running.Store().Edit(s.t.Context(), f))
}

func (s *server) key(name string, scopes ...string) client {
	s.t.Helper()
	c := s.client
	s.edit(func(e *store.Edit) (err error) {
		c.secret, err = e.AddKey(store.Key{Name: name, Scopes: scopes, Origins: []string{approved}})
		return err
	})
	return c
}

func (s *server) revoke(key string) {
	s.t.Helper()
	s.edit(func(e *store.Edit) error { return e.RevokeKey(key) })
}

func (s *server) handset(user string) *handset.Handset {
	s.t.Helper()
	h, err := handset.Start(s.t.Context(), handset.Config{
		Server: s.running.SIPAddr(), Domain: s.running.Domain(), User: user, Password: sipSecret, Anonymous: user == masked,
		Dispatcher: s.running.Store().Roster().Accounts[user].Role == pocserver.RoleDispatcher,
	})
	must(s.t, err)
	s.t.Cleanup(h.Close)
	return h
}

// dispatch calls a whole group, and returns the session's path and the calls of the dispatcher and then the members.
func (s *server) dispatch(group, dispatcher string, members ...string) (string, []*handset.Call) {
	s.t.Helper()
	var handsets []*handset.Handset
	for _, user := range members {
		handsets = append(handsets, s.handset(user))
	}
	call, err := s.handset(dispatcher).Call(bounded(s.t), group)
	must(s.t, err)
	calls := []*handset.Call{call}
	for _, h := range handsets {
		calls = append(calls, answered(s.t, h))
	}
	session := "/sessions/" + s.get("/sessions?group="+group).text("items.0.id")
	s.awaitItems(session+"/participants", len(calls))
	return session, calls
}

func answered(t *testing.T, h *handset.Handset) *handset.Call {
	t.Helper()
	call, err := h.Answered(bounded(t))
	must(t, err)
	return call
}

func say(t *testing.T, call *handset.Call, hz float64) {
	t.Helper()
	must(t, call.Talk(bounded(t), tone.Sine(hz, handset.Rate, burst)))
}

func hear(t *testing.T, hz float64, calls ...*handset.Call) {
	t.Helper()
	for _, call := range calls {
		eventually(t, "the tone", func() bool { return tone.Duration(call.Heard(), handset.Rate, hz) >= burst*2/3 })
	}
}

func ends(t *testing.T, calls ...*handset.Call) {
	t.Helper()
	for _, call := range calls {
		select {
		case <-call.Done():
		case <-bounded(t).Done():
			t.Fatal("a handset's call goes on")
		}
	}
}
