package pocserver

import (
	"slices"
	"time"
)

// leave acts on a participant's release request.
func (s *localSession) leave(p *Participant) {
	if s.mayRelease(p.user) == nil {
		s.removeAndEnd(p, CauseLeft, CauseReleased)
	} else {
		s.remove(p, CauseLeft)
	}
}

// exemptFromPolicy says that no release policy applies: whoever opened the session ends it.
func (s *localSession) exemptFromPolicy() bool { return s.Incident != "" || s.Announcement }

// needsOriginator says that the session ends when its originator goes.
func (s *localSession) needsOriginator() bool {
	if s.Group == "" {
		return true
	}
	return s.Kind == Prearranged && s.policy.AutoRelease
}

// applyPolicy follows any change to the session. It ends the session if clause 7.2.1.16 says so.
func (s *localSession) applyPolicy() {
	if !s.checkPolicy {
		return
	}
	s.callNextDispatcher()
	if s.patch != nil && s.mayDirect(s.patch.owner) != nil {
		s.unpatch()
	}
	s.checkPolicy = false
	cause := s.releaseCause(time.Now())
	if cause == "" {
		return
	}
	if s.lacksDispatcher() {
		s.noteRefusal(ErrNoDispatcher)
	}
	s.end(cause, "")
}

// releaseCause returns why the session must end now, or nothing if it goes on.
func (s *localSession) releaseCause(now time.Time) Cause {
	ringing := s.invitations.unanswered > 0
	switch {
	case s.exemptFromPolicy():
		return ""
	case s.caller != nil && ringing:
		return ""
	case s.caller != nil:
		return CauseUnanswered
	case len(s.participants) == 0:
		return CauseTooFew
	case len(s.participants) <= s.tooFew() && !ringing:
		return CauseTooFew
	case !slices.ContainsFunc(s.participants, isPerson):
		return CauseBox
	case s.policy.MaxLength > 0 && now.Sub(s.Started) >= s.policy.MaxLength:
		return CauseMaxLength
	case s.isInactive(now):
		return CauseInactive
	}
	return ""
}

func isPerson(p *Participant) bool { return !p.terms.Box }

// tooFew returns the number of participants at which the session ends.
func (s *localSession) tooFew() int {
	switch {
	case s.Kind == OneToOne:
		return 1
	case s.Kind == Chat || s.Scope == EntireGroup:
		return 0
	}
	return s.policy.RemainingParticipants
}

// isInactive says that the floors that count have been idle for too long.
func (s *localSession) isInactive(now time.Time) bool {
	tooLong := func(idleSince time.Time) bool {
		return s.policy.Inactivity > 0 && !idleSince.IsZero() && now.Sub(idleSince) >= s.policy.Inactivity
	}
	hasSpeech := slices.ContainsFunc(s.participants, (*Participant).hasSpeech)
	if hasSpeech && s.policy.ReleaseWhenSpeechInactive {
		return tooLong(s.floor.IdleSince())
	}
	for _, f := range s.streams.floors {
		if !tooLong(f.IdleSince()) {
			return false
		}
	}
	sharesSpeechFloor := slices.ContainsFunc(s.streams.all, func(st Stream) bool { return st.Floor == SpeechFloor })
	if hasSpeech || sharesSpeechFloor {
		return tooLong(s.floor.IdleSince())
	}
	return true
}
