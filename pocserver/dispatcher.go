package pocserver

import "slices"

// activeDispatcher returns the user who holds the group's role, if anyone does.
func (l *loop) activeDispatcher() string {
	s := l.find(func(s *localSession) bool { return s.dispatcher != nil })
	if s == nil {
		return ""
	}
	return s.dispatcher.user
}

// lacksDispatcher says that the session is a member's call that no dispatcher has answered yet.
func (s *localSession) lacksDispatcher() bool { return s.Kind == Dispatch && s.dispatcher == nil }

// promote makes p the session's dispatcher.
func (s *localSession) promote(p *Participant) {
	s.dispatcher = p
	p.Alive() // a dispatcher's shorter limits of silence count from now
	s.joinFloors(p)
	s.publish(ParticipantChanged, p, "")
}

// seekDispatcher lines up the dispatchers for a member's call: the active one, or else each in turn.
func (s *localSession) seekDispatcher() {
	s.candidates = slices.DeleteFunc(s.group.dispatchers(), func(user string) bool {
		return user == s.originator || s.loop.mayTakeRole(user) != nil
	})
}

// callNextDispatcher goes down the candidates for a member's call, until one of them rings.
func (s *localSession) callNextDispatcher() {
	for s.lacksDispatcher() && s.invitations.unanswered == 0 && len(s.candidates) > 0 {
		s.inviteAsDispatcher(s.candidates[0])
		s.candidates = s.candidates[1:]
	}
}

func (s *localSession) inviteAsDispatcher(user string) {
	from := s.Originator
	if s.dispatcher != nil {
		from = s.dispatcher.Identity
	}
	delete(s.expelled, user)
	s.invitations.invite(&invitee{Invitation: Invitation{To: user, From: from, AsDispatcher: true, Content: s.invitations.content}})
}

// joinAsDispatcher answers a member's call.
func (s *localSession) joinAsDispatcher(user string, leg Leg, terms Terms) (*Participant, error) {
	if err := s.mayDispatch(user, terms); err != nil {
		return nil, err
	}
	s.candidates = nil
	p := s.newParticipant(user, leg, terms)
	s.dispatcher = p
	s.add(p)
	s.invitations.withdrawAll(ErrOtherDispatcher)
	s.answerCaller()
	s.connect(p)
	return p, nil
}
