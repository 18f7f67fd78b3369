package pocserver

import (
	"slices"
	"time"
)

// leave acts on a participant's release request.
func (s *session) leave(p *Participant) {
	privileged := p.user == s.originator || s.mayExpel(p.user)
	switch {
	case s.relay != nil && p == s.relay.far:
		s.end(CauseUpstream, "")
	case s.policy.SessionRelease && s.relay == nil && !s.exempt() && (privileged || s.policy.AnyoneReleases):
		s.endAfter(p, CauseLeft, CauseReleased)
	default:
		s.remove(p, CauseLeft)
	}
}

// exempt says that no release policy applies: whoever opened the session ends it.
func (s *session) exempt() bool { return s.Incident != "" || s.Announcement }

// applyPolicy ends the session if clause 7.2.1.16 says so.
func (s *session) applyPolicy() {
	if !s.changed || s.relay != nil {
		return
	}
	for s.Kind == Dispatch && s.dispatcher == nil && s.unsettled == 0 && len(s.candidates) > 0 {
		s.inviteAsDispatcher(s.candidates[0])
		s.candidates = s.candidates[1:]
	}
	if s.patch != nil && !s.directs(s.patch.owner) {
		s.unpatch()
	}
	s.changed = false
	if cause := s.releaseCause(time.Now()); cause != "" {
		if s.Kind == Dispatch && s.dispatcher == nil {
			s.refusal = ErrNoDispatcher
		}
		s.end(cause, "")
	}
}

func (s *session) releaseCause(now time.Time) Cause {
	fewest := s.policy.RemainingParticipants
	switch {
	case s.Kind == OneToOne:
		fewest = 1
	case s.Kind == Chat || s.Scope == EntireGroup:
		fewest = 0
	}
	switch {
	case s.exempt():
		return ""
	case s.caller != nil && s.unsettled == 0:
		return CauseUnanswered
	case s.caller != nil:
		return ""
	case len(s.participants) == 0, len(s.participants) <= fewest && s.unsettled == 0:
		return CauseTooFew
	case !slices.ContainsFunc(s.participants, func(p *Participant) bool { return !p.terms.Box }):
		return CauseBox
	case s.policy.MaxLength > 0 && now.Sub(s.Started) >= s.policy.MaxLength:
		return CauseMaxLength
	case s.inactive(now):
		return CauseInactive
	}
	return ""
}

func (s *session) inactive(now time.Time) bool {
	expired := func(idleSince time.Time) bool {
		return s.policy.Inactivity > 0 && !idleSince.IsZero() && now.Sub(idleSince) >= s.policy.Inactivity
	}
	speech := slices.ContainsFunc(s.participants, func(p *Participant) bool { return len(p.terms.Formats) > 0 })
	if speech && s.policy.ReleaseWhenSpeechInactive {
		return expired(s.floor.IdleSince())
	}
	for _, f := range s.streams.floors {
		if !expired(f.IdleSince()) {
			return false
		}
	}
	speechFloorInUse := speech || slices.ContainsFunc(s.streams.all, func(st Stream) bool { return st.Floor == SpeechFloor })
	return !speechFloorInUse || expired(s.floor.IdleSince())
}

// applyDirectory makes a directory edit true for a running session.
func (s *session) applyDirectory() {
	if s.Group != "" {
		group, ok := s.server.Directory().Groups[s.Group]
		switch {
		case s.Incident != "" && group.Incident != s.Incident:
			s.end(CauseIncidentClosed, "")
			return
		case !ok || group.Kind != s.group.Kind || group.Upstream != s.group.Upstream || group.Incident != s.Incident:
			s.end(CauseGroupDeleted, "")
			return
		}
		s.group, s.policy = group, s.server.settings.Policy.of(s.Kind, group.Policy)
	}
	for _, p := range slices.Clone(s.participants) {
		if !p.removed {
			s.applyRights(p)
		}
	}
	if s.ended {
		return
	}
	for user := range s.noted {
		if !s.belongs(user) {
			s.forgetWhereabouts(user)
		}
	}
	for user, iv := range s.invitees {
		if !s.belongs(user) || iv.AsDispatcher && !s.rightsOf(user).Dispatcher {
			s.withdraw(iv, ErrNotMember)
			delete(s.invitees, user)
		}
	}
	if s.callsIn() && s.Scope != SubGroup && s.relay == nil {
		s.inviteAll(slices.DeleteFunc(s.group.members(false), func(user string) bool {
			_, expelled := s.expelled[user]
			return expelled
		}))
	}
	s.changed = true
}

func (s *session) applyRights(p *Participant) {
	switch rights := s.rightsOf(p.user); {
	case !s.belongs(p.user), p == s.dispatcher && !rights.Dispatcher:
		s.remove(p, CauseNotMember)
	case p.Anonymous && !rights.Anonymous:
		s.remove(p, CauseAnonymity)
	case rights != p.rights:
		p.rights = rights
		s.joinFloors(p)
		s.publish(ParticipantChanged, p, "")
	}
}
