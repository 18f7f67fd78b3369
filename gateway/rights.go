package gateway

import (
	"slices"

	"github.com/talkburst/talkburst/store"
)

// A rule says whether a page's token allows a message. The user's own rights are checked where the message is acted on.
type rule func(*client, request) bool

// permits refuses a token any command that has no rule.
func (c *client) permits(cmd command, r request) bool {
	if c.grant() == nil {
		return true
	}
	return cmd.rule != nil && cmd.rule(c, r)
}

// anyToken is the rule for a message about the page's own connection and legs, or one whose answer is narrowed to the token.
func anyToken(*client, request) bool { return true }

// inSessions is the rule for a message that needs a right, and acts on the sessions that it names.
func inSessions(right string) rule {
	return func(c *client, r request) bool {
		return c.grant().Has(right) && c.coversSessions(append([]string{r.Session}, r.Sessions...))
	}
}

// coversSessions passes over a session that does not exist, for the command to say so.
func (c *client) coversSessions(ids []string) bool {
	for _, s := range c.gateway.core.Sessions() {
		if slices.Contains(ids, s.ID) && !c.grant().Covers(s.Group) {
			return false
		}
	}
	return true
}

func (c *client) mayCall(r request) bool {
	switch {
	case c.grant() == nil:
		return true
	case !c.mayAccept(r):
		return false
	case r.Session != "":
		return c.coversSessions([]string{r.Session})
	}
	return c.grant().Covers(r.Group)
}

// mayAccept checks only the terms, as a page is never invited to a call that its token does not cover.
func (c *client) mayAccept(r request) bool {
	if r.Anonymous && !c.grant().Has(store.RightAnonymous) {
		return false
	}
	return !r.Dispatcher || c.dispatcher
}

func (c *client) mayWrite(r request) bool {
	group := ""
	if _, toGroup := c.gateway.core.Directory().Groups[r.To]; toGroup {
		group = r.To
	}
	return c.grant().Has(store.RightTalk) && c.grant().Covers(group)
}

func (c *client) mayRaiseEmergency(r request) bool { return c.grant().Covers(r.Group) }

func (c *client) mayAttendEmergency(r request) bool {
	for _, e := range c.gateway.alarms.list() {
		if e.ID == r.Emergency && !c.grant().Covers(e.Group) {
			return false
		}
	}
	return c.grant().Has(store.RightDispatch)
}
