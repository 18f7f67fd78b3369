package push

import (
	"context"
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// maxWaiting limits a lane's notifications, from their event until their last attempt.
	maxWaiting = 10_000
	// maxSending limits a lane's requests under way.
	maxSending = 64
	// maxSendingToUser keeps a user whose services are slow from taking many of those places.
	maxSendingToUser = 2
	// A user gets one notification of a kind in every rateInterval, after a run of rateBurst.
	rateInterval = 6 * time.Second
	rateBurst    = 10
)

// lane holds the limits for one kind of notification, so that a flood of messages cannot hold up an emergency.
type lane struct {
	waiting, sending chan struct{}

	mu    sync.Mutex
	users map[string]*recipient
}

// recipient is one user's share of a lane.
type recipient struct {
	rate    *rate.Limiter
	sending chan struct{}
}

func newLane() *lane {
	return &lane{waiting: make(chan struct{}, maxWaiting), sending: make(chan struct{}, maxSending), users: make(map[string]*recipient)}
}

// enter reports whether there is room for a notification. If so, leave must follow.
func (l *lane) enter() bool {
	select {
	case l.waiting <- struct{}{}:
		return true
	default:
		return false
	}
}

func (l *lane) leave() { <-l.waiting }

// allow counts a notification against its user's rate. It returns nil if the user has had too many.
func (l *lane) allow(user string) *recipient {
	l.mu.Lock()
	defer l.mu.Unlock()
	r := l.users[user]
	if r == nil {
		r = &recipient{rate: rate.NewLimiter(rate.Every(rateInterval), rateBurst), sending: make(chan struct{}, maxSendingToUser)}
		l.users[user] = r
	}
	if !r.rate.Allow() {
		return nil
	}
	return r
}

// inTurn runs send once the user and the lane both have room. It fails if ctx ends first.
func (l *lane) inTurn(ctx context.Context, r *recipient, send func()) error {
	for _, places := range []chan struct{}{r.sending, l.sending} {
		select {
		case places <- struct{}{}:
			defer func() { <-places }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	send()
	return nil
}

// forgetIdle drops the users who have had no notification for long enough to start afresh.
func (l *lane) forgetIdle() {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.users, func(_ string, r *recipient) bool { return r.rate.Tokens() >= rateBurst && len(r.sending) == 0 })
}
