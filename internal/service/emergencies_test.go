package service

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

var (
	ann  = User(pocserver.User{Name: "ann"})
	desk = User(pocserver.User{Name: "desk"})
	cad  = APIKey(store.Key{Name: "cad", Scopes: store.Scopes()})
)

// fakeServer is the sessions and the rows of a group, fleet, which desk dispatches and ann is in.
type fakeServer struct {
	emergencyRows // nil, for the methods that these tests do not reach

	mu                      sync.Mutex
	rows                    []store.Emergency
	priority                bool
	cannotWrite, cannotRead bool
}

func (f *fakeServer) Directory() *pocserver.Directory {
	members := map[string]pocserver.Rights{"desk": {Dispatcher: true}, "ann": {}}
	return &pocserver.Directory{Groups: map[string]pocserver.Group{"fleet": {Kind: pocserver.Dispatch, Members: members}}}
}

func (f *fakeServer) Locate(string, pocserver.Position)    {}
func (f *fakeServer) PositionOf(string) pocserver.Position { return pocserver.Position{} }

func (f *fakeServer) SetEmergency(_, _ string, raised bool) { f.with(func() { f.priority = raised }) }

func (f *fakeServer) with(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
}

func (f *fakeServer) Emergencies(context.Context) ([]store.Emergency, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.cannotRead {
		return nil, errors.New("the disk has failed")
	}
	return slices.Clone(f.rows), nil
}

func (f *fakeServer) AddEmergency(_ context.Context, group, user string, _ pocserver.Position) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.cannotWrite {
		return errors.New("the disk is full")
	}
	f.rows = []store.Emergency{{ID: 1, Group: group, User: user}}
	return nil
}

// TestAnEmergencyOutlivesAFailingDisk is a transcript. After each step it gives
// whether ann has priority, and the ids that ann, her dispatcher and an API key see.
func TestAnEmergencyOutlivesAFailingDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{cannotWrite: true}
		e := newEmergencies(server, server)
		defer e.close()
		is := func(step, want string) {
			t.Helper()
			synctest.Wait()
			var got string
			server.with(func() { got = fmt.Sprint(server.priority) })
			for _, actor := range []Actor{ann, desk, cad} {
				seen, err := e.List(actor)
				if err != nil {
					t.Fatal(err)
				}
				ids := []int64{}
				for _, emergency := range seen {
					ids = append(ids, emergency.ID)
				}
				got += fmt.Sprint(" ", ids)
			}
			if got != want {
				t.Fatalf("%s: got %s, want %s", step, got, want)
			}
		}
		raise := func() Raised {
			raised, err := e.Raise(ann, "fleet", pocserver.Position{})
			if err != nil {
				t.Fatal(err)
			}
			return raised
		}
		fails := func(err, want error) {
			t.Helper()
			if !errors.Is(err, want) {
				t.Fatalf("got %v, want %v", err, want)
			}
		}

		raised := raise()
		is("before the disk is tried", "true [] [] []")
		fails(raised.Store(t.Context()), ErrNotStored)
		is("not stored", "true [] [-1] [-1]")
		fails(e.Acknowledge(t.Context(), desk, -1), ErrNotStored)

		time.Sleep(pendingFor - time.Second)
		fails(raise().Store(t.Context()), ErrNotStored)
		time.Sleep(pendingFor - time.Second)
		is("repeated in time", "true [] [-1] [-1]")
		time.Sleep(time.Second)
		is("no longer repeated", "false [] [] []")

		raise()
		time.Sleep(pendingFor)
		is("raised, and never passed to the disk", "false [] [] []")

		fails(raise().Store(t.Context()), ErrNotStored)
		server.with(func() { server.cannotRead = true })
		time.Sleep(10 * pendingFor)
		is("while the disk cannot be read either", "true [] [-2] [-2]")

		server.with(func() { server.cannotWrite, server.cannotRead = false, false })
		fails(raise().Store(t.Context()), nil)
		is("stored at last", "true [1] [1] [1]")
		time.Sleep(10 * pendingFor)
		is("long after", "true [1] [1] [1]")

		server.with(func() { server.rows = nil })
		fails(e.Reload(t.Context()), nil)
		is("cleared", "false [] [] []")
	})
}
