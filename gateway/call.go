package gateway

import (
	"context"
	"errors"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
)

// callFor returns the call that a page's request amounts to.
func (g *Gateway) callFor(m message.Call) pocserver.Call {
	return pocserver.Call{
		Session: m.Session, Group: m.Group, Users: m.Users, Terms: terms(m.Anonymous, m.Dispatcher),
		QoE: g.sessions.Directory().Groups[m.Group].QoE, // a page has no say, so it offers what the group asks for
	}
}

// checkCall returns the refusal of a call that the page may not make.
func (c *client) checkCall(m message.Call) error {
	// A token's page said in its hello whether it is a console, and was then given only what that needs.
	if m.Dispatcher && !c.console && c.apiKey != "" {
		return service.ErrNotGranted
	}
	return c.gateway.service.Calls.CheckCall(c.actor(), c.gateway.callFor(m))
}

// call places a call that the page has asked for.
func (c *client) call(id int, m message.Call) {
	if err := c.checkCall(m); err != nil {
		c.reply(id, err)
		return
	}
	if !c.reachable {
		c.reply(id, errNoPath)
		return
	}
	if id == 0 || c.calls[id] != nil {
		c.reply(id, message.BadRequest("A call needs an id of its own."))
		return
	}
	c.place(id, m, c.replyLater(id))
}

// place starts or joins a call, and runs done when the page is in it or it has failed.
// A call whose id is not 0 can be cancelled.
func (c *client) place(id int, m message.Call, done func(result any, err error)) {
	l, err := c.newLeg(pocserver.Session{ID: m.Session, Group: m.Group})
	if err != nil {
		done(nil, err)
		return
	}
	ctx, cancel := context.WithCancel(c.ctx)
	l.cancel = cancel
	if id != 0 {
		c.calls[id] = cancel
	}
	actor := c.actor()
	work := func() (any, error) {
		p, err := c.gateway.service.Calls.Call(ctx, actor, c.gateway.callFor(m), l)
		if errors.Is(err, context.Canceled) {
			return nil, errCancelled
		}
		if err != nil {
			return nil, err
		}
		return message.CallResult{Session: p.Session.ID}, nil
	}
	c.inBackground(work, func(result any, err error) {
		cancel()
		delete(c.calls, id)
		if err != nil {
			l.freeSlot()
		}
		done(result, err)
	})
}

func (c *client) cancel(m message.Cancel) {
	if cancel := c.calls[m.Call]; cancel != nil {
		cancel()
	}
}

// leave does nothing if the call has ended meanwhile.
func (c *client) leave(m message.Leave) {
	if l := c.legs[m.Session]; l != nil {
		l.participant.Leave()
	}
}

// Place makes a call from one of a user's connected pages, as if they had asked for it there.
func (g *Gateway) Place(ctx context.Context, user, group string, users []string) (pocserver.Session, error) {
	directory := g.sessions.Directory()
	m := message.Call{Group: group, Users: users, Dispatcher: directory.Groups[group].Kind == pocserver.Dispatch}
	if m.Dispatcher && !directory.Dispatches(user, group) {
		return pocserver.Session{}, pocserver.ErrNotDispatcher
	}
	for _, c := range g.clients.of(user) {
		l := c.awaitLegFor(m)
		if l == nil {
			continue // another of their pages may suit
		}
		p, err := g.service.Calls.Call(ctx, c.actor(), g.callFor(m), l)
		if err != nil {
			c.post(l.freeSlot)
			return pocserver.Session{}, err
		}
		return p.Session, nil
	}
	return pocserver.Session{}, errNotConnected
}

// awaitLegFor is legFor from another goroutine.
func (c *client) awaitLegFor(m message.Call) *leg {
	offered := make(chan *leg, 1)
	c.post(func() { offered <- c.legFor(m) })
	select {
	case l := <-offered:
		return l
	case <-c.ctx.Done():
		return nil
	}
}

// legFor returns a leg for a call that someone else makes in the page's name, or nil if the page cannot take it.
func (c *client) legFor(m message.Call) *leg {
	if !c.takesCalls() || c.checkCall(m) != nil {
		return nil
	}
	if c.concealed {
		return nil // someone who means to be anonymous is not put into a call under their name
	}
	if m.Dispatcher && !c.console {
		return nil
	}
	l, _ := c.newLeg(pocserver.Session{Group: m.Group}) // nil if the page has no room
	return l
}
