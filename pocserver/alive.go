package pocserver

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/instant"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// silenceLimits says how long after its last sign of life a leg is probed, shown as unresponsive, and dropped.
type silenceLimits struct {
	probe, unresponsive, gone time.Duration
}

func (p *Participant) silenceLimits() silenceLimits {
	settings := p.session.server.settings.StillAlive
	if p == p.session.dispatcher {
		return silenceLimits{probe: settings.Probe, unresponsive: settings.Unresponsive, gone: settings.Gone}
	}
	return silenceLimits{probe: settings.MemberGone / 4, unresponsive: settings.MemberGone / 2, gone: settings.MemberGone}
}

func (s *localSession) watchLegs(now time.Time) {
	settings := s.server.settings.StillAlive
	for _, p := range slices.Clone(s.participants) {
		if !p.started || p.removed {
			continue
		}
		limits := p.silenceLimits()
		if p.isTalking() && p != s.dispatcher {
			// A frozen page goes on sending its microphone, and can never let go. So a talker
			// is watched as closely as a dispatcher, but silence before the burst does not count.
			silenceBefore := max(s.burst.started.Sub(p.lastAlive()), 0)
			limits.probe = settings.Probe
			limits.unresponsive = settings.Unresponsive + silenceBefore
		}
		p.watch(now, limits)
	}
}

func (p *Participant) lastAlive() time.Time {
	return p.session.server.epoch.Add(time.Duration(p.aliveAt.Load()))
}

// watch probes a leg that has been silent, and drops one that stays so.
func (p *Participant) watch(now time.Time, limits silenceLimits) {
	aliveAt := p.lastAlive()
	silence := now.Sub(aliveAt)
	if silence >= limits.gone || p.isDispatcherWhoCannotHear(now) {
		p.session.control.gone(p)
		return
	}
	switch {
	case silence >= limits.unresponsive || !aliveAt.After(p.lostAt):
		p.lostAt = instant.Latest(p.lostAt, aliveAt) // so that only a sign of life clears the status, not a longer limit
		p.setStatus(now, Unresponsive)
	case p.cannotHearSince.Load() != 0:
		p.setStatus(now, CannotHear)
	default:
		p.setStatus(now, Connected)
	}
	if now.Sub(instant.Latest(aliveAt, p.probedAt)) >= limits.probe {
		p.probedAt = now
		p.leg.Probe()
	}
}

// isDispatcherWhoCannotHear says that p is the active dispatcher, and their sound has been blocked for too long.
func (p *Participant) isDispatcherWhoCannotHear(now time.Time) bool {
	since := time.Duration(p.cannotHearSince.Load())
	if since == 0 || p != p.session.dispatcher {
		return false
	}
	srv := p.session.server
	return now.Sub(srv.epoch.Add(since)) >= srv.settings.StillAlive.CannotHear
}

// setStatus shows whether p can be reached. Someone unresponsive loses the floor, or their place in its queue.
func (p *Participant) setStatus(now time.Time, status Status) {
	if p.status == status {
		return
	}
	p.status = status
	p.statusSince = now
	s := p.session
	if s.bySSRC[p.SSRC] != p {
		return // an upstream server is on no roster
	}
	if status == Unresponsive && p.isPressing() {
		p.leg.TBCP(tbcp.Revoke{Reason: tbcp.RevokeNoPermission})
		s.control.floorMessage(now, p, tbcp.Release{IgnoreSeq: true})
	}
	s.publish(ParticipantChanged, p, "")
}

// gone acts on a participant who has vanished without notice.
func (s *localSession) gone(p *Participant) {
	if p == s.dispatcher {
		p.setStatus(time.Now(), Unresponsive)
		s.loop.dispatcherGone(s.group)
		return
	}
	s.remove(p, CauseLostContact)
	s.invitations.expectBack(p)
}
