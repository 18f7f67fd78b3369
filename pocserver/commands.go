package pocserver

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"
)

// auditWait is how long a command's confirmation waits for the audit log.
const auditWait = 2 * time.Second

// Target names participants to expel. The fields add up.
type Target struct {
	IDs       []string // as in Identity; the real name of someone anonymous matches nobody
	SSRCs     []uint32
	Anonymous bool // every anonymous participant
	All       bool // everyone, which releases the session
}

func (t Target) names(p ParticipantInfo) bool {
	return t.All || t.Anonymous && p.Anonymous || slices.Contains(t.SSRCs, p.SSRC) || slices.Contains(t.IDs, p.ID)
}

// Expel removes participants (clause 7.2.1.9), and returns them. It needs the
// expel right, except that anyone may name themselves. Whoever is expelled
// cannot return until they are invited.
func (s *Server) Expel(ctx context.Context, actor, sessionID string, target Target) (removed []ParticipantInfo, err error) {
	var far UpstreamLeg
	err = s.inSession(sessionID, func(ss *session) (err error) {
		if ss.relay != nil {
			far, err = ss.relay.legFor(actor)
		} else {
			removed, err = ss.expel(actor, target)
		}
		return err
	})
	if err == nil && far != nil {
		err = s.expelUpstream(ctx, actor, sessionID, far, target)
	}
	if err != nil {
		return nil, err
	}
	s.AwaitStorage(ctx)
	return removed, nil
}

// AwaitStorage delays a confirmation until what it confirms is on the disk. A
// disk that is stuck must not make a dispatcher think that the command failed.
func (s *Server) AwaitStorage(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, auditWait)
	defer cancel()
	if err := s.auditor.Sync(ctx); errors.Is(err, context.DeadlineExceeded) {
		slog.Warn("a command was confirmed before it could be stored")
	}
}

func (s *session) expel(actor string, target Target) (removed []ParticipantInfo, err error) {
	var chosen []*Participant
	for _, p := range s.participants {
		if target.names(p.info()) || p.user == actor && slices.Contains(target.IDs, actor) {
			chosen, removed = append(chosen, p), append(removed, p.info())
		}
	}
	self := s.byUser[actor]
	switch wholesale := target.All || target.Anonymous; {
	case !wholesale && len(chosen) == 1 && chosen[0] == self:
		s.leave(self)
	case !s.mayExpel(actor):
		return nil, ErrForbidden
	case !wholesale && len(chosen) == 0:
		return nil, ErrNotParticipant
	case target.All:
		s.end(CauseReleased, actor)
	case len(chosen) > 0:
		s.audit(AuditExpel, actor, "", chosen...)
		for _, p := range chosen {
			if p != self {
				s.expelled[p.user] = p.Identity
				s.remove(p, CauseExpelled)
			}
		}
		if slices.Contains(chosen, self) {
			s.remove(self, CauseLeft) // last, as it may end the session
		}
	}
	return removed, nil
}

func (s *session) isDispatcher(user string) bool {
	return s.dispatcher != nil && s.dispatcher.user == user
}

func (s *session) mayExpel(user string) bool {
	return s.isDispatcher(user) || s.rightsOf(user).Expel || IsOperator(user)
}

// identityOf returns how the session knows a participant or an operator.
func (s *session) identityOf(actor string) Identity {
	if p := s.byUser[actor]; p != nil {
		return p.Identity
	}
	return s.server.identityOf(actor)
}

// Invite adds users, named as in Identity, to a running session. It needs the
// invite right, and the expel right to bring back someone who was expelled.
// It returns at once; the channel gets one outcome for each user, nil if they came.
func (s *Server) Invite(actor, sessionID string, ids []string, content Content) (<-chan error, error) {
	content, err := s.settings.Content.screen(content)
	if err != nil {
		return nil, err
	}
	outcomes := make(chan error, len(ids))
	err = s.inSession(sessionID, func(ss *session) error {
		if err := ss.mayInvite(actor, ids); err != nil {
			return err
		}
		for _, id := range ids {
			ss.inviteMore(actor, id, content, outcomes)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}

func (s *session) mayInvite(actor string, ids []string) error {
	if p := s.byUser[actor]; s.relay != nil || !IsOperator(actor) && (p == nil || !p.started || !p.rights.Invite && p != s.dispatcher) {
		return ErrForbidden
	}
	if len(ids) == 0 {
		return ErrNobodyListed
	}
	newcomers := 0
	for _, id := range ids {
		user, byAlias := s.resolve(id)
		was, expelled := s.expelled[user]
		switch {
		case !s.belongs(user) && s.Group != "":
			return ErrNotMember
		case !s.belongs(user):
			return ErrNotFound
		case expelled && was.Anonymous == byAlias && !s.mayExpel(actor):
			return ErrForbidden
		case s.invitees[user] == nil:
			newcomers++
		}
	}
	if s.Group == "" && len(s.invitees)+newcomers > s.server.settings.MaxAdHoc {
		return ErrTooMany
	}
	return nil
}

func (s *session) inviteMore(actor, id string, content Content, outcome chan<- error) {
	user, byAlias := s.resolve(id)
	was, expelled := s.expelled[user]
	switch p := s.byUser[user]; {
	case p != nil && p.ID == id:
		outcome <- nil
	case p != nil, expelled && (was.Anonymous && !byAlias || !s.mayExpel(actor)):
		// They are, or were, here under another identity. Any answer but the
		// one for an absent user would tie the two together.
		outcome <- ErrUnavailable
	default:
		delete(s.expelled, user)
		s.invite(&invitee{
			Invitation: Invitation{To: user, From: s.identityOf(actor), Content: content},
			hidden:     byAlias, outcomes: []chan<- error{outcome},
		})
	}
}

func (s *session) resolve(id string) (user string, byAlias bool) {
	if user, ok := s.aliases[id]; ok {
		return user, true
	}
	return id, false
}
