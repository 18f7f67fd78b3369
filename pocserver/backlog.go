package pocserver

import (
	"slices"
	"time"
)

// A caller may talk before any invitee has answered. That speech waits in the burst's backlog.
const (
	// setupHold is how long a caller's speech waits for the first listener.
	setupHold = 5 * time.Second
	// maxBacklog is enough packets for setupHold, at 10 ms each.
	maxBacklog = 512
)

// awaitsListener says that the talker is alone so far, and that an invitee may yet come to hear them.
func (s *localSession) awaitsListener() bool {
	if s.patch != nil {
		return false // the other sessions listen
	}
	if s.burst.talker.guest != nil {
		return false // a guest is on no roster, so even one participant is a listener
	}
	return len(s.participants) == 1 && s.invitations.unanswered > 0
}

func (s *localSession) hasBacklog() bool { return s.burst != nil && len(s.burst.backlog) > 0 }

// backlogCanStart says that the first listener has come, and the backlog is not playing yet.
func (s *localSession) backlogCanStart() bool {
	return s.hasBacklog() && s.burst.delay == 0 && !s.awaitsListener()
}

// playBacklog forwards the part of the backlog that is due. While there is no listener, it drops what is too old.
func (s *localSession) playBacklog(now time.Time) {
	if !s.hasBacklog() {
		return
	}
	b := s.burst
	s.floor.Speech(now, b.talker.SSRC, b.backlog[0].Seq) // the burst is not over, however quiet the talker
	if s.awaitsListener() {
		b.backlog = slices.DeleteFunc(b.backlog, func(h heldPacket) bool { return now.Sub(h.at) > setupHold })
	} else {
		if b.delay == 0 {
			b.delay = now.Sub(b.backlog[0].at)
		}
		for len(b.backlog) > 0 && now.Sub(b.backlog[0].at) >= b.delay {
			s.forward(b.backlog[0].Packet)
			b.backlog = b.backlog[1:]
		}
	}
	if len(b.backlog) == 0 && b.release != nil {
		s.floor.Receive(now, b.talker.SSRC, *b.release)
	}
}

// backlogDeadline returns when the backlog's next packet is due, or zero if none is playing.
func (s *localSession) backlogDeadline() time.Time {
	if !s.hasBacklog() || s.burst.delay == 0 {
		return time.Time{}
	}
	return s.burst.backlog[0].at.Add(s.burst.delay)
}
