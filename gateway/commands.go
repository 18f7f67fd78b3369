package gateway

import (
	"context"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

// maxPending limits the commands that one page has under way.
const maxPending = 64

// quickCommands run on the client's goroutine, in the order they came.
var quickCommands = map[string]func(*client, request) error{
	"alive":   (*client).alive,
	"answer":  (*client).answer,
	"renew":   (*client).renew,
	"press":   (*client).handleInCall,
	"release": (*client).handleInCall,
	"leave":   (*client).handleInCall,
	"ringing": (*client).handleInvitation,
	"accept":  (*client).handleInvitation,
	"decline": (*client).handleInvitation,
	"cancel": func(c *client, r request) error {
		if cancel := c.calls[r.Call]; cancel != nil {
			cancel()
		}
		return nil
	},
	"invite": func(c *client, r request) error {
		_, err := c.gateway.core.Invite(c.user, r.Session, r.Users, pocserver.Content{})
		return err
	},
	"take-floor": func(c *client, r request) error { return c.gateway.core.TakeFloor(c.user, r.Session) },
	"patch":      func(c *client, r request) error { return c.gateway.core.Patch(c.user, r.Sessions) },
	"unpatch":    func(c *client, r request) error { return c.gateway.core.Unpatch(c.user, r.Session) },
}

// slowCommands may ring or wait for the disk, so each has a goroutine and keys do not wait behind them.
var slowCommands = map[string]func(ctx context.Context, g *Gateway, user string, r request) (fields, error){
	"contacts": contacts,
	"activity": searchActivity,
	"position": locate,
	"expel": func(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
		removed, err := g.core.Expel(ctx, user, r.Session, pocserver.Target{IDs: r.Users, Anonymous: r.Anonymous, All: r.All})
		return fields{"removed": participantViews(removed)}, err
	},
	"transfer": func(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
		return nil, g.core.Transfer(ctx, user, r.Session, r.To)
	},
	"alert": func(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
		return nil, g.core.Alert(ctx, user, r.Session)
	},
	"text": func(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
		_, err := g.core.SendText(ctx, user, r.To, r.Text)
		return nil, err
	},
	"acknowledge": func(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
		return nil, g.alarms.after(g.store.AcknowledgeEmergency(ctx, user, r.Emergency))
	},
	"clear": func(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
		return nil, g.alarms.after(g.store.ClearEmergency(ctx, user, r.Emergency))
	},
	"load": func(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
		value, err := g.store.Preference(ctx, user, r.Key)
		return fields{"value": value}, err
	},
	"save": func(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
		return nil, g.store.SetPreference(ctx, user, r.Key, r.Value)
	},
}

// handle acts on a message from the page.
func (c *client) handle(r request) {
	switch quick, slow := quickCommands[r.Type], slowCommands[r.Type]; {
	case r.fault != nil:
		c.reply(r, nil, r.fault)
	case !c.permits(r):
		c.reply(r, nil, errNotGranted)
	case quick != nil:
		c.reply(r, nil, quick(c, r))
	case slow != nil:
		r.grant = c.grant()
		c.later(r, func(ctx context.Context) (fields, error) { return slow(ctx, c.gateway, c.user, r) }, nil)
	case r.Type == "call":
		c.call(r)
	case r.Type == "emergency":
		c.emergency(r)
	default:
		c.reply(r, nil, badRequest("There is no message of type %.40q.", r.Type))
	}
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
	c.later(r, func(context.Context) (fields, error) {
		p, err := c.gateway.core.Call(ctx, c.callFor(r), l)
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

func (c *client) callFor(r request) pocserver.Call {
	return pocserver.Call{
		From: c.user, Session: r.Session, Group: r.Group, Users: r.Users, Terms: terms(r.Anonymous, r.Dispatcher),
		QoE: c.gateway.core.Directory().Groups[r.Group].QoE, // a page has no say, so it offers what the group asks for
	}
}
