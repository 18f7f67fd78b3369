package pocserver

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// watchLegs probes legs that have been quiet, and drops those that stay so.
func (s *session) watchLegs(now time.Time) {
	legs := slices.Clone(s.participants)
	if s.relay != nil {
		legs = append(legs, s.relay.far)
	}
	for _, p := range legs {
		if p.started && !p.removed {
			s.watch(now, p)
		}
	}
}

func (s *session) watch(now time.Time, p *Participant) {
	limits, epoch := s.server.settings.StillAlive, s.server.epoch
	probe, unresponsive, gone := limits.MemberGone/4, limits.MemberGone/2, limits.MemberGone
	heard := epoch.Add(time.Duration(p.heard.Load()))
	if p == s.dispatcher {
		probe, unresponsive, gone = limits.Probe, limits.Unresponsive, limits.Gone
	} else if s.burst != nil && s.burst.talker == p && s.relay == nil {
		// A frozen page goes on sending its microphone, and can never let go.
		probe, unresponsive = limits.Probe, limits.Unresponsive+max(s.burst.started.Sub(heard), 0)
	}
	deafSince := time.Duration(p.deafSince.Load())
	deafTooLong := p == s.dispatcher && deafSince != 0 && now.Sub(epoch.Add(deafSince)) >= limits.CannotHear

	switch silence := now.Sub(heard); {
	case silence >= gone || deafTooLong:
		s.gone(p)
		return
	case silence >= unresponsive || !heard.After(p.lost):
		p.lost = later(p.lost, heard) // only a sign of life clears it, not a slower pace
		s.setStatus(now, p, Unresponsive)
	case deafSince != 0:
		s.setStatus(now, p, CannotHear)
	default:
		s.setStatus(now, p, Connected)
	}
	if now.Sub(later(heard, p.probed)) >= probe {
		p.probed = now
		p.leg.Probe()
	}
}

func (s *session) setStatus(now time.Time, p *Participant, status Status) {
	if p.status == status {
		return
	}
	p.status, p.statusSince = status, now
	if s.bySSRC[p.SSRC] != p {
		return // the far side of a relay is on no roster
	}
	if status == Unresponsive && s.keyed(p) {
		p.leg.TBCP(tbcp.Revoke{Reason: tbcp.RevokeNoPermission})
		s.control(now, p, tbcp.Release{IgnoreSeq: true})
	}
	s.publish(ParticipantChanged, p, "")
}

func (s *session) keyed(p *Participant) bool {
	return s.burst != nil && s.burst.talker == p || slices.Contains(s.queue, p.SSRC)
}

// gone acts on a participant who has vanished without notice.
func (s *session) gone(p *Participant) {
	switch {
	case s.relay != nil && p == s.dispatcher:
		s.end(CauseDispatcherGone, "")
	case s.relay != nil:
		s.end(CauseLostContact, "")
	case p == s.dispatcher:
		s.setStatus(time.Now(), p, Unresponsive)
		s.dispatcherGone(s.group)
	default:
		s.remove(p, CauseLostContact)
		s.expectBack(p)
	}
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
