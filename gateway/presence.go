package gateway

import "github.com/talkburst/talkburst/pocserver"

type presenceView struct {
	Availability pocserver.Availability `json:"availability"`
	Position     positionView           `json:"position,omitzero"`
	Faults       []string               `json:"faults,omitempty"`
}

// sendPresence tells a console what has changed among the members of the groups that it dispatches.
func (c *client) sendPresence() {
	if !c.dispatcher || c.socket == nil {
		return
	}
	core := c.gateway.core
	all, directory, now := core.Presence(), c.directory(), make(map[string]pocserver.Presence)
	for name, group := range directory.Groups {
		if directory.Dispatches(c.user, name) {
			for user := range group.Members {
				if p, ok := all[user]; ok {
					now[user] = p
				}
			}
		}
	}
	changed := make(map[string]*presenceView)
	for user, p := range now {
		if c.presence[user] != p {
			changed[user] = &presenceView{p.Availability, positionView(p.Position), p.Faults.Codes()}
		}
	}
	for user := range c.presence {
		if _, ok := now[user]; !ok {
			changed[user] = nil
		}
	}
	if c.presence = now; len(changed) > 0 {
		c.send("presence", fields{"changed": changed})
	}
}
