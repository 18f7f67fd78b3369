package sip

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/talkburst/talkburst/pocserver"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const patience = 15 * time.Second

// world is a server on loopback, which believes the identities that its peers assert.
type world struct {
	*testing.T
	*Server
	core          *pocserver.Server
	secrets, kept sync.Map
}

func newWorld(t *testing.T, adjust ...func(*Config, *pocserver.Settings, *pocserver.Directory)) *world {
	t.Parallel()
	d := &pocserver.Directory{Users: map[string]pocserver.User{}, Groups: map[string]pocserver.Group{}}
	for i, name := range []string{"desk", "desk2", "ann", "bob", "cy"} {
		d.Users[name] = pocserver.User{Name: name, Tel: fmt.Sprint("+1555010", i), ResourcePriority: name == "desk"}
	}
	for name, kind := range map[string]pocserver.Kind{"fleet": pocserver.Dispatch, "crew": pocserver.Prearranged, "yard": pocserver.Chat} {
		g := pocserver.Group{Name: name, Kind: kind, Members: map[string]pocserver.Rights{}}
		for user := range d.Users {
			g.Members[user] = pocserver.Rights{Dispatcher: strings.HasPrefix(user, "desk"), Anonymous: true, Invite: kind != pocserver.Dispatch}
		}
		d.Groups[name] = g
	}
	config := Config{Addr: "127.0.0.1:0", Trusted: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}
	settings := pocserver.DefaultSettings()
	for _, f := range adjust {
		f(&config, &settings, d)
	}
	w := &world{T: t}
	w.start(config, settings, d)
	t.Cleanup(w.stop)
	return w
}

func (w *world) start(config Config, settings pocserver.Settings, d *pocserver.Directory) {
	var err error
	w.core = pocserver.New(settings, d, w)
	if w.Server, err = Listen(config, w.core, w, w); err != nil {
		w.Fatal(err)
	}
}

func (w *world) stop() {
	w.core.Close()
	w.Close()
}

func (w *world) KeepRegistration(user, state string) { w.kept.Store(user, state) }

func (w *world) Registrations() (map[string]string, error) {
	all := make(map[string]string)
	for user, state := range w.kept.Range {
		if state != "" {
			all[user.(string)] = state.(string)
		}
	}
	return all, nil
}

func (*world) Audit(pocserver.AuditEntry) {}
func (*world) Sync(context.Context) error { return nil }

func (w *world) SIPSecret(user string) (string, string, bool) {
	secret, _ := w.secrets.LoadOrStore(user, "secret")
	a1 := fmt.Append(nil, user, ":poc.example:", secret)
	return fmt.Sprintf("%x", md5.Sum(a1)), fmt.Sprintf("%x", sha256.Sum256(a1)), user != "stranger"
}

func (w *world) until(what string, holds func() bool) {
	w.Helper()
	limit := time.Now().Add(patience)
	for poll := time.Tick(5 * time.Millisecond); !holds(); <-poll {
		if time.Now().After(limit) {
			w.Fatalf("gave up waiting until %s", what)
		}
	}
}

// roster waits until the oldest session holds these participants. The dispatcher has a *.
func (w *world) roster(want string) {
	w.Helper()
	w.until("the roster is "+want, func() bool {
		var rows []string
		if sessions := w.core.Sessions(); len(sessions) > 0 {
			info, _ := w.core.Session(sessions[0].ID)
			for _, p := range info.Participants {
				rows = append(rows, p.ID+map[bool]string{true: "*"}[p.Dispatcher])
			}
		}
		slices.Sort(rows)
		return strings.Join(rows, " ") == want
	})
}

// online registers a peer, and waits until it can be called.
func (w *world) online(user string) *peer {
	w.Helper()
	p := w.peer(user)
	w.attached(user, func() { p.dialog("sip:poc.example").to(user).request("REGISTER").is(200) })
	return p
}

func (w *world) attached(user string, attach func()) {
	w.Helper()
	online := make(chan struct{})
	done := sync.OnceFunc(func() { close(online) })
	defer w.core.Subscribe(func(e pocserver.Event) {
		if e.Type == pocserver.UserOnline && e.Participant.ID == user {
			done()
		}
	})()
	attach()
	select {
	case <-online:
	case <-time.After(patience):
		w.Fatalf("%s did not come online", user)
	}
}

// chat puts users into the chat group.
func (w *world) chat(users ...string) (dialogs []*dialog) {
	w.Helper()
	for _, user := range users {
		dialogs = append(dialogs, w.peer(user).call("yard"))
	}
	return dialogs
}
