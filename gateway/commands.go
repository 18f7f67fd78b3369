package gateway

import (
	"context"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// maxPending limits the commands that one page has under way.
const maxPending = 64

// command is what a type of message from a page does, and which tokens may send it.
type command struct {
	rule rule
	run  func(*client, request)
}

var commands = map[string]command{
	"alive":    {anyToken, quick((*client).alive)},
	"answer":   {anyToken, quick((*client).answer)},
	"renew":    {anyToken, quick((*client).renew)},
	"bye":      {anyToken, func(c *client, _ request) { c.stop(errBye) }},
	"identify": {anyToken, slow(identify)},
	"load":     {anyToken, slow(loadPreference)},
	"save":     {anyToken, slow(savePreference)},
	"contacts": {anyToken, slow(contacts)},
	"activity": {anyToken, slow(searchActivity)},
	"position": {anyToken, slow(locate)},

	"call":    {(*client).mayCall, (*client).call},
	"cancel":  {anyToken, quick((*client).cancel)},
	"ringing": {anyToken, quick((*client).handleInvitation)},
	"accept":  {(*client).mayAccept, quick((*client).handleInvitation)},
	"decline": {anyToken, quick((*client).handleInvitation)},
	"press":   {anyToken, quick((*client).handleInCall)}, // a token that may not talk gets a deny
	"release": {anyToken, quick((*client).handleInCall)},
	"leave":   {anyToken, quick((*client).handleInCall)},

	"invite":     {inSessions(store.RightInvite), quick((*client).invite)},
	"expel":      {inSessions(store.RightExpel), slow(expel)},
	"take-floor": {inSessions(store.RightExpel), quick((*client).takeFloor)},
	"patch":      {inSessions(store.RightDispatch), quick((*client).patch)},
	"unpatch":    {inSessions(store.RightDispatch), quick((*client).unpatch)},
	"transfer":   {inSessions(store.RightDispatch), slow(transfer)},
	"alert":      {inSessions(store.RightDispatch), slow(alert)},

	"text":        {(*client).mayWrite, slow(sendText)},
	"received":    {anyToken, quick((*client).received)},
	"emergency":   {(*client).mayRaiseEmergency, (*client).emergency},
	"acknowledge": {(*client).mayAttendEmergency, slow(acknowledgeEmergency)},
	"clear":       {(*client).mayAttendEmergency, slow(clearEmergency)},
}

// quick commands run on the client's goroutine, in the order they came.
func quick(f func(*client, request) error) func(*client, request) {
	return func(c *client, r request) { c.reply(r, nil, f(c, r)) }
}

// slow commands may ring or wait for the disk, so each has a goroutine and keys do not wait behind them.
func slow(f func(ctx context.Context, g *Gateway, user string, r request) (fields, error)) func(*client, request) {
	return func(c *client, r request) {
		r.grant = c.grant()
		c.later(r, func(ctx context.Context) (fields, error) { return f(ctx, c.gateway, c.user, r) })
	}
}

// handle acts on a message from the page.
func (c *client) handle(r request) {
	switch cmd, known := commands[r.Type]; {
	case r.fault != nil:
		c.reply(r, nil, r.fault)
	case !known:
		c.reply(r, nil, badRequest("There is no message of type %.40q.", r.Type))
	case !c.permits(cmd, r):
		c.reply(r, nil, errNotGranted)
	default:
		cmd.run(c, r)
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

// later runs a command that may take time, and answers it.
func (c *client) later(r request, command func(context.Context) (fields, error)) {
	c.inBackground(command, c.replier(r))
}

// replier returns what answers a request later. Ids mean nothing on another socket, so that gets no answer.
func (c *client) replier(r request) func(fields, error) {
	asker := c.socket
	return func(result fields, err error) {
		if c.socket == asker {
			c.reply(r, result, err)
		}
	}
}

// inBackground runs work on a goroutine of its own, and then done on the client's.
func (c *client) inBackground(work func(context.Context) (fields, error), done func(fields, error)) {
	if c.pending >= maxPending {
		done(nil, errTooManyRequests)
		return
	}
	c.pending++
	c.gateway.running.Go(func() {
		result, err := work(c.ctx)
		c.post(func() {
			c.pending--
			done(result, err)
		})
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

func (c *client) invite(r request) error {
	_, err := c.gateway.core.Invite(c.user, r.Session, r.Users, pocserver.Content{})
	return err
}

func (c *client) takeFloor(r request) error { return c.gateway.core.TakeFloor(c.user, r.Session) }
func (c *client) patch(r request) error     { return c.gateway.core.Patch(c.user, r.Sessions) }
func (c *client) unpatch(r request) error   { return c.gateway.core.Unpatch(c.user, r.Session) }

func expel(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
	removed, err := g.core.Expel(ctx, user, r.Session, pocserver.Target{IDs: r.Users, Anonymous: r.Anonymous, All: r.All})
	return fields{"removed": participantViews(removed)}, err
}

func transfer(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
	return nil, g.core.Transfer(ctx, user, r.Session, r.To)
}

func alert(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
	return nil, g.core.Alert(ctx, user, r.Session)
}

func sendText(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
	_, err := g.core.SendText(ctx, user, r.To, r.Text)
	return nil, err
}

func acknowledgeEmergency(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
	return nil, g.alarms.after(g.store.AcknowledgeEmergency(ctx, user, r.Emergency))
}

func clearEmergency(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
	return nil, g.alarms.after(g.store.ClearEmergency(ctx, user, r.Emergency))
}

func loadPreference(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
	value, err := g.store.Preference(ctx, user, r.Key)
	return fields{"value": value}, err
}

func savePreference(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
	return nil, g.store.SetPreference(ctx, user, r.Key, r.Value)
}
