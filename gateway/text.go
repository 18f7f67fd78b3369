package gateway

import (
	"log/slog"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// maxTextID is well above the length of a message's id.
const maxTextID = 64

func textMessage(t pocserver.Text, missed bool) []byte {
	return encode("text", fields{"message": t.ID, "from": identity(t.From), "group": t.Group, "text": t.Body, "time": t.Time, "missed": missed})
}

func (c *client) mayRead(t pocserver.Text) bool {
	grant := c.grant()
	return grant.Covers(t.Group) && (!t.Restricted || grant.Has(store.RightDispatch))
}

// deliverText reaches pages with no media path too, which are no endpoints and need text the most.
func (g *Gateway) deliverText(e pocserver.Event) {
	if e.Type != pocserver.TextStored {
		return
	}
	message := textMessage(e.Text, false)
	for _, c := range g.clientsOf(e.Text.Readers...) {
		c.post(func() {
			if c.mayRead(e.Text) {
				c.socket.send(message)
			}
		})
	}
}

// sendMissedTexts gives a page the messages that no device of its user's has had, and those sent since it was last in touch.
func (c *client) sendMissedTexts(since time.Time) {
	g, asker := c.gateway, c.socket
	g.running.Go(func() {
		texts, err := g.store.MissedTexts(c.ctx, c.user, since)
		if err != nil && c.ctx.Err() == nil {
			slog.Error("cannot read the messages that a user has missed", "user", c.user, "error", err)
		}
		c.post(func() {
			if c.socket != asker {
				return
			}
			for _, t := range texts {
				if c.mayRead(t) && c.stillReads(t) {
					t.From.Address = g.addressOf(t.From.ID)
					asker.send(textMessage(t, true))
				}
			}
		})
	})
}

// stillReads reports whether the user has kept the rights by which a message was for them.
func (c *client) stillReads(t pocserver.Text) bool {
	if t.Group == "" {
		return true
	}
	rights, member := c.gateway.core.Directory().Groups[t.Group].Members[c.user]
	return member && (!t.Restricted || rights.Dispatcher)
}

func (g *Gateway) addressOf(sender string) string {
	if pocserver.IsOperator(sender) {
		sender = "conference"
	}
	return "sip:" + sender + "@" + g.core.Settings().Domain
}

func (c *client) received(r request) error {
	if len(r.Message) > maxTextID {
		return badRequest("That is not the id of a message.")
	}
	c.gateway.core.TextReceived(r.Message, c.user)
	return nil
}
