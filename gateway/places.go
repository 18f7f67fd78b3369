package gateway

import (
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	// reopenWithin is how long after a dispatcher's call was lost it is opened again.
	// That is long enough for a crash and a reboot, and too short to call the fleet at the next shift.
	reopenWithin = 15 * time.Minute
	// seenInterval is how often the store learns that a dispatcher is still in a call.
	seenInterval = time.Minute
	// maxPlaces limits one user's places. The one that was seen longest ago makes way.
	maxPlaces = 64
)

// The roles that a place may have. They are stored.
const (
	roleMember     = "member"
	roleDispatcher = "dispatcher"
	roleStandby    = "standby"
)

// place is a call that nobody invites its user into: a chat group that they have joined,
// or a dispatch call that they run or stand by in. One of their pages enters it again after an accident.
type place struct {
	store.Place
	holder   *leg    // nil while no page of the user's is in the call
	caller   *client // the page that is calling into it, if any
	failures int
}

func (p *place) isVacant() bool {
	return p.holder == nil && (p.caller == nil || p.caller.ctx.Err() != nil)
}

// places keeps every user's places, across restarts too.
type places struct {
	journal *store.Journal

	mu    sync.Mutex
	users map[string][]*place
}

func loadPlaces(journal *store.Journal) (*places, error) {
	stored, err := journal.Places()
	ps := &places{journal: journal, users: make(map[string][]*place)}
	for _, p := range stored {
		ps.users[p.User] = append(ps.users[p.User], &place{Place: p})
	}
	return ps, err
}

// placeIn returns the place that a user's part in a session amounts to, if it is one.
func placeIn(user string, w pocserver.Whereabouts) (store.Place, bool) {
	p := store.Place{User: user, Group: w.Session.Group, Anonymous: w.Anonymous, Seen: time.Now()}
	entireGroup := w.Session.Scope == pocserver.EntireGroup
	switch {
	case w.Session.Kind == pocserver.Chat && w.Session.Incident == "":
		p.Role = roleMember
	case w.Dispatcher && (entireGroup || len(w.SubGroup) > 0):
		p.Role, p.SubGroup = roleDispatcher, slices.Sorted(slices.Values(w.SubGroup))
	case w.Standby && entireGroup:
		p.Role = roleStandby
	}
	return p, p.Role != ""
}

// hold notes how a leg's user stands in its session.
func (ps *places) hold(l *leg, w pocserver.Whereabouts) {
	user := l.client.user
	now, isPlace := placeIn(user, w)
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if !isPlace {
		ps.forget(user, func(p *place) bool { return p.holder == l }) // such as a sub-group call that was handed over
		return
	}
	at := slices.IndexFunc(ps.users[user], func(p *place) bool { return p.Group == now.Group && slices.Equal(p.SubGroup, now.SubGroup) })
	if at < 0 {
		ps.makeRoom(user)
		at, ps.users[user] = len(ps.users[user]), append(ps.users[user], &place{})
	}
	p := ps.users[user][at]
	p.holder, p.failures = l, 0
	changed := p.Role != now.Role || p.Anonymous != now.Anonymous
	if changed || now.Role != roleMember && now.Seen.Sub(p.Seen) >= seenInterval {
		p.Place = now
		ps.journal.KeepPlace(now)
	}
}

func (ps *places) makeRoom(user string) {
	if own := ps.users[user]; len(own) >= maxPlaces {
		oldest := slices.MinFunc(own, func(a, b *place) int { return a.Seen.Compare(b.Seen) })
		ps.forget(user, func(p *place) bool { return p == oldest })
	}
}

// release follows the end of a leg. Its place stays if keep says so.
func (ps *places) release(l *leg, keep func(*place) bool) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	ps.forget(l.client.user, func(p *place) bool {
		if p.holder != l {
			return false
		}
		p.holder = nil
		return !keep(p)
	})
}

// accident reports whether a call has ended for a user through nobody's choice.
func accident(cause pocserver.Cause) bool {
	return cause == pocserver.CauseLostContact || cause == pocserver.CauseDispatcherGone || cause == pocserver.CauseShutdown
}

// vacant returns the places of a user that no page holds or is entering.
func (ps *places) vacant(user string) (vacant []store.Place) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for _, p := range ps.users[user] {
		if p.isVacant() {
			vacant = append(vacant, p.Place)
		}
	}
	return vacant
}

// change runs f on a place if it is still there, and forgets the place if f reports false.
func (ps *places) change(of store.Place, f func(*place) (keep bool)) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	ps.forget(of.User, func(p *place) bool {
		if p.Group != of.Group || !slices.Equal(p.SubGroup, of.SubGroup) {
			return false
		}
		return !f(p)
	})
}

// follow forgets the places that a directory no longer allows.
func (ps *places) follow(directory *pocserver.Directory) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for user := range ps.users {
		ps.forget(user, func(p *place) bool {
			group := directory.Groups[p.Group]
			rights, member := group.Members[user]
			if p.Role == roleMember {
				return !member || group.Kind != pocserver.Chat
			}
			// A name that has left the group may come back as another person's.
			someoneLeft := slices.ContainsFunc(p.SubGroup, func(name string) bool {
				_, member := group.Members[name]
				return !member
			})
			return !rights.Dispatcher || group.Kind != pocserver.Dispatch || someoneLeft
		})
	}
}

// forget needs ps.mu held.
func (ps *places) forget(user string, gone func(*place) bool) {
	ps.users[user] = slices.DeleteFunc(ps.users[user], func(p *place) bool {
		if !gone(p) {
			return false
		}
		ps.journal.ForgetPlace(p.Place)
		return true
	})
	if len(ps.users[user]) == 0 {
		delete(ps.users, user)
	}
}
