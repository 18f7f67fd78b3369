package gateway

import "github.com/talkburst/talkburst/gateway/internal/message"

// sendPresence tells a console what has changed among the members of the groups that it dispatches.
func (c *client) sendPresence() {
	if !c.console || c.socket == nil {
		return
	}
	now := c.gateway.service.Presence.SeenBy(c.actor())
	changed := make(map[string]*message.UserPresence)
	for user, p := range now {
		if c.presence[user] != p {
			changed[user] = &message.UserPresence{Availability: p.Availability, Position: message.Position(p.Position), Faults: p.Faults.Codes()}
		}
	}
	for user := range c.presence {
		if _, stays := now[user]; !stays {
			changed[user] = nil
		}
	}
	c.presence = now
	if len(changed) > 0 {
		c.send(message.Presence{Changed: changed})
	}
}
