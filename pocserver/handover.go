package pocserver

import (
	"context"
	"slices"
)

// handover is a change of active dispatcher under way. The successor is first
// called into every session as a standby; only then does the role move, in all
// of them at once. So no session is ever without a dispatcher, or under two.
type handover struct {
	from       string   // the active dispatcher
	actor      string   // who asked: the dispatcher or an operator
	candidates []string // those not called yet
	successor  string   // the candidate being called
	// forced says that the dispatcher is gone: failure releases the sessions.
	forced bool
	done   chan error
}

// Transfer hands the active dispatcher's role, in all the group's sessions, to
// another of its dispatchers. That is to or, if to is empty, the first who answers.
// The old dispatcher stays on as a standby. If the transfer fails, they keep the role.
func (srv *Server) Transfer(ctx context.Context, actor, sessionID, to string) error {
	done := make(chan error, 1)
	err := srv.inLocalSession(sessionID, func(s *localSession) error {
		if err := s.mayTransfer(actor); err != nil {
			return err
		}
		if s.loop.handover != nil {
			return ErrTransferPending
		}
		from := s.dispatcher.user
		candidates := s.group.dispatchers()
		if to != "" {
			if to == from || !slices.Contains(candidates, to) {
				return ErrNotDispatcher
			}
			candidates = []string{to}
		}
		s.loop.handover = &handover{from: from, actor: actor, candidates: candidates, done: done}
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
func (l *loop) dispatcherGone(group Group) {
	if l.handover == nil {
		l.handover = &handover{from: l.activeDispatcher(), done: make(chan error, 1)}
	}
	h := l.handover
	if h.forced {
		return
	}
	h.forced = true
	if group.StandbyTakeover {
		h.candidates = group.dispatchers()
	} else {
		h.candidates = nil
		h.successor = ""
	}
}

// advanceHandover takes every step that needs no answer from a candidate.
func (l *loop) advanceHandover() {
	for l.handover != nil {
		h := l.handover
		ringing, present, absent := l.successorState(h.successor)
		switch {
		case l.activeDispatcher() != h.from: // their sessions have ended
			l.finishHandover(ErrNotFound)
		case ringing:
			return
		case present && (!absent || h.forced): // when forced, it is better to save some sessions than none
			l.eachDispatched(h.moveRole)
			l.finishHandover(nil)
		case len(h.candidates) > 0:
			l.callNextCandidate(h)
		default:
			if h.forced {
				l.eachDispatched(func(s *localSession) { s.end(CauseDispatcherGone, "") })
			}
			l.finishHandover(ErrNoDispatcher)
		}
	}
}

// eachDispatched visits the sessions that have a dispatcher.
func (l *loop) eachDispatched(f func(*localSession)) {
	l.eachLocal(func(s *localSession) {
		if s.dispatcher != nil {
			f(s)
		}
	})
}

// successorState says whether any session is still calling the successor,
// whether any has them, and whether any lacks them.
func (l *loop) successorState(user string) (ringing, present, absent bool) {
	l.eachDispatched(func(s *localSession) {
		iv := s.invitations.byUser[user]
		switch {
		case iv != nil && iv.AsDispatcher && iv.isRinging():
			ringing = true
		case s.byUser[user].isReadyToDispatch():
			present = true
		default:
			absent = true
		}
	})
	return ringing, present, absent
}

func (l *loop) callNextCandidate(h *handover) {
	h.successor = h.candidates[0]
	h.candidates = h.candidates[1:]
	if h.successor == h.from {
		h.successor = ""
		return
	}
	l.eachDispatched(func(s *localSession) {
		if s.rightsOf(h.successor).Dispatcher && !s.byUser[h.successor].isReadyToDispatch() {
			s.inviteAsDispatcher(h.successor)
		}
	})
}

func (l *loop) finishHandover(err error) {
	l.handover.done <- err
	l.handover = nil
	l.eachLocal((*localSession).applyPolicy)
}

// isReadyToDispatch says that p could take the role now. p may be nil.
func (p *Participant) isReadyToDispatch() bool {
	if p == nil || !p.started || p.status != Connected {
		return false
	}
	return p.terms.Dispatcher && p.rights.Dispatcher
}

// moveRole gives one session to the successor, or ends it if they are not in it.
func (h *handover) moveRole(s *localSession) {
	old, successor := s.dispatcher, s.byUser[h.successor]
	if !successor.isReadyToDispatch() {
		s.end(CauseDispatcherGone, "")
		return
	}
	s.promote(successor)
	if h.forced {
		s.audit(AuditTransfer, "", CauseDispatcherGone, successor)
		s.remove(old, CauseLostContact)
		return
	}
	s.audit(AuditTransfer, h.actor, "", successor)
	s.joinFloors(old) // with a standby's rank
	s.publish(ParticipantChanged, old, "")
}
