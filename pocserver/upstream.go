package pocserver

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// upstreamSession is one local user's part in a session that another server
// controls: OMA's participating function. It has two legs, forwards speech and
// floor messages between them, and ends when either does. It has no floor,
// invitations, streams or release policy.
type upstreamSession struct {
	session
	member      *Participant // the local user, alone on session's roster
	upstream    *Participant // the other server
	upstreamLeg UpstreamLeg

	roster        []ParticipantInfo // as the upstream server reports it, or nil if it has not
	talkerAddress string            // of whoever has its floor, if that is known
	bursts        uint64            // how many have started
}

// openUpstream starts a session between two legs that have both been answered.
// It returns the local user's Participant.
func (srv *Server) openUpstream(
	about Session, group Group, call Call, leg Leg, upstreamLeg UpstreamLeg, upstreamTerms Terms,
) (*Participant, error) {
	call.Terms.Streams = nil
	upstreamTerms.Streams = declineAll(upstreamTerms.Streams)
	s := &upstreamSession{upstreamLeg: upstreamLeg}
	err := srv.inNewLoop(group.Name, func(l *loop) error {
		s.session = l.newSession(s, about, group, call.From)
		s.member = s.newParticipant(call.From, leg, call.Terms)
		s.upstream = &Participant{
			Identity: Identity{ID: group.Name, Address: group.Upstream, Name: group.title()},
			session:  &s.session,
			leg:      upstreamLeg,
			terms:    upstreamTerms,
			status:   Connected,
			setup:    make(chan error, 1),
		}
		return s.open(call)
	})
	if err != nil {
		return nil, err
	}
	return s.member, nil
}

func (s *upstreamSession) open(call Call) error {
	if s.Originator == (Identity{}) {
		s.Originator = s.member.Identity
	}
	if err := s.begin(call.ResourcePriority); err != nil {
		return err
	}
	s.addToRoster(s.member)
	s.publishJoin(s.member)
	if s.Kind == Dispatch && call.Terms.Dispatcher {
		s.dispatcher = s.member
		s.publish(ParticipantChanged, s.member, "")
	}
	s.member.Originated = true
	s.member.start()
	s.upstream.start()
	s.applyDirectory() // it may have been edited while the call rang
	return nil
}

func (s *upstreamSession) rejoin(call Call, _ Leg) (*Participant, error) {
	if err := s.group.mayJoin(call); err != nil {
		return nil, err
	}
	return nil, ErrForbidden // the session is its one member's, and others must call the group
}

func (s *upstreamSession) floorMessage(now time.Time, from *Participant, m tbcp.Message) {
	if from == s.member {
		s.sendUpstream(m)
		return
	}
	switch taken := m.(type) {
	case tbcp.Granted:
		s.followFloor(now, m, s.member, s.member.Address)
	case tbcp.Taken:
		s.followFloor(now, m, s.upstream, taken.URI)
	case tbcp.Idle:
		s.endBurst()
		s.talkerAddress = ""
		s.member.sendFloorMessage(m)
	default:
		s.member.sendFloorMessage(m)
	}
}

func (s *upstreamSession) sendUpstream(m tbcp.Message) {
	switch m.(type) {
	case tbcp.Release:
		if s.member.isTalking() {
			s.endBurst()
		}
	case tbcp.Request:
		if s.member.maxPriority() == tbcp.PriorityNone {
			s.member.sendFloorMessage(tbcp.Deny{Reason: tbcp.DenyListenOnly})
			return
		}
	}
	s.upstreamLeg.TBCP(m)
}

// followFloor forwards the Granted or Taken that names a talker, between the old burst and the new one.
// All the talkers on the other server share one leg, so only the address tells them apart.
func (s *upstreamSession) followFloor(now time.Time, m tbcp.Message, talker *Participant, address string) {
	newAddress := s.talkerAddress != "" && s.talkerAddress != address
	if !talker.isTalking() || newAddress {
		s.endBurst()
	}
	s.talkerAddress = address
	s.member.sendFloorMessage(m)
	if s.burst == nil {
		s.startBurst(now, talker)
	}
}

func (s *upstreamSession) speech(now time.Time, from *Participant, packet media.Packet) {
	if from == s.upstream && s.burst == nil {
		s.startBurst(now, from) // its Taken was lost
	}
	if !from.isTalking() {
		from.hold(now, packet)
		return
	}
	packet = s.burst.push(packet)
	s.burst.sendTo(s.listener())
	s.burst.record(packet)
}

// listener returns the leg that is not talking. It needs a burst.
func (s *upstreamSession) listener() *Participant {
	if s.burst.talker == s.upstream {
		return s.member
	}
	return s.upstream
}

func (s *upstreamSession) startBurst(now time.Time, talker *Participant) {
	s.bursts++
	s.openBurst(now, talker, s.bursts, false)
	for _, held := range talker.takeHeld(now) {
		s.speech(now, talker, held.Packet)
	}
}

func (s *upstreamSession) endBurst() {
	if s.burst == nil {
		return
	}
	s.burst.transcoder.Flush()
	s.burst.sendTo(s.listener())
	s.closeBurst()
}

func (s *upstreamSession) modify(p *Participant, offer Terms) error {
	if len(offer.Formats) == 0 {
		return ErrNoMedia
	}
	offer.Streams = declineAll(offer.Streams)
	s.setTerms(p, offer)
	return nil
}

// declineAll returns the answer that declines every stream of an offer.
func declineAll(offered []Stream) []Stream { return make([]Stream, len(offered)) }

func (s *upstreamSession) setTerms(p *Participant, terms Terms) {
	p.setMedia(terms)
	if len(terms.Formats) > 0 {
		return
	}
	if p == s.member {
		s.removeMember(CauseNoMedia)
	} else {
		s.end(CauseNoMedia, "")
	}
}

func (s *upstreamSession) leave(p *Participant) {
	if p == s.member {
		s.removeMember(CauseLeft)
	} else {
		s.end(CauseUpstream, "")
	}
}

func (s *upstreamSession) gone(p *Participant) {
	if p == s.dispatcher {
		s.end(CauseDispatcherGone, "")
	} else {
		s.end(CauseLostContact, "")
	}
}

// removeMember ends the member's leg for a cause, and then the upstream leg because they have gone.
func (s *upstreamSession) removeMember(cause Cause) {
	s.publish(ParticipantLeft, s.member, cause)
	s.dropFromRoster(s.member, cause)
	actor := actorOfRemoval(s.member, cause)
	if s.member == s.dispatcher {
		s.end(CauseDispatcherLeft, actor)
	} else {
		s.end(CauseOriginatorLeft, actor)
	}
}

func (s *upstreamSession) end(cause Cause, actor string) {
	if s.ended {
		return
	}
	s.endBurst()
	s.finish(cause, actor)
	s.upstream.hangUp(cause)
}

func (s *upstreamSession) applyDirectory() {
	if cause := s.reloadGroup(); cause != "" {
		s.end(cause, "")
		return
	}
	if cause := s.causeToRemove(s.member); cause != "" {
		s.removeMember(cause)
		return
	}
	if rights := s.rightsOf(s.member.user); rights != s.member.rights {
		s.member.rights = rights
		s.publish(ParticipantChanged, s.member, "")
	}
}

func (s *upstreamSession) info() SessionInfo {
	if s.roster == nil {
		return s.snapshot()
	}
	roster := slices.Clone(s.roster)
	for i, p := range roster {
		roster[i].Talking = p.Address == s.talkerAddress
	}
	return SessionInfo{Session: s.Session, Participants: roster}
}

func (s *upstreamSession) deadline() time.Time { return s.sweepAt }

func (s *upstreamSession) tick(now time.Time) {
	if !s.startSweep(now) {
		return
	}
	for _, p := range []*Participant{s.member, s.upstream} {
		if !p.removed {
			p.watch(now, p.silenceLimits())
		}
	}
}
