package pocserver

import (
	"maps"
	"slices"
	"sync"

	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	maxPatched = 16
	// maxPatchBacklog bounds the speech that waits in a patch. Other news always
	// fits, as only the latest about each session is of any use.
	maxPatchBacklog = 256
)

// patch joins sessions under one floor. Whoever talks in one of them is given
// the floor of the others, as a guest. A guest's speech is never passed on, and
// a session is in one patch at most, so there can be no loop.
//
// It has a goroutine of its own, which waits for sessions; they never wait for it.
type patch struct {
	id, owner string
	wake      chan struct{}

	mu       sync.Mutex
	sessions []*session
	talking  map[*session]*patchedBurst // each session's own talker
	speech   []patchedPacket

	current *patchedBurst
	guests  []*Participant
}

type patchedBurst struct {
	session *session
	voice
}

type patchedPacket struct {
	burst *patchedBurst
	media.Packet
}

// Patch joins the sessions of several groups, of all of which actor must be in
// charge. A session leaves the patch when it ends, or when they no longer are.
func (s *Server) Patch(actor string, sessionIDs []string) error {
	sessionIDs = slices.Compact(slices.Sorted(slices.Values(sessionIDs)))
	if len(sessionIDs) < 2 || len(sessionIDs) > maxPatched {
		return ErrPatchSize
	}
	p := &patch{id: newID("p"), owner: actor, wake: make(chan struct{}, 1), talking: make(map[*session]*patchedBurst)}
	for _, id := range sessionIDs {
		if err := s.inSession(id, p.admit); err != nil {
			p.dissolve()
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return ErrClosed
	}
	s.running.Go(p.run)
	return nil
}

// Unpatch takes apart the patch that a session is in. Whoever is in charge of that session may.
func (s *Server) Unpatch(actor, sessionID string) error {
	var p *patch
	err := s.inSession(sessionID, func(ss *session) error {
		if p = ss.patch; !ss.directs(actor) {
			return ErrForbidden
		}
		return nil
	})
	if err == nil && p != nil {
		p.dissolve()
	}
	return err
}

func (p *patch) admit(s *session) error {
	switch {
	case !s.directs(p.owner):
		return ErrForbidden
	case s.patch != nil:
		return ErrPatched
	}
	s.patch = p
	p.tell(func() { p.sessions = append(p.sessions, s) })
	if s.burst != nil {
		p.burstStarted(s)
	}
	s.audit(AuditPatch, p.owner, "")
	s.publish(SessionChanged, nil, "")
	return nil
}

// unpatch takes a session out of its patch, if it is in one.
func (s *session) unpatch() {
	p := s.patch
	if p == nil {
		return
	}
	s.patch, s.changed = nil, true
	p.tell(func() {
		p.sessions = slices.DeleteFunc(slices.Clone(p.sessions), func(other *session) bool { return other == s })
		delete(p.talking, s)
	})
	if s.burst != nil && s.burst.talker.voice != nil && s.burst.talker.voice.served != nil {
		s.dismiss(s.burst.talker)
	}
	s.publish(SessionChanged, nil, "")
}

func (p *patch) dissolve() {
	p.mu.Lock()
	sessions := p.sessions
	p.mu.Unlock()
	for _, s := range sessions {
		s.do(func() {
			if s.patch == p {
				s.unpatch()
			}
		})
	}
}

func (p *patch) tell(news func()) {
	p.mu.Lock()
	news()
	p.mu.Unlock()
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// burstStarted runs on the session's goroutine, as do the next two.
func (p *patch) burstStarted(s *session) {
	talker := s.burst.talker
	if talker.voice != nil && talker.voice.served != nil {
		return // it is the patch's own guest
	}
	b := &patchedBurst{s, voice{user: talker.user, Identity: talker.Identity, rank: talker.rank(), offRecord: !s.Recorded, served: s.listenersOf(talker)}}
	if b.Name += " (" + s.GroupName + ")"; b.Anonymous { // the number of an alias means someone else over there
		b.ID, b.Address = "anonymous", "sip:anonymous@anonymous.invalid"
	}
	if s.restricted(talker) {
		b.audience = make(map[string]bool)
		for _, user := range s.group.members(true) {
			b.audience[user] = true
		}
	}
	s.burst.patched = b
	p.tell(func() { p.talking[s] = b })
}

func (p *patch) forward(b *patchedBurst, packet media.Packet) {
	p.tell(func() {
		if len(p.speech) < maxPatchBacklog {
			p.speech = append(p.speech, patchedPacket{b, packet})
		}
	})
}

func (p *patch) burstEnded(s *session) { p.tell(func() { delete(p.talking, s) }) }

func (s *session) listenersOf(talker *Participant) map[string]bool {
	users := make(map[string]bool)
	for _, p := range s.participants {
		if s.hears(p, talker) {
			users[p.user] = true
		}
	}
	return users
}

func (p *patch) run() {
	for range p.wake {
		p.mu.Lock()
		sessions, talking, speech := p.sessions, maps.Clone(p.talking), p.speech
		p.speech = nil
		p.mu.Unlock()
		if len(sessions) < 2 {
			p.dissolve()
			return
		}
		before := p.current
		p.pass(speech) // a last word, before the floor moves on
		if p.arbitrate(sessions, talking); p.current != before {
			p.pass(speech)
		}
	}
}

func (p *patch) pass(speech []patchedPacket) {
	for _, packet := range speech {
		for i := 0; i < len(p.guests) && packet.burst == p.current; i++ {
			p.guests[i].RTP(packet.Packet)
		}
	}
}

// arbitrate lets one talker through: the one who already is, unless another outranks them.
func (p *patch) arbitrate(sessions []*session, talking map[*session]*patchedBurst) {
	var winner *patchedBurst
	if p.current != nil && talking[p.current.session] == p.current {
		winner = p.current
	}
	rivals := false
	for _, s := range sessions {
		if b := talking[s]; b != nil && (winner == nil || b.rank > winner.rank) {
			winner = b
		} else if b != nil && b.user != winner.user {
			rivals = true
		}
	}
	if winner == p.current && !rivals {
		return
	}
	former := p.guests
	if p.current, p.guests = winner, nil; winner != nil {
		p.seizeAll(sessions, winner.voice)
	}
	for _, guest := range former { // only now, or a queue would get the floor in between
		guest.do(func(s *session) { s.dismiss(guest) })
	}
}

func (p *patch) seizeAll(sessions []*session, v voice) {
	for _, s := range sessions {
		s.do(func() {
			// Someone who keys two of the groups at once is heard in both as it is.
			if s.patch != p || s == p.current.session || s.burst != nil && s.burst.talker == s.byUser[v.user] {
				return
			}
			guest := s.seize(v)
			p.guests = append(p.guests, guest)
			v.served = maps.Clone(v.served)
			maps.Copy(v.served, s.listenersOf(guest))
		})
	}
}
