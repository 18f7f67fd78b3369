package service

import "github.com/talkburst/talkburst/pocserver"

// presenceCore is what Presence needs of the sessions.
type presenceCore interface {
	directorySource
	Presence() map[string]pocserver.Presence
	PresenceOf(user string) pocserver.Presence
}

// Presence says who is online, where they are, and what is wrong with their equipment.
type Presence struct {
	core presenceCore
}

// SeenBy returns, by user, the presence of the members of the groups that the actor oversees.
// An operator sees everyone's.
func (p *Presence) SeenBy(a Actor) map[string]pocserver.Presence {
	if a.isOperator() {
		return p.core.Presence()
	}
	directory := p.core.Directory()
	seen := make(map[string]pocserver.Presence)
	for name, group := range directory.Groups {
		if !a.oversees(directory, name) {
			continue
		}
		for user := range group.Members {
			if presence := p.core.PresenceOf(user); presence.Availability != pocserver.Offline {
				seen[user] = presence
			}
		}
	}
	return seen
}
