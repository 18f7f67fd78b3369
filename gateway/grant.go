package gateway

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// renewAhead is the most time by which a page is asked for its next token.
const renewAhead = time.Minute

var (
	errNotGranted   = &pocserver.Error{Code: "forbidden", Text: "This page's token does not allow that."}
	errTokenExpired = &pocserver.Error{Code: "token-expired", Text: "This page's token has expired."}
	// errSignInExpired has the code on which a page reconnects, with whatever credential it has by then.
	errSignInExpired = &pocserver.Error{Code: errTokenExpired.Code, Text: "This page's sign-in has expired."}
	errNotConnected  = &pocserver.Error{Code: "not-connected", Text: "That user has no page connected that could take the call."}
)

// grant is nil for a page that is signed in, and so has all its user's rights.
func (c *client) grant() *store.Grant {
	if p := c.principal.Load(); p != nil {
		return p.Grant
	}
	return &store.Grant{Groups: []string{}}
}

// directory is the server's, less what the page's token leaves out.
func (c *client) directory() *pocserver.Directory {
	return narrow(c.gateway.core.Directory(), c.grant())
}

func narrow(d *pocserver.Directory, grant *store.Grant) *pocserver.Directory {
	if grant == nil || grant.Groups == nil {
		return d
	}
	groups := maps.Clone(d.Groups)
	maps.DeleteFunc(groups, func(name string, _ pocserver.Group) bool { return !grant.Covers(name) })
	return &pocserver.Directory{Users: d.Users, Groups: groups}
}

// renew takes the page's next token, without touching the calls that it still covers.
func (c *client) renew(r request) error {
	next, err := c.gateway.auth.Minted(c.ctx, r.Token)
	if now := c.grant(); err != nil || now == nil || next.Name != c.user || next.Grant.Key != now.Key {
		return badRequest("A new token must be valid, for the same user, and from the same API key.")
	}
	if c.dispatcher && !next.Grant.Has(store.RightDispatch) {
		c.stop(errSignedOut)
		return nil
	}
	c.adopt(next)
	c.sendDirectory()
	c.sendEmergencies()
	if c.reachable {
		c.gateway.core.Attach(c.user, c) // the new token may cover calls that the last did not
	}
	return nil
}

// identify says whose a token is, so that a page can tell when its user has changed. It is nobody's if it does not hold.
func identify(ctx context.Context, g *Gateway, _ string, r request) (fields, error) {
	p, err := g.auth.Minted(ctx, r.Token)
	if errors.Is(err, auth.ErrSignedOut) {
		err = nil
	}
	return fields{"user": p.Name}, err
}

// adopt lets the client act as a principal, and no further.
func (c *client) adopt(p auth.Principal) {
	c.principal.Store(&p)
	// A credential that was revoked since it was checked has missed DirectoryChanged.
	c.recheck()
	for _, inv := range c.ringing {
		if !p.Grant.Covers(inv.Session.Group) {
			c.settle(inv, pocserver.Answer{}, pocserver.ErrUnavailable)
		}
	}
	for _, l := range c.legs {
		if !p.Grant.Covers(l.session.Group) {
			l.leaveDevice()
		} else if !p.Grant.Has(store.RightTalk) {
			l.cut(reasonOther)
		}
	}
}

// coveredBy reports whether a grant reaches every call that the client is in. Any goroutine may ask.
func (c *client) coveredBy(grant *store.Grant) bool {
	groups := c.groups.Load()
	return groups == nil || !slices.ContainsFunc(*groups, func(group string) bool { return !grant.Covers(group) })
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
	grant := c.grant()
	if grant == nil || c.socket == nil {
		return
	}
	if left := time.Until(grant.Expires); left <= 0 {
		c.socket.send(goodbye(errTokenExpired))
		c.detach()
	} else if left < min(renewAhead, grant.Expires.Sub(grant.Issued)/2) {
		c.send("expiring", nil)
	}
}

// Place makes a call from one of a user's connected pages, as if they had asked for it there.
func (g *Gateway) Place(ctx context.Context, user, group string, users []string) (pocserver.Session, error) {
	directory := g.core.Directory()
	r := request{Type: "call", Group: group, Users: users, Dispatcher: directory.Groups[group].Kind == pocserver.Dispatch}
	if r.Dispatcher && !directory.Dispatches(user, group) {
		return pocserver.Session{}, pocserver.ErrNotDispatcher
	}
	for _, c := range g.clientsOf(user) {
		offered := make(chan *leg, 1)
		c.post(func() {
			var l *leg
			// Someone who means to be anonymous is not put into a call under their name.
			if c.reachable && !c.concealed && c.mayCall(r) && (c.dispatcher || !r.Dispatcher) {
				l, _ = c.newLeg(pocserver.Session{Group: group}) // another of their pages may have room
			}
			offered <- l
		})
		select {
		case <-c.ctx.Done():
		case l := <-offered:
			if l == nil {
				continue
			}
			p, err := g.core.Call(ctx, c.callFor(r), l)
			if err != nil {
				c.post(l.freeSlot)
				return pocserver.Session{}, err
			}
			return p.Session, nil
		}
	}
	return pocserver.Session{}, errNotConnected
}
