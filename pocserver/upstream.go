package pocserver

import (
	"context"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// Upstream reaches the PoC servers that control groups with Group.Upstream set.
// For those, this server is the participating function: each local user has a
// session of their own here, which only relays between their leg and a far one.
type Upstream interface {
	// Call places a user's call on the group's server, and blocks until it answers.
	Call(ctx context.Context, group Group, call Call) (UpstreamLeg, Terms, error)
}

// UpstreamLeg is a Leg whose far end is the controlling server. So its TBCP
// method sends a client's messages, and must repeat them as a client does.
type UpstreamLeg interface {
	Leg
	// Expel asks the far server to remove participants (clause 6.1.13), and
	// blocks for its answer. It runs on the caller's goroutine.
	Expel(ctx context.Context, target Target) error
}

// relay is the part of a session that stands in for the floor.
type relay struct {
	user   string
	far    *Participant
	bursts uint64
	roster []ParticipantInfo // as the far server reports it
	talker string            // the address in its latest Taken
}

// SetUpstream sets the way to other servers. Without one, their groups are unavailable.
func (s *Server) SetUpstream(u Upstream) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.upstream = u
}

func (s *Server) callUpstream(ctx context.Context, call Call, group Group, leg Leg) (*Participant, error) {
	if err := group.admits(call); err != nil {
		return nil, err
	}
	s.mu.Lock()
	upstream := s.upstream
	s.mu.Unlock()
	if len(call.Terms.Formats) == 0 {
		return nil, ErrNoMedia
	}
	if upstream == nil {
		return nil, ErrUnavailable
	}
	far, farTerms, err := upstream.Call(ctx, group, call)
	if err != nil {
		return nil, err
	}
	about := Session{Kind: group.Kind}
	if group.Kind == Dispatch {
		if about.Scope = EntireGroup; len(call.Users) > 0 {
			about.Scope = SubGroup
		}
	}
	p, err := s.openRelay(about, group, call, leg, far, farTerms)
	if err != nil {
		far.End(CauseShutdown)
	}
	return p, err
}

// Deliver passes an upstream server's invitation to the local member inv.To of
// inv.Session.Group, and blocks until they answer. On an error, far has heard nothing.
func (s *Server) Deliver(ctx context.Context, inv Invitation, far UpstreamLeg, farTerms Terms) (Terms, error) {
	group := s.Directory().Groups[inv.Session.Group]
	rights, member := group.Members[inv.To]
	endpoints := s.endpointsOf(inv.To)
	switch {
	case group.Upstream == "" || !member:
		return Terms{}, ErrNotFound
	case inv.AsDispatcher && !rights.Dispatcher:
		return Terms{}, ErrNotDispatcher
	case len(endpoints) == 0:
		return Terms{}, ErrUnavailable
	}
	inv.Session = Session{ID: newID("s"), Kind: group.Kind, Scope: inv.Session.Scope,
		Group: group.Name, GroupName: group.title(), Originator: inv.From, Upstream: true}
	answer, err := inviteEndpoints(ctx, endpoints, inv, s.settings.AnswerTimeout)
	if err != nil {
		return Terms{}, err
	}
	call := Call{From: inv.To, Terms: answer.Terms}
	call.Terms.Dispatcher = call.Terms.Dispatcher && inv.AsDispatcher
	if call.Terms.Anonymous && !rights.Anonymous {
		answer.Leg.End(CauseAnonymity)
		return Terms{}, ErrAnonymity
	}
	p, err := s.openRelay(inv.Session, group, call, answer.Leg, far, farTerms)
	if err != nil {
		answer.Leg.End(CauseShutdown)
		return Terms{}, err
	}
	return p.Agreed, nil
}

func (s *Server) openRelay(about Session, group Group, call Call, leg Leg, far UpstreamLeg, farTerms Terms) (p *Participant, err error) {
	about.Upstream, call.Terms.Streams = true, nil
	err = s.inGroup("", func(c *controller) error {
		ss, err := c.open(about, group, call, leg)
		if err != nil {
			return err
		}
		p = ss.caller
		ss.relay = &relay{user: call.From, far: &Participant{
			Identity: Identity{ID: group.Name, Address: group.Upstream, Name: group.title()},
			session:  ss, leg: far, terms: farTerms, status: Connected, setup: make(chan error, 1),
		}}
		if call.Terms.Dispatcher && group.Kind == Dispatch {
			ss.promote(p)
		}
		ss.stand()
		ss.start(ss.relay.far)
		return nil
	})
	return p, err
}

// Roster reports the participants as the controlling server lists them. Only
// the Participant of an UpstreamLeg may call it.
func (p *Participant) Roster(participants []ParticipantInfo) {
	p.do(func(s *session) {
		if s.relay != nil && p == s.relay.far {
			s.relay.roster = participants
			s.publish(SessionChanged, nil, "")
		}
	})
}

// Released reports that the controlling server has ended the call, and why.
// Only the Participant of an UpstreamLeg may call it.
func (p *Participant) Released(cause Cause) {
	if cause.Text() == "" {
		cause = CauseUpstream
	}
	p.do(func(s *session) {
		if s.relay != nil && p == s.relay.far {
			s.end(cause, "")
		}
	})
}

func (r *relay) rosterNow() []ParticipantInfo {
	roster := slices.Clone(r.roster)
	for i, p := range roster {
		roster[i].Talking = p.Address == r.talker
	}
	return roster
}

func (r *relay) legFor(actor string) (UpstreamLeg, error) {
	if actor != r.user {
		return nil, ErrForbidden
	}
	return r.far.leg.(UpstreamLeg), nil
}

func (r *relay) nextBurst() uint64 {
	r.bursts++
	return r.bursts
}

func (s *Server) expelUpstream(ctx context.Context, actor, sessionID string, far UpstreamLeg, target Target) error {
	entry := AuditEntry{Time: time.Now(), Action: AuditExpel, Session: sessionID, Actor: actor}
	if info, err := s.Session(sessionID); err == nil {
		entry.Group = info.Group
		for _, p := range info.Participants {
			if target.names(p) {
				entry.Subjects = append(entry.Subjects, AuditSubject{User: p.Address})
			}
		}
	}
	if target.All {
		entry.Action, entry.Cause = AuditRelease, CauseReleased
	}
	if err := far.Expel(ctx, target); err != nil {
		return err
	}
	s.auditor.Audit(entry)
	return nil
}

// relayControl passes a floor message across, following the floor as it goes by.
func (s *session) relayControl(now time.Time, from *Participant, m tbcp.Message) {
	r, local := s.relay, s.byUser[s.relay.user]
	if from == local {
		switch m.(type) {
		case tbcp.Release:
			if s.burst != nil && s.burst.talker == local {
				s.endBurst()
			}
		case tbcp.Request:
			if local.maxPriority() == tbcp.PriorityNone {
				local.answer(tbcp.Deny{Reason: tbcp.DenyListenOnly})
				return
			}
		}
		r.far.leg.TBCP(m)
		return
	}
	talker, address := local, local.Address
	switch m := m.(type) {
	case tbcp.Granted:
	case tbcp.Taken:
		talker, address = r.far, m.URI
	case tbcp.Idle:
		talker, address = nil, ""
	default:
		local.answer(m)
		return
	}
	if s.burst != nil && (s.burst.talker != talker || address != r.talker && r.talker != "") {
		s.endBurst()
	}
	r.talker = address
	local.answer(m)
	if talker != nil && s.burst == nil {
		s.startBurst(now, talker, r.nextBurst())
	}
}
