package gateway

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// renewAhead is the most time by which a page is asked for its next token.
const renewAhead = time.Minute

// grant is that of the page's token. It is nil for a page that is signed in.
func (c *client) grant() *store.Grant { return c.principal.Load().Grant }

// renew takes the page's next token, without touching the calls that it still covers.
func (c *client) renew(m message.Renew) error {
	next, err := c.gateway.auth.Minted(c.ctx, m.Token)
	if err != nil || next.Name != c.user || next.Grant.Key != c.apiKey {
		return message.BadRequest("A new token must be valid, for the same user, and from the same API key.")
	}
	if c.console && !actorOf(next).MayDispatch() {
		c.stop(errSignedOut)
		return nil
	}
	c.adopt(next)
	c.sendDirectory()
	c.sendEmergencies()
	if c.reachable {
		c.gateway.sessions.Attach(c.user, c) // the new token may cover calls that the last did not
	}
	return nil
}

// identify says whose a token is, so that a page can tell when its user has changed.
func (g *Gateway) identify(ctx context.Context, _ service.Actor, m message.Identify) (any, error) {
	principal, err := g.auth.Minted(ctx, m.Token)
	if errors.Is(err, auth.ErrSignedOut) {
		return message.IdentifyResult{}, nil
	}
	return message.IdentifyResult{User: principal.Name}, err
}

// adopt lets the client act as a principal, and takes it out of whatever that does not allow.
func (c *client) adopt(p auth.Principal) {
	c.principal.Store(&p)
	// A credential that was revoked since it was checked has missed DirectoryChanged.
	c.recheckCredential()
	actor := c.actor()
	for _, inv := range c.ringing {
		if !actor.Covers(inv.Session.Group) {
			c.refuse(inv, pocserver.ErrUnavailable)
		}
	}
	for _, l := range c.legs {
		if !actor.Covers(l.session.Group) {
			l.leaveDevice()
		} else if !actor.MayTalk() {
			l.revoke(reasonOther)
		}
	}
}

// recheckCredential ends the client if its sign-in or token has been revoked. Any goroutine may call it.
func (c *client) recheckCredential() {
	p := c.principal.Load()
	if p == nil {
		return // adopt will check
	}
	if p.Grant != nil && !time.Now().Before(p.Grant.Expires) {
		return // watchToken deals with that, as the page may come back with another
	}
	if errors.Is(c.gateway.auth.Recheck(context.Background(), *p), auth.ErrSignedOut) {
		c.stop(errSignedOut)
	}
}

// coveredBy reports whether an actor covers every call that the client is in. Any goroutine may ask.
func (c *client) coveredBy(actor service.Actor) bool {
	groups := c.groups.Load()
	if groups == nil {
		return true
	}
	return !slices.ContainsFunc(*groups, func(group string) bool { return !actor.Covers(group) })
}

// noteGroups follows a change of c.legs.
func (c *client) noteGroups() {
	var groups []string
	for _, l := range c.legs {
		groups = append(groups, l.session.Group)
	}
	c.groups.Store(&groups)
}

// watchToken asks for a new token in good time. It goes by the server's clock, and needs none of the page's timers.
func (c *client) watchToken() {
	if !c.isConnected() || c.grant() == nil {
		return
	}
	grant := c.grant()
	left := time.Until(grant.Expires)
	life := grant.Expires.Sub(grant.Issued)
	if left <= 0 {
		c.dismissSocket(errTokenExpired)
	} else if left < min(renewAhead, life/2) {
		c.send(message.Expiring{})
	}
}
