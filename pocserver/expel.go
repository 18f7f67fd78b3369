package pocserver

import (
	"context"
	"slices"
)

// Target names participants to expel. The fields add up.
type Target struct {
	IDs       []string // as in Identity; the real name of someone anonymous matches nobody
	SSRCs     []uint32
	Anonymous bool // every anonymous participant
	All       bool // everyone, which releases the session
}

func (t Target) names(p ParticipantInfo) bool {
	if t.All {
		return true
	}
	if t.Anonymous && p.Anonymous {
		return true
	}
	return slices.Contains(t.SSRCs, p.SSRC) || slices.Contains(t.IDs, p.ID)
}

// Expel removes participants (clause 7.2.1.9), and returns them. It needs the
// expel right, except that anyone may name themselves. Whoever is expelled
// cannot return until they are invited.
func (srv *Server) Expel(ctx context.Context, actor, sessionID string, target Target) (removed []ParticipantInfo, err error) {
	var upstream *upstreamExpulsion
	err = srv.inSession(sessionID, func(s *session) (err error) {
		switch s := s.control.(type) {
		case *localSession:
			removed, err = s.expel(actor, target)
		case *upstreamSession:
			upstream, err = s.prepareExpulsion(actor, target)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if upstream != nil {
		if err := upstream.send(ctx, srv.auditor); err != nil {
			return nil, err
		}
	}
	srv.AwaitStorage(ctx)
	return removed, nil
}

func (s *localSession) expel(actor string, target Target) ([]ParticipantInfo, error) {
	self := s.byUser[actor]
	namesSelf := slices.Contains(target.IDs, actor) // even someone anonymous may use their own real name
	var chosen []*Participant
	var removed []ParticipantInfo
	for _, p := range s.participants {
		if target.names(p.info()) || (p == self && namesSelf) {
			chosen = append(chosen, p)
			removed = append(removed, p.info())
		}
	}
	oneByOne := !target.All && !target.Anonymous
	if oneByOne && len(chosen) == 1 && chosen[0] == self {
		s.leave(self)
		return removed, nil
	}
	if err := s.mayExpel(actor); err != nil {
		return nil, err
	}
	if oneByOne && len(chosen) == 0 {
		return nil, ErrNotParticipant
	}
	if target.All {
		s.end(CauseReleased, actor)
		return removed, nil
	}
	if len(chosen) > 0 {
		s.audit(AuditExpel, actor, "", chosen...)
	}
	for _, p := range chosen {
		if p != self {
			s.expelled[p.user] = p.Identity
			s.remove(p, CauseExpelled)
		}
	}
	if slices.Contains(chosen, self) {
		s.remove(self, CauseLeft) // last, as it may end the session
	}
	return removed, nil
}
