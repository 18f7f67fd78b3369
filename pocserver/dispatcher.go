package pocserver

import (
	"context"
	"slices"
)

// handover is a change of active dispatcher under way. The successor is first
// called into every session as a standby; only then does the role move, in all
// of them at once. So no session is ever without a dispatcher, or under two.
type handover struct {
	from       string
	actor      string // who asked: the dispatcher or an operator
	candidates []string
	successor  string // the candidate being called
	// forced says that the dispatcher is gone: failure releases the sessions.
	forced bool
	done   chan error
}

// Transfer hands the active dispatcher's role, in all the group's sessions, to
// another of its dispatchers: to, or if that is empty the first who answers.
// The old dispatcher stays on as a standby. If it fails, the role stays put.
func (s *Server) Transfer(ctx context.Context, actor, sessionID, to string) error {
	done := make(chan error, 1)
	err := s.inSession(sessionID, func(ss *session) error {
		candidates, from := ss.group.members(true), actor
		if IsOperator(actor) && ss.dispatcher != nil {
			from = ss.dispatcher.user
		}
		switch {
		case !ss.isDispatcher(from) || ss.relay != nil:
			return ErrForbidden
		case ss.handover != nil:
			return ErrTransferPending
		case to != "" && (to == from || !slices.Contains(candidates, to)):
			return ErrNotDispatcher
		case to != "":
			candidates = []string{to}
		}
		ss.handover = &handover{from: from, actor: actor, candidates: candidates, done: done}
		return nil
	})
	if err != nil {
		return err
	}
	select {
	case err = <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// dispatcherGone releases the group's sessions, unless a standby takes over.
func (c *controller) dispatcherGone(group Group) {
	if c.handover == nil {
		c.handover = &handover{from: c.activeDispatcher(), done: make(chan error, 1)}
	}
	h := c.handover
	if h.forced {
		return
	}
	h.forced = true
	if group.StandbyTakeover {
		h.candidates = group.members(true)
	} else {
		h.candidates, h.successor = nil, ""
	}
}

func (c *controller) advanceHandover() {
	for c.handover != nil {
		h := c.handover
		ringing, present, absent := c.successorState(h.successor)
		switch {
		case c.activeDispatcher() != h.from:
			c.finishHandover(ErrNotFound)
		case ringing:
			return
		case present && (!absent || h.forced):
			c.each(func(s *session) { s.handOver(h) })
			c.finishHandover(nil)
		case len(h.candidates) > 0:
			c.callSuccessor(h)
		default:
			c.each(func(s *session) {
				if h.forced && s.dispatcher != nil {
					s.end(CauseDispatcherGone, "")
				}
			})
			c.finishHandover(ErrNoDispatcher)
		}
	}
}

// successorState says whether any session is still calling the successor,
// whether any has them, and whether any lacks them.
func (c *controller) successorState(user string) (ringing, present, absent bool) {
	c.each(func(s *session) {
		switch iv := s.invitees[user]; {
		case s.dispatcher == nil:
		case iv != nil && iv.AsDispatcher && iv.cancel != nil:
			ringing = true
		case s.canDispatch(user):
			present = true
		default:
			absent = true
		}
	})
	return ringing, present, absent
}

func (c *controller) callSuccessor(h *handover) {
	h.successor, h.candidates = h.candidates[0], h.candidates[1:]
	if h.successor == h.from {
		h.successor = ""
		return
	}
	c.each(func(s *session) {
		if s.dispatcher != nil && s.rightsOf(h.successor).Dispatcher && !s.canDispatch(h.successor) {
			s.inviteAsDispatcher(h.successor)
		}
	})
}

func (c *controller) finishHandover(err error) {
	c.handover.done <- err
	c.handover = nil
	c.each((*session).applyPolicy)
}

func (s *session) canDispatch(user string) bool {
	p := s.byUser[user]
	return p != nil && p.started && p.terms.Dispatcher && p.rights.Dispatcher && p.status == Connected
}

func (s *session) handOver(h *handover) {
	old := s.dispatcher
	if old == nil {
		return
	}
	if !s.canDispatch(h.successor) {
		s.end(CauseDispatcherGone, "")
		return
	}
	s.promote(s.byUser[h.successor])
	if h.forced {
		s.audit(AuditTransfer, "", CauseDispatcherGone, s.dispatcher)
		s.remove(old, CauseLostContact)
		return
	}
	s.audit(AuditTransfer, h.actor, "", s.dispatcher)
	s.joinFloors(old)
	s.publish(ParticipantChanged, old, "")
}

// promote makes p the session's dispatcher, which moves the still-alive watch.
func (s *session) promote(p *Participant) {
	s.dispatcher = p
	p.Alive()
	s.joinFloors(p)
	s.publish(ParticipantChanged, p, "")
}

// seekDispatcher lines up the dispatchers for a member's call: the active one,
// or else each in turn. applyPolicy calls them.
func (s *session) seekDispatcher() {
	active := s.activeDispatcher()
	s.candidates = slices.DeleteFunc(s.group.members(true), func(user string) bool {
		return user == s.originator || active != "" && user != active
	})
}

func (s *session) inviteAsDispatcher(user string) {
	from := s.Originator
	if s.dispatcher != nil {
		from = s.dispatcher.Identity
	}
	delete(s.expelled, user)
	s.invite(&invitee{Invitation: Invitation{To: user, From: from, AsDispatcher: true, Content: s.content}})
}

// joinAsDispatcher answers a member's call.
func (s *session) joinAsDispatcher(user string, leg Leg, terms Terms) (*Participant, error) {
	if !terms.Dispatcher || !s.rightsOf(user).Dispatcher {
		return nil, ErrNotDispatcher
	}
	if active := s.activeDispatcher(); active != "" && active != user {
		return nil, ErrOtherDispatcher
	}
	s.candidates = nil
	p := s.newParticipant(user, leg, terms)
	s.dispatcher = p
	s.add(p)
	for _, iv := range s.invitees {
		s.withdraw(iv, ErrOtherDispatcher)
	}
	s.stand()
	s.start(p)
	return p, nil
}
