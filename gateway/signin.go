package gateway

import (
	"errors"
	"log/slog"
	"time"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/gateway/internal/message"
)

const (
	// extendInterval is how often an open page counts as a use of its sign-in.
	extendInterval = time.Hour
	// signInNotice is how long ahead a page is told that its sign-in will end: more than a shift.
	signInNotice = 24 * time.Hour
)

// signIn is what a client knows of the sign-in behind its socket.
type signIn struct {
	extended time.Time
	ends     time.Time // zero if use extends it
}

// watchSignIn keeps a sign-in alive while its page is open. One that cannot be extended is announced, and ends on time.
func (c *client) watchSignIn() {
	if !c.isConnected() || c.grant() != nil {
		return
	}
	if time.Since(c.signIn.extended) >= extendInterval {
		c.extendSignIn()
	}
	ends := c.signIn.ends
	if ends.IsZero() {
		return
	}
	left := time.Until(ends)
	if left <= 0 {
		c.dismissSocket(errSignInExpired) // the browser may have a newer sign-in to come back with
	} else if left < signInNotice {
		c.sendIfChanged(&c.sent.signInEnding, message.SignInEnding{Ends: ends})
	}
}

func (c *client) extendSignIn() {
	c.signIn.extended = time.Now()
	principal := c.principal.Load()
	c.gateway.running.Go(func() {
		ends, err := c.gateway.auth.Extend(c.ctx, *principal)
		if errors.Is(err, auth.ErrSignedOut) {
			ends = time.Now()
		} else if err != nil {
			if c.ctx.Err() == nil {
				slog.Error("cannot extend a sign-in", "user", c.user, "error", err)
			}
			return
		}
		c.post(func() {
			if c.principal.Load() == principal {
				c.signIn.ends = ends
				c.watchSignIn()
			}
		})
	})
}
