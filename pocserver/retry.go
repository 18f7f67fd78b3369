package pocserver

import (
	"errors"
	"time"
)

// The wait before calling a user again doubles from the first of these to the second.
const (
	shortestRetry = 2 * time.Second
	longestRetry  = time.Minute
)

// keepsCalling says that the session calls its missing members again and again.
func (s *localSession) keepsCalling() bool {
	if s.Announcement {
		return false
	}
	return s.Kind == Dispatch || s.Incident != ""
}

// callsBack says that the session invites an absent user when they are back.
// An ordinary chat session does not, as its members join by themselves.
func (s *localSession) callsBack() bool {
	if s.Announcement {
		return false
	}
	return s.keepsCalling() || s.Kind == Prearranged || s.Kind == AdHoc
}

// refused settles an attempt that failed, and plans the next.
func (in *invitations) refused(iv *invitee, err error) {
	s := in.session
	unavailable := errors.Is(err, ErrUnavailable)
	worthRetrying := unavailable || errors.Is(err, ErrBusy)
	if errors.Is(err, ErrDeclined) && !iv.declined {
		iv.declined = true
		worthRetrying = true
	}
	s.noteRefusal(err)
	in.withdraw(iv, err)
	switch {
	case iv.AsDispatcher: // the next candidate is called instead
	case worthRetrying && s.keepsCalling():
		iv.planRetry()
	case unavailable && s.callsBack():
		iv.wanted = iv.Returning // with no timer, so only when they are back
		iv.missed = true
		if !s.noted[iv.To] {
			s.noteWhereabouts(iv.To, Whereabouts{Cause: causeMissed})
		}
	}
}

// expectBack plans to call a participant who is out through no choice of their own.
func (in *invitations) expectBack(p *Participant) {
	if in.session.ended || !in.session.callsBack() {
		return
	}
	iv := in.byUser[p.user]
	if iv == nil || iv.isRinging() {
		return
	}
	if p.rights.Dispatcher {
		return // dispatchers are not called with the fleet
	}
	iv.knownByAlias = p.Anonymous // or the name would appear just as the alias went
	iv.Returning = true
	iv.planRetry()
}

func (iv *invitee) planRetry() {
	iv.backoff = min(max(2*iv.backoff, shortestRetry), longestRetry)
	iv.wanted = true
	iv.retryAt = time.Now().Add(iv.backoff)
}

// retry calls the invitees whose wait is over.
func (in *invitations) retry(now time.Time) {
	for _, iv := range in.byUser {
		if !iv.retryAt.IsZero() && !now.Before(iv.retryAt) {
			in.ring(iv)
		}
	}
}

// lateJoiner is an Endpoint that, when it is attached, is also invited into the running
// pre-arranged and ad hoc sessions whose start its user missed. A SIP client expects no such retry.
type lateJoiner interface {
	JoinsLate()
}

// userIsBack calls a user who has just been attached, if the session is waiting for them.
func (in *invitations) userIsBack(user string, at Endpoint, newEndpoint bool) {
	iv := in.byUser[user]
	if iv != nil && iv.isDueAt(at, newEndpoint) {
		iv.backoff = 0
		in.ring(iv)
	}
}

// isDueAt says that the invitee is to be called, now that they have been attached at an endpoint.
func (iv *invitee) isDueAt(at Endpoint, newEndpoint bool) bool {
	if iv.isRinging() {
		return newEndpoint // the attempt under way may be ringing a dead device
	}
	if iv.wanted {
		return true
	}
	_, joinsLate := at.(lateJoiner)
	return iv.missed && joinsLate && newEndpoint
}
