// Package servertest runs a whole server inside a test, and talks to it as a browser would.
package servertest

import (
	"bytes"
	"errors"
	"net/http/httptest"
	"reflect"
	"testing"
	"time"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/internal/cli/demo"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/store"
)

const (
	// Password is that of every account, for the web and for SIP.
	Password = "correct horse"
	// Nobody is the user of a browser that is not signed in.
	Nobody = ""
	// Foreign is only ever the value of an Origin header.
	Foreign = "https://elsewhere.example"
	// Patience bounds a wait that should end at once, even on a busy machine.
	Patience = 20 * time.Second
)

// Must ends the test if there is an error.
func Must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// Equal ends the test if two values differ.
func Equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got\n%+v, want\n%+v", what, got, want)
	}
}

// Server is a running Talkburst, with its pages served by Web.
type Server struct {
	*talkburst.Server
	Web *httptest.Server
}

// Start is StartEmpty with the demo's directory, in which unit-5 is in fleet and yard, but not in secure or crew.
func Start(t *testing.T, adjust ...func(*talkburst.Config)) *Server {
	t.Helper()
	s := StartEmpty(t, adjust...)
	Must(t, demo.Seed(t.Context(), s.Store(), Password))
	return s
}

// StartEmpty starts a server on loopback, which stops at the end of the test.
func StartEmpty(t *testing.T, adjust ...func(*talkburst.Config)) *Server {
	t.Helper()
	cfg := talkburst.DefaultConfig()
	cfg.Data, cfg.SIP.Addr, cfg.Media = t.TempDir(), "127.0.0.1:0", "127.0.0.1:0"
	for _, f := range adjust {
		f(&cfg)
	}
	running, err := talkburst.Start(cfg)
	Must(t, err)
	s := &Server{running, httptest.NewServer(running)}
	t.Cleanup(func() {
		s.Web.Close()
		Must(t, s.Close())
	})
	return s
}

// Unchanged fails the test if the accounts, groups or upstream servers differ at its end.
func (s *Server) Unchanged(t *testing.T) {
	before := s.Store().Roster()
	t.Cleanup(func() {
		if after := s.Store().Roster(); !reflect.DeepEqual(before, after) {
			t.Errorf("the store changed from\n%+v\nto\n%+v", before, after)
		}
	})
}

// RecordCall logs a call in secure without any media path. Entry 1 is dispatch-1
// talking to unit-1 and unit-2; entry 2 is unit-1's answer, which only dispatchers hear.
func (s *Server) RecordCall(t *testing.T) {
	t.Helper()
	journal := s.Store().Journal(store.Retention{})
	defer journal.Close()
	call := pocserver.Session{ID: "s-1", Kind: pocserver.Dispatch, Group: "secure"}
	for _, user := range []string{"dispatch-1", "unit-1", "unit-2"} {
		journal.Record(pocserver.Event{Type: pocserver.ParticipantJoined, Time: time.Now(), Session: call,
			Participant: pocserver.ParticipantInfo{Identity: pocserver.Identity{ID: user}}})
	}
	for _, user := range []string{"dispatch-1", "unit-1"} {
		tape := journal.Tape(pocserver.Burst{
			Session: call, Talker: pocserver.Identity{ID: user}, Started: time.Now(), Restricted: user == "unit-1", Record: true,
		})
		tape.Write(media.Packet{Format: media.Format{Codec: media.PCMU}, Payload: bytes.Repeat([]byte{0x20}, 160)})
		tape.Close()
	}
	Must(t, journal.Sync(t.Context()))
}
