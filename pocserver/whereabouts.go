package pocserver

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// Whereabouts says whether a user is in a running session, or why they are not.
// It ties an alias to its user, so it is for that user's own devices alone.
type Whereabouts struct {
	Session Session
	// Cause is why the user is out. It is empty while they are in.
	Cause                          Cause
	Anonymous, Dispatcher, Standby bool
	// Unresponsive is when the user's leg stopped answering, or else zero.
	Unresponsive time.Time
	// SubGroup lists the members whom the user called, if this is their sub-group session.
	SubGroup []string
}

// whereaboutsIndex lets a device ask about its user without waiting for any session.
type whereaboutsIndex struct {
	mu    sync.Mutex
	users map[string]map[string]Whereabouts // by user, then by session
}

// Whereabouts returns the running sessions that a user is in, has been in or has missed, oldest first.
func (srv *Server) Whereabouts(user string) []Whereabouts {
	srv.whereabouts.mu.Lock()
	all := slices.Collect(maps.Values(srv.whereabouts.users[user]))
	srv.whereabouts.mu.Unlock()
	slices.SortFunc(all, func(a, b Whereabouts) int { return a.Session.Started.Compare(b.Session.Started) })
	return all
}

// noteParticipant updates a participant's Whereabouts. cause is why they were removed, if they were.
func (s *session) noteParticipant(p *Participant, cause Cause) {
	w := Whereabouts{Cause: cause, Anonymous: p.Anonymous, Dispatcher: p == s.dispatcher}
	w.Standby = p.rights.Dispatcher && !w.Dispatcher
	if p.status == Unresponsive {
		w.Unresponsive = p.statusSince
	}
	if p.user == s.originator {
		w.SubGroup = s.subGroup
	}
	s.noteWhereabouts(p.user, w)
}

func (s *session) noteWhereabouts(user string, w Whereabouts) {
	w.Session = s.Session
	s.noted[user] = true
	index := &s.server.whereabouts
	index.mu.Lock()
	defer index.mu.Unlock()
	if index.users[user] == nil {
		index.users[user] = make(map[string]Whereabouts)
	}
	index.users[user][s.ID] = w
}

func (s *session) forgetWhereabouts(user string) {
	delete(s.noted, user)
	index := &s.server.whereabouts
	index.mu.Lock()
	defer index.mu.Unlock()
	delete(index.users[user], s.ID)
	if len(index.users[user]) == 0 {
		delete(index.users, user)
	}
}
