package pocserver

import (
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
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
	audience := s.audienceOf(b.talker)
	for _, p := range s.participants {
		if p.started && audience.includes(p) {
			b.sendTo(p)
		}
	}
}

// audience is the rule of who hears a talker.
type audience struct {
	talker          *Participant
	dispatchersOnly bool
}

func (s *localSession) audienceOf(talker *Participant) audience {
	return audience{talker: talker, dispatchersOnly: s.restricted(talker)}
}

func (a audience) includes(listener *Participant) bool {
	if listener.user == a.talker.user {
		return false
	}
	if a.talker.guest != nil && !a.talker.guest.reaches(listener.user) {
		return false
	}
	return listener.rights.Dispatcher || !a.dispatchersOnly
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
