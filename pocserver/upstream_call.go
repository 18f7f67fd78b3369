package pocserver

import (
	"context"
	"time"
)

// Upstream reaches the PoC servers that control groups with Group.Upstream set.
// For those groups, this server is the participating function. Each local user has a
// session of their own here, which forwards between their leg and an UpstreamLeg.
type Upstream interface {
	// Call places a user's call on the group's server, and blocks until it answers.
	Call(ctx context.Context, group Group, call Call) (UpstreamLeg, Terms, error)
}

// UpstreamLeg is a Leg whose other end is the controlling server. So its TBCP
// method sends a client's messages, and must repeat them as a client does.
type UpstreamLeg interface {
	Leg
	// Expel asks the upstream server to remove participants (clause 6.1.13), and
	// blocks for its answer. It runs on the caller's goroutine.
	Expel(ctx context.Context, target Target) error
}

// SetUpstream sets the way to other servers. Without one, their groups are unavailable.
func (srv *Server) SetUpstream(u Upstream) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	srv.upstream = u
}

// callUpstream is Call for a group that another server controls.
func (srv *Server) callUpstream(ctx context.Context, call Call, group Group, leg Leg) (*Participant, error) {
	if err := group.mayJoin(call); err != nil {
		return nil, err
	}
	if len(call.Terms.Formats) == 0 {
		return nil, ErrNoMedia
	}
	srv.mu.Lock()
	upstream := srv.upstream
	srv.mu.Unlock()
	if upstream == nil {
		return nil, ErrUnavailable
	}
	upstreamLeg, upstreamTerms, err := upstream.Call(ctx, group, call)
	if err != nil {
		return nil, err
	}
	about := Session{Kind: group.Kind, Upstream: true}
	if group.Kind == Dispatch {
		about.Scope = scopeOf(call.Users)
	}
	p, err := srv.openUpstream(about, group, call, leg, upstreamLeg, upstreamTerms)
	if err != nil {
		upstreamLeg.End(CauseShutdown)
		return nil, err
	}
	return p, nil
}

// Deliver passes an upstream server's invitation to the local member inv.To of
// inv.Session.Group, and blocks until they answer. On an error, upstreamLeg has heard nothing.
func (srv *Server) Deliver(ctx context.Context, inv Invitation, upstreamLeg UpstreamLeg, upstreamTerms Terms) (Terms, error) {
	group := srv.Directory().Groups[inv.Session.Group]
	if err := group.mayDeliver(inv); err != nil {
		return Terms{}, err
	}
	inv.Session = Session{
		ID:         newID("s"),
		Kind:       group.Kind,
		Scope:      inv.Session.Scope,
		Group:      group.Name,
		GroupName:  group.title(),
		Originator: inv.From,
		Upstream:   true,
	}
	endpoints := srv.endpointsOf(inv.To)
	srv.tellWatcher(inv, len(endpoints) > 0)
	if len(endpoints) == 0 {
		return Terms{}, ErrUnavailable
	}
	answer, err := inviteEndpoints(ctx, endpoints, inv, srv.settings.AnswerTimeout)
	if err != nil {
		return Terms{}, err
	}
	if answer.Terms.Anonymous && !group.Members[inv.To].Anonymous {
		answer.Leg.End(CauseAnonymity)
		return Terms{}, ErrAnonymity
	}
	call := Call{From: inv.To, Terms: answer.Terms}
	if !inv.AsDispatcher {
		call.Terms.Dispatcher = false
	}
	p, err := srv.openUpstream(inv.Session, group, call, answer.Leg, upstreamLeg, upstreamTerms)
	if err != nil {
		answer.Leg.End(CauseShutdown)
		return Terms{}, err
	}
	return p.Agreed, nil
}

// Roster reports the participants as the controlling server lists them. Only
// the Participant of an UpstreamLeg may call it.
func (p *Participant) Roster(participants []ParticipantInfo) {
	p.doAsUpstream(func(s *upstreamSession) {
		s.roster = participants
		s.publish(SessionChanged, nil, "")
	})
}

// Released reports that the controlling server has ended the call, and why.
// Only the Participant of an UpstreamLeg may call it.
func (p *Participant) Released(cause Cause) {
	if cause.Text() == "" {
		cause = CauseUpstream
	}
	p.doAsUpstream(func(s *upstreamSession) { s.end(cause, "") })
}

// doAsUpstream is do for the Participant of an UpstreamLeg. For any other it does nothing.
func (p *Participant) doAsUpstream(f func(*upstreamSession)) {
	p.do(func() {
		if s, ok := p.session.control.(*upstreamSession); ok && p == s.upstream {
			f(s)
		}
	})
}

// upstreamExpulsion is a request to expel, ready to be sent to the upstream server.
type upstreamExpulsion struct {
	leg    UpstreamLeg
	target Target
	entry  AuditEntry
}

func (s *upstreamSession) prepareExpulsion(actor string, target Target) (*upstreamExpulsion, error) {
	if err := s.mayExpel(actor); err != nil {
		return nil, err
	}
	entry := AuditEntry{Time: time.Now(), Action: AuditExpel, Session: s.ID, Group: s.Group, Actor: actor}
	if target.All {
		entry.Action = AuditRelease
		entry.Cause = CauseReleased
	}
	for _, p := range s.info().Participants {
		if target.names(p) {
			entry.Subjects = append(entry.Subjects, AuditSubject{User: p.Address})
		}
	}
	return &upstreamExpulsion{leg: s.upstreamLeg, target: target, entry: entry}, nil
}

// send blocks for the upstream server's answer, so it must not run on a loop.
func (e *upstreamExpulsion) send(ctx context.Context, auditor Auditor) error {
	if err := e.leg.Expel(ctx, e.target); err != nil {
		return err
	}
	auditor.Audit(e.entry)
	return nil
}
