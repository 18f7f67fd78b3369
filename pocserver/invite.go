package pocserver

import (
	"context"
	"errors"
	"slices"
	"time"
)

const (
	firstRetry = 2 * time.Second
	lastRetry  = time.Minute
)

// invitee is a user who has been asked into a session or has been in it.
type invitee struct {
	Invitation
	cancel    context.CancelFunc // of the attempt under way, if there is one
	attempt   int
	unsettled bool // still without a first final response
	wanted    bool // to be called again, at retryAt or as soon as they are back
	missed    bool // could not be reached, in a session that does not keep calling
	retryAt   time.Time
	backoff   time.Duration
	declined  bool
	hidden    bool // invited by alias, so they must get one again
	private   bool // asked for an alias in an earlier response
	depth     int  // of the nested group that named them
	outcomes  []chan<- error
}

// inviteAll invites users on behalf of the originator.
func (s *session) inviteAll(users []string) {
	for _, user := range users {
		if s.invitees[user] == nil {
			s.invite(&invitee{Invitation: Invitation{To: user, From: s.Originator, Content: s.content}})
		}
	}
}

func (s *session) invite(iv *invitee) {
	if old := s.invitees[iv.To]; old != nil {
		iv.outcomes, old.outcomes = append(iv.outcomes, old.outcomes...), nil
		s.withdraw(old, nil)
	}
	s.invitees[iv.To] = iv
	iv.unsettled = true
	s.unsettled++
	s.ring(iv)
}

// ring makes one attempt, trying the user's endpoints in turn.
func (s *session) ring(iv *invitee) {
	if iv.cancel != nil {
		iv.cancel()
	}
	iv.attempt++
	iv.cancel, iv.retryAt = nil, time.Time{}
	endpoints := s.server.endpointsOf(iv.To)
	if len(endpoints) == 0 {
		s.refused(iv, ErrUnavailable)
		iv.retryAt = time.Time{} // only Attach can change the answer
		return
	}
	timeout := s.server.settings.AnswerTimeout
	if iv.AsDispatcher && s.handover != nil && s.handover.forced {
		timeout = min(timeout, s.server.settings.StillAlive.Gone) // the fleet is without a dispatcher meanwhile
	}
	var ctx context.Context
	ctx, iv.cancel = context.WithCancel(context.Background())
	attempt := iv.attempt
	current := func() bool { return !s.ended && iv.cancel != nil && iv.attempt == attempt }

	inv := iv.Invitation
	inv.Session, inv.Boxes, inv.Streams = s.Session, s.boxes, slices.Clone(s.streams.all)
	inv.Progress = func(progress Progress) {
		s.do(func() {
			if progress == Private {
				iv.private = true
			} else if current() && progress == Unconfirmed && !inv.AsDispatcher {
				s.stand()
			}
		})
	}
	s.server.running.Go(func() {
		answer, err := inviteEndpoints(ctx, endpoints, inv, timeout)
		taken := false
		s.do(func() {
			if taken = current(); taken {
				s.answered(iv, answer, err)
			}
		})
		if err == nil && !taken {
			answer.Leg.End(CauseReleased)
		}
	})
}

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
func (s *session) answered(iv *invitee, answer Answer, err error) {
	if nested, ok := errors.AsType[*NestedGroup](err); ok {
		err = s.inviteNested(iv, nested.Users)
	}
	if err != nil {
		s.refused(iv, err)
		return
	}
	terms, rights := answer.Terms, s.rightsOf(iv.To)
	terms.Anonymous = terms.Anonymous || iv.hidden || iv.private
	if !rights.Anonymous && s.server.settings.IgnoreBarredPrivacy && !iv.hidden {
		terms.Anonymous = false
	}
	var cause Cause
	switch {
	case terms.Anonymous && !rights.Anonymous:
		cause = CauseAnonymity
	case terms.Box && s.Kind != OneToOne && !s.boxes:
		cause = CauseBox
	case iv.AsDispatcher && !terms.Dispatcher:
		cause = CauseNotDispatcher
	case len(terms.Formats) == 0:
		cause = CauseNoMedia
	case iv.AsDispatcher && s.dispatcher == nil:
		if _, err := s.joinAsDispatcher(iv.To, answer.Leg, terms); err != nil {
			cause, s.candidates = CauseNotDispatcher, []string{s.activeDispatcher()}
		}
	default:
		s.join(iv.To, answer.Leg, terms)
	}
	iv.private = false
	if cause != "" {
		answer.Leg.End(cause)
		s.withdraw(iv, ErrUnavailable)
		if s.byUser[iv.To] == nil {
			s.noteWhereabouts(iv.To, Whereabouts{Cause: cause})
		}
	}
}

// inviteNested invites the members of a group that an invitee turned out to be.
func (s *session) inviteNested(parent *invitee, users []string) error {
	settings := s.server.settings
	if parent.depth >= settings.MaxNesting {
		s.warning = ErrTooDeep
		return ErrTooDeep
	}
	for _, user := range users {
		switch {
		case s.invitees[user] != nil || !s.belongs(user):
		case s.Group == "" && len(s.invitees) > settings.MaxAdHoc: // the parent does not count
			s.warning = ErrTooMany
			return ErrTooMany
		default:
			iv := &invitee{Invitation: parent.Invitation, depth: parent.depth + 1}
			iv.To = user
			s.invite(iv)
		}
	}
	return ErrNotFound
}

// refused settles an attempt that failed, and plans the next.
func (s *session) refused(iv *invitee, err error) {
	declined := errors.Is(err, ErrDeclined)
	again := errors.Is(err, ErrUnavailable) || errors.Is(err, ErrBusy) || declined && !iv.declined
	iv.declined = iv.declined || declined
	s.refusal = err
	s.withdraw(iv, err)
	switch {
	case iv.AsDispatcher:
	case again && s.callsIn():
		iv.want()
	case errors.Is(err, ErrUnavailable) && s.callsBack():
		iv.wanted, iv.missed = iv.Returning, true // with no timer, so only when they are back
		if !s.noted[iv.To] {
			s.noteWhereabouts(iv.To, Whereabouts{Cause: causeMissed})
		}
	}
}

// expectBack plans to call a participant who is out through no choice of their own.
func (s *session) expectBack(p *Participant) {
	iv := s.invitees[p.user]
	if s.ended || !s.callsBack() || iv == nil || iv.cancel != nil {
		return
	}
	if p.rights.Dispatcher {
		return // dispatchers are not called with the fleet
	}
	iv.hidden = p.Anonymous // or the name would appear just as the alias went
	iv.Returning = true
	iv.want()
}

// callsBack says that the session invites an absent user when they are back.
// Nobody is called into a chat session, which its members join by themselves.
func (s *session) callsBack() bool {
	return s.callsIn() || !s.Announcement && (s.Kind == Prearranged || s.Kind == AdHoc)
}

func (iv *invitee) want() {
	iv.backoff = min(max(2*iv.backoff, firstRetry), lastRetry)
	iv.wanted, iv.retryAt = true, time.Now().Add(iv.backoff)
}

// withdraw stops calling an invitee, and tells whoever awaits the outcome.
func (s *session) withdraw(iv *invitee, outcome error) {
	if iv.cancel != nil {
		iv.cancel()
	}
	iv.cancel, iv.wanted, iv.missed, iv.retryAt = nil, false, false, time.Time{}
	for _, c := range iv.outcomes {
		c <- outcome
	}
	iv.outcomes = nil
	if iv.unsettled {
		iv.unsettled, s.changed = false, true
		s.unsettled--
		if !s.ended {
			s.publish(SessionChanged, nil, "")
		}
	}
}

// joined notes that a user is in, whether they were invited or called.
func (s *session) joined(user string) {
	if iv := s.invitees[user]; iv != nil {
		s.withdraw(iv, nil)
		iv.backoff, iv.AsDispatcher = 0, false
	} else {
		s.invitees[user] = &invitee{Invitation: Invitation{To: user, From: s.Originator}}
	}
}

func (s *session) retryInvitations(now time.Time) {
	for _, iv := range s.invitees {
		if !iv.retryAt.IsZero() && !now.Before(iv.retryAt) {
			s.ring(iv)
		}
	}
}

// lateJoiner is an Endpoint that, when it is attached, is also invited into the running
// pre-arranged and ad hoc sessions whose start its user missed. A SIP client expects no such retry.
type lateJoiner interface {
	JoinsLate()
}

// userIsBack calls a user whom the session is waiting for. At a new endpoint
// that overtakes an attempt under way, which may be ringing a dead device.
func (s *session) userIsBack(user string, at Endpoint, newEndpoint bool) {
	iv := s.invitees[user]
	if iv == nil {
		return
	}
	_, joinsLate := at.(lateJoiner)
	due := iv.wanted || iv.missed && joinsLate && newEndpoint
	if iv.cancel != nil {
		due = newEndpoint
	}
	if due {
		iv.backoff = 0
		s.ring(iv)
	}
}

// belongs reports whether the directory allows a user in this session.
func (s *session) belongs(user string) bool {
	_, known := s.server.Directory().Users[user]
	_, member := s.group.Members[user]
	return known && (member || s.Group == "")
}
