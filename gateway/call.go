package gateway

import (
	"context"
	"errors"

	"github.com/talkburst/talkburst/pocserver"
)

// call places a call that the page has asked for.
func (c *client) call(r request) {
	switch {
	case !c.reachable:
		c.reply(r, nil, errNoPath)
	case r.ID == 0 || c.calls[r.ID] != nil:
		c.reply(r, nil, badRequest("A call needs an id of its own."))
	default:
		c.place(r, c.replier(r))
	}
}

// place starts or joins a call, and runs done when it stands or has failed. A call with an id can be cancelled.
func (c *client) place(r request, done func(fields, error)) {
	l, err := c.newLeg(pocserver.Session{ID: r.Session, Group: r.Group})
	if err != nil {
		done(nil, err)
		return
	}
	ctx, cancel := context.WithCancel(c.ctx)
	l.cancel = cancel
	if r.ID != 0 {
		c.calls[r.ID] = cancel
	}
	c.inBackground(func(context.Context) (fields, error) {
		p, err := c.gateway.core.Call(ctx, c.callFor(r), l)
		if errors.Is(err, context.Canceled) {
			return nil, errCancelled
		}
		if err != nil {
			return nil, err
		}
		return fields{"session": p.Session.ID}, nil
	}, func(result fields, err error) {
		cancel()
		delete(c.calls, r.ID)
		if err != nil {
			l.freeSlot()
		}
		done(result, err)
	})
}

func (c *client) cancel(r request) error {
	if cancel := c.calls[r.Call]; cancel != nil {
		cancel()
	}
	return nil
}

func (c *client) callFor(r request) pocserver.Call {
	return pocserver.Call{
		From: c.user, Session: r.Session, Group: r.Group, Users: r.Users, Terms: terms(r.Anonymous, r.Dispatcher),
		QoE: c.gateway.core.Directory().Groups[r.Group].QoE, // a page has no say, so it offers what the group asks for
	}
}
