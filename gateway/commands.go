package gateway

import (
	"context"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

// maxPending limits the commands that one page has under way.
const maxPending = 64

// handle acts on a message from the page.
func (c *client) handle(r request) {
	var err error
	switch core := c.gateway.core; {
	case r.fault != nil:
		err = r.fault
	case r.Type == "alive":
		c.alive(r.Hearing)
	case r.Type == "answer":
		err = c.answer(r)
	case r.Type == "press" || r.Type == "release" || r.Type == "leave":
		err = c.handleInCall(r)
	case r.Type == "ringing" || r.Type == "accept" || r.Type == "decline":
		err = c.handleInvitation(r)
	case r.Type == "cancel":
		if cancel := c.calls[r.Call]; cancel != nil {
			cancel()
		}
	case r.Type == "invite":
		_, err = core.Invite(c.user, r.Session, r.Users, pocserver.Content{})
	case r.Type == "contacts":
		contacts, err := c.contacts(r.Group)
		c.reply(r, fields{"contacts": contacts}, err)
		return
	case r.Type == "call":
		c.call(r)
		return
	case r.Type == "expel":
		c.later(r, func(ctx context.Context) (fields, error) {
			removed, err := core.Expel(ctx, c.user, r.Session, pocserver.Target{IDs: r.Users, Anonymous: r.Anonymous, All: r.All})
			return fields{"removed": participantViews(removed)}, err
		}, nil)
		return
	case r.Type == "transfer":
		c.later(r, func(ctx context.Context) (fields, error) { return nil, core.Transfer(ctx, c.user, r.Session, r.To) }, nil)
		return
	default:
		err = badRequest("There is no message of type %.40q.", r.Type)
	}
	c.reply(r, nil, err)
}

// reply answers a request that has an id. Errors are reported even without one.
func (c *client) reply(r request, result fields, err error) {
	switch {
	case err != nil:
		c.send("result", fields{"id": r.ID, "error": problemOf(err)})
	case r.ID != 0:
		if result == nil {
			result = fields{}
		}
		result["id"] = r.ID
		c.send("result", result)
	}
}

// later runs a command that may take time, so that keys do not wait behind it.
// done, if given, runs on the client's goroutine before the reply.
func (c *client) later(r request, command func(context.Context) (fields, error), done func(error)) {
	asker := c.socket
	finish := func(result fields, err error) {
		c.pending--
		if done != nil {
			done(err)
		}
		if c.socket == asker { // ids mean nothing on another socket
			c.reply(r, result, err)
		}
	}
	if c.pending++; c.pending > maxPending {
		finish(nil, errTooManyRequests)
		return
	}
	c.gateway.running.Go(func() {
		result, err := command(c.ctx)
		c.post(func() { finish(result, err) })
	})
}

func (c *client) handleInCall(r request) error {
	l := c.legs[r.Session]
	switch {
	case l == nil && r.Type == "press":
		return errNotInCall
	case l == nil: // the call ended as the page let go
	case r.Type == "press":
		c.answered = time.Now()
		l.press(r)
	case r.Type == "release":
		l.release()
	default:
		l.participant.Leave()
	}
	return nil
}

func (c *client) call(r request) {
	if !c.reachable {
		c.reply(r, nil, errNoPath)
		return
	}
	if r.ID == 0 || c.calls[r.ID] != nil {
		c.reply(r, nil, badRequest("A call needs an id of its own."))
		return
	}
	l, err := c.newLeg()
	if err != nil {
		c.reply(r, nil, err)
		return
	}
	ctx, cancel := context.WithCancel(c.ctx)
	c.calls[r.ID] = cancel
	call := pocserver.Call{From: c.user, Session: r.Session, Group: r.Group, Users: r.Users, Terms: terms(r.Anonymous, r.Dispatcher)}
	// A page has no say in QoE, so it offers what the group asks for.
	call.QoE = c.gateway.core.Directory().Groups[r.Group].QoE
	c.later(r, func(context.Context) (fields, error) {
		p, err := c.gateway.core.Call(ctx, call, l)
		if err != nil {
			return nil, err
		}
		return fields{"session": p.Session.ID}, nil
	}, func(err error) {
		cancel()
		delete(c.calls, r.ID)
		if err != nil {
			l.freeSlot()
		}
	})
}
