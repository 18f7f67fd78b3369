package gateway

import (
	"context"
	"maps"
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
	errNotConnected = &pocserver.Error{Code: "not-connected", Text: "That user has no page connected that could take the call."}
)

// needs names the right of a token that a message takes.
var needs = map[string]string{
	"invite": store.RightInvite, "expel": store.RightExpel, "take-floor": store.RightExpel,
	"patch": store.RightDispatch, "unpatch": store.RightDispatch, "transfer": store.RightDispatch, "alert": store.RightDispatch,
	"acknowledge": store.RightDispatch, "clear": store.RightDispatch, "text": store.RightTalk,
}

// grant is nil for a page that is signed in, and so has all its user's rights.
func (c *client) grant() *store.Grant {
	if p := c.principal.Load(); p != nil {
		return p.Grant
	}
	return &store.Grant{Groups: []string{}}
}

// permits checks a message against the page's token. The user's own rights are checked where it is acted on.
func (c *client) permits(r request) bool {
	grant := c.grant()
	if grant == nil {
		return true
	}
	right := needs[r.Type]
	entering := r.Type == "call" || r.Type == "accept"
	if right != "" && !grant.Has(right) || entering && (r.Anonymous && !grant.Has(store.RightAnonymous) || r.Dispatcher && !c.dispatcher) {
		return false
	}
	if right == "" && r.Type != "call" && r.Type != "emergency" {
		return true // it is about the page's own legs, or its answer is narrowed
	}
	for _, group := range c.groupsIn(r) {
		if !grant.Covers(group) {
			return false
		}
	}
	return true
}

// groupsIn returns the groups that a message acts on, with "" for anything private.
func (c *client) groupsIn(r request) (groups []string) {
	core := c.gateway.core
	switch _, toGroup := core.Directory().Groups[r.To]; {
	case r.Type == "text" && toGroup:
		return []string{r.To}
	case r.Type == "text":
		return []string{""}
	case r.Type == "emergency" || r.Type == "call" && r.Session == "":
		return []string{r.Group}
	case r.Type == "acknowledge" || r.Type == "clear":
		for _, e := range c.gateway.alarms.list() {
			if e.ID == r.Emergency {
				groups = append(groups, e.Group)
			}
		}
		return groups
	}
	named := map[string]bool{r.Session: true}
	for _, id := range r.Sessions {
		named[id] = true
	}
	for _, s := range core.Sessions() {
		if named[s.ID] {
			groups = append(groups, s.Group)
		}
	}
	return groups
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
	return nil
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
			l.participant.Leave()
		} else if !p.Grant.Has(store.RightTalk) {
			l.cut(reasonOther)
		}
	}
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
			if c.reachable && !c.concealed && c.permits(r) && (c.dispatcher || !r.Dispatcher) {
				l, _ = c.newLeg() // another of their pages may have room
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
