package pocserver

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// setupHold is how long a caller's speech waits for the first listener.
	setupHold = 5 * time.Second
	// maxBacklog is enough packets for setupHold, at 10 ms each.
	maxBacklog = 512
)

// speech takes a participant's RTP packet. It is forwarded, or held for a grant, or kept for the first listener.
func (s *localSession) speech(now time.Time, from *Participant, packet media.Packet) {
	s.floor.Speech(now, from.SSRC, packet.Seq)
	if !from.isTalking() {
		// Someone who waits in the queue has no grant coming soon, unless they have just pre-empted the talker.
		if !from.isQueued() || now.Sub(from.requestedAt) < grantHold {
			from.hold(now, packet)
		}
		return
	}
	b := s.burst
	if len(b.backlog) == 0 && !s.awaitsListener() {
		s.forward(packet)
	} else if len(b.backlog) < maxBacklog {
		b.backlog = append(b.backlog, heldPacket{now, packet})
	}
}

// forward passes the talker's packet to the listeners, then to the recorder and the patch.
func (s *localSession) forward(packet media.Packet) {
	b := s.burst
	packet = b.push(packet)
	s.fanOut()
	b.record(packet)
	if s.patch != nil && b.patched != nil {
		s.patch.forward(b.patched, packet)
	}
}

// fanOut gives each listener what the transcoder has for them.
func (s *localSession) fanOut() {
	b := s.burst
	for _, p := range s.participants {
		if p.started && s.hears(p, b.talker) {
			b.sendTo(p)
		}
	}
}

// hears is the rule of who hears whom.
func (s *localSession) hears(listener, talker *Participant) bool {
	if listener.user == talker.user {
		return false
	}
	if talker.guest != nil && !talker.guest.reaches(listener.user) {
		return false
	}
	return listener.rights.Dispatcher || !s.restricted(talker)
}

// restricted says that only dispatchers hear a talker, as is so for the units of a dispatch session.
func (s *localSession) restricted(talker *Participant) bool {
	if s.Kind != Dispatch || s.group.FleetHearsFleet {
		return false
	}
	return !s.isDispatcher(talker.user) && !IsOperator(talker.user)
}

func (s *localSession) startBurst(now time.Time, talker *Participant, id uint64) {
	s.openBurst(now, talker, id, s.restricted(talker))
	if s.patch != nil {
		s.patch.burstStarted(s)
	}
	for _, held := range talker.takeHeld(now) {
		s.speech(now, talker, held.Packet)
	}
}

func (s *localSession) endBurst() {
	b := s.burst
	if b == nil {
		return
	}
	b.transcoder.Flush()
	s.fanOut()
	s.closeBurst()
	if s.patch != nil {
		s.patch.burstEnded(s)
	}
	if b.talker.guest != nil {
		s.dismiss(b.talker)
	}
}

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
