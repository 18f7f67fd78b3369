package gateway

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

// respondsInterval is how often Responds looks at a user's pages.
const respondsInterval = 500 * time.Millisecond

func (c *client) pushKey() (message.PushKeyResult, error) {
	key, err := c.gateway.service.Push.Key(c.actor())
	return message.PushKeyResult{Key: key}, err
}

func (c *client) subscribeToPush(id int, m message.PushSubscribe) {
	signIn := c.principal.Load().Credential()
	subscription := store.PushSubscription{Endpoint: m.Endpoint, P256DH: m.P256DH, Auth: m.Auth}
	if c.console {
		subscription.Page = "console"
	}
	if m.Named {
		subscription.Page += "?as=" + url.QueryEscape(c.user)
	}
	runSlow(c, id, m, func(ctx context.Context, a service.Actor, _ message.PushSubscribe) (any, error) {
		err := c.gateway.service.Push.Subscribe(ctx, a, signIn, subscription)
		if invalid, ok := errors.AsType[store.InvalidError](err); ok {
			return nil, message.BadRequest("Notifications cannot be sent to this browser: %v.", invalid)
		}
		return nil, err
	})
}

func (c *client) unsubscribeFromPush(id int, m message.PushUnsubscribe) {
	signIn := c.principal.Load().Credential()
	runSlow(c, id, m, func(ctx context.Context, a service.Actor, _ message.PushUnsubscribe) (any, error) {
		return nil, c.gateway.service.Push.Unsubscribe(ctx, a, signIn)
	})
}

// Responds waits until one of a user's pages gives a new sign of life, or until all of them count as unresponsive.
// An open socket proves nothing, as the phone may have been locked a moment ago. It is for talkburst.Start alone.
func (g *Gateway) Responds(ctx context.Context, user string) bool {
	since := time.Now()
	tick := time.Tick(respondsInterval)
	for {
		var signs []signOfLife
		for _, c := range g.clients.of(user) {
			signs = append(signs, c.signOfLife(since))
		}
		if slices.Contains(signs, signGiven) {
			return true
		}
		if !slices.Contains(signs, signAwaited) {
			return false
		}
		select {
		case <-tick:
		case <-ctx.Done():
			return false
		}
	}
}

type signOfLife uint8

const (
	signOverdue signOfLife = iota
	signAwaited
	signGiven
)

// signOfLife says whether the page has answered since a time. It waits for the client's goroutine.
func (c *client) signOfLife(since time.Time) signOfLife {
	result := make(chan signOfLife, 1)
	running := c.deliver(func() {
		switch {
		case c.answered.After(since):
			result <- signGiven
		case c.responsive():
			c.probeSoon()
			result <- signAwaited
		default:
			result <- signOverdue
		}
	})
	if !running {
		return signOverdue
	}
	return <-result
}
