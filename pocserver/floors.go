package pocserver

import (
	"runtime"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/floor"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// floorMessage takes a participant's message for the speech floor.
func (s *localSession) floorMessage(now time.Time, from *Participant, m tbcp.Message) {
	if from.isTalking() && s.hasBacklog() {
		switch m := m.(type) {
		case tbcp.Release:
			s.burst.release = &m // playBacklog passes it on, after the last packet
			return
		case tbcp.Request:
			s.burst.release = nil
		}
	}
	s.floor.Expect(now, s.expectsListeners())
	s.floor.Receive(now, from.SSRC, m)
}

// expectsListeners says that even a lone participant may talk.
func (s *localSession) expectsListeners() bool { return s.invitations.unanswered > 0 || s.patch != nil }

// syncFloors sends what the floors have to say, and publishes a change in the queue.
func (s *localSession) syncFloors() {
	now := time.Now()
	s.floor.Expect(now, s.expectsListeners())
	s.streams.syncFloors()
	again := true
	for again {
		again = s.syncSpeechFloor(now)
	}
	if queue := s.floor.Queue(); !slices.Equal(queue, s.queue) {
		s.queue = queue
		s.publish(SessionChanged, nil, "")
	}
}

// syncSpeechFloor sends the speech floor's messages, and keeps the burst in step with it.
// It reports whether it let waiting speech through, after which the floor may have more to say.
func (s *localSession) syncSpeechFloor(now time.Time) bool {
	sends := s.floor.Drain()
	holder, burstID := s.floor.Holder()
	if s.burst != nil && s.burst.id != burstID {
		s.endBurst() // the last word goes out before the Idle
	}
	for _, send := range sends {
		if p := s.bySSRC[send.To]; p != nil {
			p.sendFloorMessage(send.Message)
		}
	}
	if s.burst == nil && s.bySSRC[holder] != nil {
		s.startBurst(now, s.bySSRC[holder], burstID)
		return true
	}
	if s.backlogCanStart() {
		s.playBacklog(now)
		return true
	}
	return false
}

// sendFloorMessage sends p a message of the speech floor.
func (p *Participant) sendFloorMessage(m tbcp.Message) {
	p.leg.TBCP(m)
	switch m.(type) {
	case tbcp.Deny, tbcp.QueueStatus:
		// No grant is coming soon, so the speech that was held for one is dropped.
		p.held = nil
		p.requestedAt = time.Time{}
	case tbcp.Granted:
		p.yieldToTalker()
	}
}

// yieldToTalker gets a grant onto the network before the listeners, who may be
// thousands, are told of it. The floor puts Granted ahead of every Taken for this.
//
// A leg may keep the grant until its own call of Participant.TBCP returns. So that
// call is let go here, before the loop has finished with the Request. This is the
// one exception to the rule that Participant's methods wait for all their effects.
// Order is still kept, as the loop takes no other work until the listeners are told.
func (p *Participant) yieldToTalker() {
	if l := p.session.loop; l.requester == p {
		l.finishDo()
	}
	runtime.Gosched() // so that the talker's goroutine runs, even on one core
}

// joinFloors puts p on the floors of the media they have, under their current terms, and takes them off the others.
func (s *localSession) joinFloors(p *Participant) {
	if !p.started || p.removed {
		return
	}
	now := time.Now()
	update := func(f *floor.Floor, uses bool) {
		if uses {
			f.Join(now, p.floorTerms())
		} else {
			f.Leave(now, p.SSRC)
		}
	}
	update(s.floor, p.hasSpeech() || s.streams.usesFloor(p, SpeechFloor))
	for name, f := range s.streams.floors {
		update(f, s.streams.usesFloor(p, name))
	}
}

func (s *localSession) leaveFloors(p *Participant) {
	now := time.Now()
	s.floor.Leave(now, p.SSRC)
	for _, f := range s.streams.floors {
		f.Leave(now, p.SSRC)
	}
}

// floorTerms returns p as a floor knows them.
func (p *Participant) floorTerms() floor.Participant {
	terms := p.agreed()
	return floor.Participant{
		SSRC:        p.SSRC,
		URI:         p.Address,
		Name:        p.Name,
		Rank:        p.rank(),
		Queuing:     terms.Queuing,
		Timestamps:  terms.Timestamps,
		MaxPriority: terms.MaxPriority,
	}
}

// maxPriority is the lower of what the device offered and the group allows.
func (p *Participant) maxPriority() tbcp.Priority {
	switch {
	case p.session.Announcement: // even in an emergency, which belongs in the group's own call
		return tbcp.PriorityNone
	case p.emergency:
		return max(p.terms.MaxPriority, tbcp.PriorityNormal)
	case p.rights.ListenOnly:
		return tbcp.PriorityNone
	case p.rights.Dispatcher && p == p.session.dispatcher:
		return p.terms.MaxPriority
	}
	allowed := max(p.rights.Priority, tbcp.PriorityNormal)
	return min(p.terms.MaxPriority, allowed)
}

func (p *Participant) rank() floor.Rank {
	switch {
	case p.guest != nil:
		return p.guest.rank
	case p == p.session.dispatcher:
		return floor.RankDispatcher
	case p.emergency:
		return floor.RankEmergency
	}
	return floor.RankMember
}

// TakeFloor cuts off whoever is talking. The next in the queue gets the floor.
func (srv *Server) TakeFloor(actor, sessionID string) error {
	return srv.inLocalSession(sessionID, func(s *localSession) error {
		if err := s.mayTakeFloor(actor); err != nil {
			return err
		}
		s.floor.Cut(time.Now())
		return nil
	})
}
