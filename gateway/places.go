package gateway

import (
	"errors"
	"maps"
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

func loadPlaces(journal *store.Journal, directory *pocserver.Directory) (*places, error) {
	stored, err := journal.Places()
	if err != nil {
		return nil, err
	}
	ps := &places{journal: journal, users: make(map[string][]*place)}
	for _, p := range stored {
		ps.users[p.User] = append(ps.users[p.User], &place{Place: p})
	}
	ps.forgetDisallowed(directory, slices.Collect(maps.Keys(ps.users)))
	return ps, nil
}

// placeIn returns the place that a user's part in a session amounts to, if it is one.
func placeIn(user string, w pocserver.Whereabouts) (store.Place, bool) {
	p := store.Place{User: user, Group: w.Session.Group, Anonymous: w.Anonymous, Seen: time.Now()}
	entireGroup := w.Session.Scope == pocserver.EntireGroup
	switch {
	case w.Session.Kind == pocserver.Chat && w.Session.Incident == "":
		p.Role = roleMember
	case w.Dispatcher && (entireGroup || len(w.SubGroup) > 0):
		p.Role = roleDispatcher
		p.SubGroup = slices.Sorted(slices.Values(w.SubGroup))
	case w.Standby && entireGroup:
		p.Role = roleStandby
	}
	return p, p.Role != ""
}

// hold notes the place that a leg's user has in its session, if it is one.
func (ps *places) hold(l *leg, w pocserver.Whereabouts) {
	user := l.client.user
	now, isPlace := placeIn(user, w)
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if !isPlace {
		ps.forget(user, func(p *place) bool { return p.holder == l }) // such as a sub-group call that was handed over
		return
	}
	p := ps.find(now)
	if p == nil {
		ps.makeRoom(user)
		p = &place{}
		ps.users[user] = append(ps.users[user], p)
	}
	p.holder = l
	p.failures = 0
	changed := p.Role != now.Role || p.Anonymous != now.Anonymous
	seenLongAgo := now.Role != roleMember && now.Seen.Sub(p.Seen) >= seenInterval
	if changed || seenLongAgo {
		p.Place = now
		ps.journal.KeepPlace(now)
	}
}

// find returns the place with the same user, group and sub-group, or nil. It needs ps.mu held.
func (ps *places) find(like store.Place) *place {
	for _, p := range ps.users[like.User] {
		if p.Group == like.Group && slices.Equal(p.SubGroup, like.SubGroup) {
			return p
		}
	}
	return nil
}

// makeRoom needs ps.mu held.
func (ps *places) makeRoom(user string) {
	if own := ps.users[user]; len(own) >= maxPlaces {
		ps.forgetOne(slices.MinFunc(own, func(a, b *place) int { return a.Seen.Compare(b.Seen) }))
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

// isAccident reports whether a call has ended for a user through nobody's choice.
func isAccident(cause pocserver.Cause) bool {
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

// claim lets one client at a time call into a vacant place. It must call settle afterwards.
func (ps *places) claim(like store.Place, c *client) bool {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p := ps.find(like)
	if p == nil || !p.isVacant() {
		return false
	}
	p.caller = c
	return true
}

// settle ends a claim, with the outcome of its call. It reports whether the place has been given up.
func (ps *places) settle(like store.Place, err error) (gaveUp bool) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p := ps.find(like)
	if p == nil {
		return false
	}
	p.caller = nil
	if err == nil || p.holder != nil {
		return false
	}
	if errors.Is(err, errCancelled) || errors.Is(err, pocserver.ErrClosed) {
		return false // the page or the server went away, which says nothing of the place
	}
	p.failures++
	if isTemporary(err) && p.failures < maxFailures {
		return false
	}
	ps.forgetOne(p)
	return true
}

// giveUp forgets a place, if it is still there.
func (ps *places) giveUp(like store.Place) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if p := ps.find(like); p != nil {
		ps.forgetOne(p)
	}
}

// forgetDisallowed forgets those places of some users that a directory does not allow.
func (ps *places) forgetDisallowed(directory *pocserver.Directory, users []string) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for _, user := range users {
		ps.forget(user, func(p *place) bool { return !p.fits(directory.Groups[p.Group]) })
	}
}

// fits reports whether a place is still possible in its group.
func (p *place) fits(group pocserver.Group) bool {
	rights, isMember := group.Members[p.User]
	if p.Role == roleMember {
		return isMember && group.Kind == pocserver.Chat
	}
	for _, name := range p.SubGroup {
		if _, stays := group.Members[name]; !stays {
			return false // a name that has left the group may come back as another person's
		}
	}
	return rights.Dispatcher && group.Kind == pocserver.Dispatch
}

// forgetOne needs ps.mu held.
func (ps *places) forgetOne(gone *place) {
	ps.forget(gone.User, func(p *place) bool { return p == gone })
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
