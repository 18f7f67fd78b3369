package gateway

import (
	"context"
	"log/slog"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
)

// maxTextID is well above the length of a message's id.
const maxTextID = 64

func (g *Gateway) sendText(ctx context.Context, a service.Actor, m message.SendText) (any, error) {
	_, err := g.service.Messages.Send(ctx, a, m.To, m.Text)
	return nil, err
}

func (c *client) received(m message.Received) error {
	if len(m.Message) > maxTextID {
		return message.BadRequest("That is not the id of a message.")
	}
	return c.gateway.service.Messages.Confirm(c.actor(), m.Message)
}

func textOf(t pocserver.Text) message.Text {
	return message.Text{Message: t.ID, From: message.Identity(t.From), Group: t.Group, Text: t.Body, Time: t.Time}
}

// deliverText reaches pages with no media path too, which are no endpoints and need text the most.
func (g *Gateway) deliverText(e pocserver.Event) {
	if e.Type != pocserver.TextStored {
		return
	}
	encoded := message.Encode(textOf(e.Text))
	for _, c := range g.clients.of(e.Text.Readers...) {
		c.post(func() {
			if c.actor().MayRead(e.Text) {
				c.socket.send(encoded)
			}
		})
	}
}

// sendMissedTexts gives a page the messages that no device of its user's has had, and those sent since it was last in touch.
func (c *client) sendMissedTexts(since time.Time) {
	asker, actor := c.socket, c.actor()
	c.gateway.running.Go(func() {
		texts, err := c.gateway.service.Activity.MissedMessages(c.ctx, actor, since)
		if err != nil && c.ctx.Err() == nil {
			slog.Error("cannot read the messages that a user has missed", "user", c.user, "error", err)
		}
		c.post(func() {
			if c.socket != asker {
				return
			}
			for _, t := range texts {
				c.sendMissedText(t)
			}
		})
	})
}

func (c *client) sendMissedText(t pocserver.Text) {
	if !c.actor().MayRead(t) {
		return // the page has renewed its token meanwhile
	}
	sender := t.From.ID
	if pocserver.IsOperator(sender) {
		sender = "conference"
	}
	m := textOf(t)
	m.From.Address = "sip:" + sender + "@" + c.gateway.sessions.Settings().Domain
	m.Missed = true
	c.send(m)
}
