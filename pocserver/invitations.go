package pocserver

import (
	"context"
	"errors"
	"slices"
	"time"
)

// invitations is a session's record of whom it calls. retry.go has the rules for calling again.
type invitations struct {
	session    *localSession
	byUser     map[string]*invitee
	unanswered int     // how many invitees have had no final response yet
	warning    error   // why part of the caller's list was not invited
	boxes      bool    // the caller asked for PoC Boxes
	content    Content // the caller's
}

// invitee is a user who has been asked into a session, or has been in it.
type invitee struct {
	Invitation
	unanswered bool           // has had no final response yet
	outcomes   []chan<- error // of the Invite commands that wait for this user
	depth      int            // of the nested group that named them

	cancel  context.CancelFunc // of the attempt under way, or nil
	attempt int                // counts attempts, so that a late answer to an old one is known

	wanted   bool // to be called again, at retryAt or as soon as they are back
	missed   bool // could not be reached, in a session that does not keep calling
	declined bool // has declined before
	retryAt  time.Time
	backoff  time.Duration

	knownByAlias bool // so they must get an alias again
	askedAlias   bool // in an earlier response
}

func (iv *invitee) isRinging() bool { return iv.cancel != nil }

// stopRinging cancels the attempt under way, and any that is planned.
func (iv *invitee) stopRinging() {
	if iv.isRinging() {
		iv.cancel()
	}
	iv.cancel = nil
	iv.retryAt = time.Time{}
}

// includes says that a user has been asked into the session, or has been in it.
func (in *invitations) includes(user string) bool { return in.byUser[user] != nil }

// inviteAll invites, on behalf of the originator, those users who are new to the session.
func (in *invitations) inviteAll(users []string) {
	for _, user := range users {
		if !in.includes(user) {
			in.invite(&invitee{Invitation: Invitation{To: user, From: in.session.Originator, Content: in.content}})
		}
	}
}

// invite calls a user, in place of any earlier invitation. Whoever waited for that one waits for this.
func (in *invitations) invite(iv *invitee) {
	if old := in.byUser[iv.To]; old != nil {
		iv.outcomes = append(iv.outcomes, old.outcomes...)
		old.outcomes = nil
		in.withdraw(old, nil)
	}
	in.byUser[iv.To] = iv
	iv.unanswered = true
	in.unanswered++
	in.ring(iv)

	inv := iv.Invitation
	inv.Session = in.session.Session
	in.session.server.tellWatcher(inv, iv.isRinging())
}

// ring starts one attempt, on a goroutine of its own.
func (in *invitations) ring(iv *invitee) {
	s := in.session
	iv.stopRinging()
	iv.attempt++
	endpoints := s.server.endpointsOf(iv.To)
	if len(endpoints) == 0 {
		in.refused(iv, ErrUnavailable)
		iv.retryAt = time.Time{} // only Attach can change the answer
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	iv.cancel = cancel
	attempt := iv.attempt
	isCurrent := func() bool { return !s.ended && iv.isRinging() && iv.attempt == attempt }

	inv := iv.Invitation
	inv.Session = s.Session
	inv.Boxes = in.boxes
	inv.Streams = slices.Clone(s.streams.all)
	inv.Progress = func(progress Progress) {
		s.loop.do(func() {
			if progress == Private {
				iv.askedAlias = true
			}
			if progress == Unconfirmed && isCurrent() && !inv.AsDispatcher {
				s.answerCaller()
			}
		})
	}
	timeout := in.answerTimeout(iv)
	s.server.running.Go(func() {
		answer, err := inviteEndpoints(ctx, endpoints, inv, timeout)
		inTime := false
		s.loop.do(func() {
			inTime = isCurrent()
			if inTime {
				in.answered(iv, answer, err)
			}
		})
		if err == nil && !inTime {
			answer.Leg.End(CauseReleased)
		}
	})
}

func (in *invitations) answerTimeout(iv *invitee) time.Duration {
	settings := in.session.server.settings
	handover := in.session.loop.handover
	if iv.AsDispatcher && handover != nil && handover.forced {
		return min(settings.AnswerTimeout, settings.StillAlive.Gone) // the fleet is without a dispatcher meanwhile
	}
	return settings.AnswerTimeout
}

// inviteEndpoints tries a user's endpoints in turn, until one answers or declines.
func inviteEndpoints(ctx context.Context, endpoints []Endpoint, inv Invitation, timeout time.Duration) (answer Answer, err error) {
	for _, e := range endpoints {
		ringing, cancel := context.WithTimeout(ctx, timeout)
		answer, err = e.Invite(ringing, inv)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) {
			err = ErrUnavailable
		}
		if err == nil || ctx.Err() != nil || errors.Is(err, ErrDeclined) {
			break
		}
	}
	return answer, err
}

// answered takes the final response to an invitation (clause 7.2.2).
func (in *invitations) answered(iv *invitee, answer Answer, err error) {
	if nested, ok := errors.AsType[*NestedGroup](err); ok {
		err = in.inviteNested(iv, nested.Users)
	}
	if err != nil {
		in.refused(iv, err)
		return
	}
	cause := in.admit(iv, answer)
	iv.askedAlias = false
	if cause == "" {
		return
	}
	answer.Leg.End(cause)
	in.withdraw(iv, ErrUnavailable)
	if s := in.session; s.byUser[iv.To] == nil {
		s.noteWhereabouts(iv.To, Whereabouts{Cause: cause})
	}
}

// admit puts an invitee who has accepted into the session, or returns why they are turned away.
func (in *invitations) admit(iv *invitee, answer Answer) Cause {
	s := in.session
	terms := answer.Terms
	terms.Anonymous = terms.Anonymous || iv.knownByAlias || iv.askedAlias
	if terms.Anonymous && !s.rightsOf(iv.To).Anonymous {
		if iv.knownByAlias || !s.server.settings.IgnoreBarredPrivacy {
			return CauseAnonymity
		}
		terms.Anonymous = false
	}
	if terms.Box && s.Kind != OneToOne && !in.boxes {
		return CauseBox
	}
	if iv.AsDispatcher && !terms.Dispatcher {
		return CauseNotDispatcher
	}
	if len(terms.Formats) == 0 {
		return CauseNoMedia
	}
	if !iv.AsDispatcher || s.dispatcher != nil {
		s.join(iv.To, answer.Leg, terms)
		return ""
	}
	if _, err := s.joinAsDispatcher(iv.To, answer.Leg, terms); err != nil {
		s.candidates = []string{s.loop.activeDispatcher()} // another took the role while this one rang
		return CauseNotDispatcher
	}
	return ""
}

// inviteNested invites the members of a group that an invitee turned out to be.
// It returns the outcome of the invitation to the group itself, which never joins.
func (in *invitations) inviteNested(parent *invitee, users []string) error {
	s := in.session
	if parent.depth >= s.server.settings.MaxNesting {
		in.warning = ErrTooDeep
		return ErrTooDeep
	}
	for _, user := range users {
		if in.includes(user) || s.mayTakePart(user) != nil {
			continue
		}
		if s.Group == "" && len(in.byUser) > s.server.settings.MaxAdHoc { // the parent does not count
			in.warning = ErrTooMany
			return ErrTooMany
		}
		iv := &invitee{Invitation: parent.Invitation, depth: parent.depth + 1}
		iv.To = user
		in.invite(iv)
	}
	return ErrNotFound
}

// withdraw stops calling an invitee, and tells whoever awaits the outcome.
func (in *invitations) withdraw(iv *invitee, outcome error) {
	iv.stopRinging()
	iv.wanted = false
	iv.missed = false
	for _, waiting := range iv.outcomes {
		waiting <- outcome
	}
	iv.outcomes = nil
	if !iv.unanswered {
		return
	}
	iv.unanswered = false
	in.unanswered--
	if s := in.session; !s.ended {
		s.checkPolicy = true
		s.publish(SessionChanged, nil, "")
	}
}

func (in *invitations) withdrawAll(outcome error) {
	for _, iv := range in.byUser {
		in.withdraw(iv, outcome)
	}
}

// joined notes that a user is in, whether they were invited or called.
func (in *invitations) joined(user string) {
	iv := in.byUser[user]
	if iv == nil {
		in.byUser[user] = &invitee{Invitation: Invitation{To: user, From: in.session.Originator}}
		return
	}
	in.withdraw(iv, nil)
	iv.backoff = 0
	iv.AsDispatcher = false
}
