package pocserver

import (
	"slices"
	"sync"

	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	maxPatched = 16
	// maxPatchBacklog bounds the speech that waits in a patch. Other news always
	// fits, as only the latest about each session is kept.
	maxPatchBacklog = 256
)

// patch joins sessions under one floor. Whoever talks in one of them is given
// the floor of the others, as a guest. A guest's speech is never passed on, and
// a session is in one patch at most, so speech cannot go round in a circle.
//
// Sessions write here what happens in them, and never wait. A patchRunner acts on it.
type patch struct {
	id    string
	owner string // the actor who made it
	wake  chan struct{}

	mu       sync.Mutex
	sessions []*localSession                 // replaced when one leaves, so a copy of the slice stays good
	talking  map[*localSession]*patchedBurst // each session's own talker
	speech   []patchedPacket
}

// patchedBurst is a burst in one session, with the guest that speaks it in the others.
type patchedBurst struct {
	session *localSession
	guest
}

type patchedPacket struct {
	burst *patchedBurst
	media.Packet
}

// Patch joins the sessions of several groups. The actor must be in charge of them
// all. A session leaves the patch when it ends, or when the actor is no longer in charge of it.
func (srv *Server) Patch(actor string, sessionIDs []string) error {
	sessionIDs = slices.Compact(slices.Sorted(slices.Values(sessionIDs)))
	if len(sessionIDs) < 2 || len(sessionIDs) > maxPatched {
		return ErrPatchSize
	}
	p := &patch{
		id:      newID("p"),
		owner:   actor,
		wake:    make(chan struct{}, 1),
		talking: make(map[*localSession]*patchedBurst),
	}
	for _, id := range sessionIDs {
		if err := srv.inLocalSession(id, p.admit); err != nil {
			p.dissolve()
			return err
		}
	}
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if srv.closed {
		return ErrClosed
	}
	runner := &patchRunner{patch: p}
	srv.running.Go(runner.run)
	return nil
}

// Unpatch takes apart the patch that a session is in. The actor must be in charge of that session.
func (srv *Server) Unpatch(actor, sessionID string) error {
	var p *patch
	err := srv.inLocalSession(sessionID, func(s *localSession) error {
		p = s.patch
		return s.mayDirect(actor)
	})
	if err != nil {
		return err
	}
	if p != nil {
		p.dissolve()
	}
	return nil
}

// admit runs on the session's loop.
func (p *patch) admit(s *localSession) error {
	if err := s.mayDirect(p.owner); err != nil {
		return err
	}
	if s.patch != nil {
		return ErrPatched
	}
	s.patch = p
	p.update(func() { p.sessions = append(p.sessions, s) })
	if s.burst != nil {
		p.burstStarted(s)
	}
	s.audit(AuditPatch, p.owner, "")
	s.publish(SessionChanged, nil, "")
	return nil
}

// unpatch takes a session out of its patch, if it is in one.
func (s *localSession) unpatch() {
	p := s.patch
	if p == nil {
		return
	}
	s.patch = nil
	s.checkPolicy = true
	p.update(func() {
		p.sessions = slices.DeleteFunc(slices.Clone(p.sessions), func(other *localSession) bool { return other == s })
		delete(p.talking, s)
	})
	if s.burst != nil && s.burst.talker.isFromPatch() {
		s.dismiss(s.burst.talker)
	}
	s.publish(SessionChanged, nil, "")
}

func (p *Participant) isFromPatch() bool { return p.guest != nil && p.guest.fromPatch }

// dissolve takes every session out. It waits for their loops, so it must not run on one.
func (p *patch) dissolve() {
	p.mu.Lock()
	sessions := p.sessions
	p.mu.Unlock()
	for _, s := range sessions {
		s.loop.do(func() {
			if s.patch == p {
				s.unpatch()
			}
		})
	}
}

// update makes a change under the lock, and wakes the runner.
func (p *patch) update(change func()) {
	p.mu.Lock()
	change()
	p.mu.Unlock()
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// burstStarted runs on the session's loop, as do forward and burstEnded.
func (p *patch) burstStarted(s *localSession) {
	if s.burst.talker.isFromPatch() {
		return
	}
	b := &patchedBurst{session: s, guest: guestFor(s, s.burst.talker)}
	s.burst.patched = b
	p.update(func() { p.talking[s] = b })
}

func (p *patch) forward(b *patchedBurst, packet media.Packet) {
	p.update(func() {
		if len(p.speech) < maxPatchBacklog {
			p.speech = append(p.speech, patchedPacket{b, packet})
		}
	})
}

func (p *patch) burstEnded(s *localSession) {
	p.update(func() { delete(p.talking, s) })
}

// guestFor returns how a session's talker appears in the other sessions of its patch.
func guestFor(s *localSession, talker *Participant) guest {
	g := guest{
		Identity:       talker.Identity,
		user:           talker.user,
		rank:           talker.rank(),
		fromPatch:      true,
		offRecord:      !s.Recorded,
		hearingAlready: s.listenersOf(talker),
	}
	g.Name += " (" + s.GroupName + ")"
	if g.Anonymous { // the number of an alias means someone else in another session
		g.ID = "anonymous"
		g.Address = "sip:anonymous@anonymous.invalid"
	}
	if s.restricted(talker) {
		g.onlyFor = make(map[string]bool)
		for _, user := range s.group.dispatchers() {
			g.onlyFor[user] = true
		}
	}
	return g
}

func (s *localSession) listenersOf(talker *Participant) map[string]bool {
	users := make(map[string]bool)
	audience := s.audienceOf(talker)
	for _, p := range s.participants {
		if audience.includes(p) {
			users[p.user] = true
		}
	}
	return users
}
