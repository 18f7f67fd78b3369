package gateway

import (
	"context"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
)

// maxPending limits the commands that one page has under way.
const maxPending = 64

// handle acts on a message from the page.
//
// A command that is answered with c.reply has run on the client's goroutine, in the order that it came.
// One that may ring or wait for the disk goes to runSlow, so that a press never waits behind it.
func (c *client) handle(r message.Request) {
	g := c.gateway
	switch m := r.Body.(type) {
	// The page's own connection.
	case message.Alive:
		c.alive(m)
		c.reply(r.ID, nil)
	case message.Got:
		c.channel.confirm(m.Seq)
		c.reply(r.ID, nil)
	case message.Answer:
		c.reply(r.ID, c.answer(m))
	case message.Renew:
		c.reply(r.ID, c.renew(m))
	case message.Identify:
		runSlow(c, r.ID, m, g.identify)
	case message.Bye:
		c.stop(errBye)

	// The page's own legs.
	case message.Call:
		c.call(r.ID, m)
	case message.Cancel:
		c.cancel(m)
		c.reply(r.ID, nil)
	case message.Ringing:
		c.reply(r.ID, c.reportRinging(m))
	case message.Accept:
		c.reply(r.ID, c.accept(m))
	case message.Decline:
		c.reply(r.ID, c.decline(m))
	case message.Press:
		c.reply(r.ID, c.press(m))
	case message.Release:
		c.release(m)
		c.reply(r.ID, nil)
	case message.Leave:
		c.leave(m)
		c.reply(r.ID, nil)

	// Running calls.
	case message.Invite:
		c.reply(r.ID, g.invite(c.actor(), m))
	case message.TakeFloor:
		c.reply(r.ID, g.service.Calls.TakeFloor(c.actor(), m.Session))
	case message.Patch:
		c.reply(r.ID, g.service.Calls.Patch(c.actor(), m.Sessions))
	case message.Unpatch:
		c.reply(r.ID, g.service.Calls.Unpatch(c.actor(), m.Session))
	case message.Expel:
		runSlow(c, r.ID, m, g.expel)
	case message.Transfer:
		runSlow(c, r.ID, m, g.transfer)
	case message.Alert:
		runSlow(c, r.ID, m, g.alert)

	// Emergencies.
	case message.RaiseEmergency:
		c.raiseEmergency(r.ID, m)
	case message.Acknowledge:
		runSlow(c, r.ID, m, g.acknowledgeEmergency)
	case message.Clear:
		runSlow(c, r.ID, m, g.clearEmergency)
	case message.SharePosition:
		runSlow(c, r.ID, m, g.sharePosition)

	// Messages, and what is stored.
	case message.SendText:
		runSlow(c, r.ID, m, g.sendText)
	case message.Received:
		c.reply(r.ID, c.received(m))
	case message.SearchActivity:
		runSlow(c, r.ID, m, g.searchActivity)
	case message.ListMissed:
		runSlow(c, r.ID, m, g.listMissed)
	case message.OfferTake:
		runSlow(c, r.ID, m, g.offerTake)
	case message.ListContacts:
		runSlow(c, r.ID, m, g.listContacts)
	case message.Load:
		runSlow(c, r.ID, m, g.loadPreference)
	case message.Save:
		runSlow(c, r.ID, m, g.savePreference)

	// Web Push.
	case message.PushKey:
		result, err := c.pushKey()
		c.replyWith(r.ID, result, err)
	case message.PushSubscribe:
		c.subscribeToPush(r.ID, m)
	case message.PushUnsubscribe:
		c.unsubscribeFromPush(r.ID, m)

	case message.Hello:
		c.reply(r.ID, message.UnknownType("hello")) // it can only come first
	case nil:
		c.reply(r.ID, r.Err)
	default:
		c.reply(r.ID, message.BadRequest("This server cannot act on a %T.", m))
	}
}

// reply answers a request whose result has no fields.
func (c *client) reply(id int, err error) { c.replyWith(id, nil, err) }

// replyWith answers a request that has an id. An error is reported even without one.
func (c *client) replyWith(id int, result any, err error) {
	if err != nil {
		c.socket.send(message.EncodeResult(id, message.Failure{Error: problemOf(err)}))
	} else if id != 0 {
		c.socket.send(message.EncodeResult(id, result))
	}
}

// replyLater returns what answers a request later. Ids mean nothing on another socket, so that gets no answer.
func (c *client) replyLater(id int) func(result any, err error) {
	asker := c.socket
	return func(result any, err error) {
		if c.socket == asker {
			c.replyWith(id, result, err)
		}
	}
}

// runSlow runs a command on a goroutine of its own, as the actor that the page is now, and answers it.
func runSlow[M any](c *client, id int, m M, command func(context.Context, service.Actor, M) (result any, err error)) {
	actor := c.actor()
	c.inBackground(func() (any, error) { return command(c.ctx, actor, m) }, c.replyLater(id))
}

// inBackground runs work on a goroutine of its own, and then done on the client's.
func (c *client) inBackground(work func() (result any, err error), done func(result any, err error)) {
	if c.pending >= maxPending {
		done(nil, errTooManyRequests)
		return
	}
	c.pending++
	c.gateway.running.Go(func() {
		result, err := work()
		c.post(func() {
			c.pending--
			done(result, err)
		})
	})
}
