package service

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// pendingFor is how long an emergency that is not stored stays active after it was last raised.
const pendingFor = time.Minute

// member is a user in a group. Each has one active emergency at most.
type member struct{ group, user string }

func memberOf(e store.Emergency) member { return member{e.Group, e.User} }

func isStored(e store.Emergency) bool { return e.ID > 0 }

// activeEmergencies is the one list of active emergencies: those in the store, and those that
// have not reached it. It keeps the sessions and the subscribers in step with that list.
type activeEmergencies struct {
	core emergencyCore
	rows emergencyRows

	reloading sync.Mutex // so that an older read cannot replace a newer one

	mu          sync.Mutex
	stored      []store.Emergency
	unstored    []store.Emergency      // those of the pending that the store has refused, which dispatchers are shown
	pending     map[member]*time.Timer // raised, and on the way to the store or refused by it; the timer ends it
	prioritized map[member]bool        // as the sessions know it
	lastID      int64                  // of an unstored one; it counts down from zero
	subscribers []func()
	closed      bool
}

func newActiveEmergencies(core emergencyCore, rows emergencyRows) *activeEmergencies {
	return &activeEmergencies{core: core, rows: rows, pending: make(map[member]*time.Timer)}
}

func (a *activeEmergencies) subscribe(f func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.subscribers = append(a.subscribers, f)
}

func (a *activeEmergencies) list() []store.Emergency {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Concat(a.stored, a.unstored)
}

func (a *activeEmergencies) hasUser(user string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	for m := range a.prioritized {
		if m.user == user {
			return true
		}
	}
	return false
}

func (a *activeEmergencies) reload(ctx context.Context) error {
	a.reloading.Lock()
	defer a.reloading.Unlock()
	stored, err := a.rows.Emergencies(ctx)
	if err != nil {
		return err
	}
	a.update(func() { a.stored = stored })
	return nil
}

func (a *activeEmergencies) addPending(m member) {
	a.update(func() { a.restartTimer(m) })
}

// confirm follows a reload that has read the member's emergency.
func (a *activeEmergencies) confirm(m member) {
	a.update(func() { a.stopTimer(m) })
}

func (a *activeEmergencies) showUnstored(m member, at pocserver.Position) {
	a.update(func() {
		a.restartTimer(m)
		if holds(a.unstored, m) {
			return
		}
		a.lastID--
		a.unstored = append(a.unstored, store.Emergency{ID: a.lastID, Group: m.group, User: m.user, Raised: time.Now(), Position: at})
	})
}

func holds(list []store.Emergency, m member) bool {
	return slices.ContainsFunc(list, func(e store.Emergency) bool { return memberOf(e) == m })
}

// restartTimer needs a.mu held.
func (a *activeEmergencies) restartTimer(m member) {
	a.stopTimer(m)
	if a.closed {
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(pendingFor, func() {
		// The emergency may be stored after all. While that cannot be known, it stays active.
		err := a.reload(context.Background())
		a.update(func() {
			if a.pending[m] != timer {
				return
			}
			if err != nil {
				a.restartTimer(m)
			} else {
				a.stopTimer(m)
			}
		})
	})
	a.pending[m] = timer
}

// stopTimer needs a.mu held.
func (a *activeEmergencies) stopTimer(m member) {
	if timer := a.pending[m]; timer != nil {
		timer.Stop()
		delete(a.pending, m)
	}
}

// update runs change with a.mu held, and then tells whoever must know of it.
func (a *activeEmergencies) update(change func()) {
	a.mu.Lock()
	before := slices.Concat(a.stored, a.unstored)
	change()
	a.unstored = slices.DeleteFunc(a.unstored, func(e store.Emergency) bool {
		return a.pending[memberOf(e)] == nil || holds(a.stored, memberOf(e))
	})
	a.tellSessions()
	changed := !slices.Equal(before, slices.Concat(a.stored, a.unstored))
	subscribers := a.subscribers
	a.mu.Unlock()

	if changed {
		for _, f := range subscribers {
			f()
		}
	}
}

// tellSessions needs a.mu held, which keeps two changes for one member in order.
func (a *activeEmergencies) tellSessions() {
	now := make(map[member]bool)
	for _, e := range a.stored {
		now[memberOf(e)] = true
	}
	for m := range a.pending {
		now[m] = true
	}
	for m := range now {
		if !a.prioritized[m] {
			a.core.SetEmergency(m.group, m.user, true)
		}
	}
	for m := range a.prioritized {
		if !now[m] {
			a.core.SetEmergency(m.group, m.user, false)
		}
	}
	a.prioritized = now
}

func (a *activeEmergencies) close() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.closed = true
	for m := range a.pending {
		a.stopTimer(m)
	}
}
