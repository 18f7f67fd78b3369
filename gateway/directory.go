package gateway

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	"github.com/talkburst/talkburst/pocserver"
)

const maxContacts = 5000

type groupView struct {
	ID   string         `json:"id"`
	Name string         `json:"name"`
	Kind pocserver.Kind `json:"kind"`
	// The user's rights in it.
	Dispatcher bool `json:"dispatcher"`
	Anonymous  bool `json:"anonymous"`
	Invite     bool `json:"invite"`
	Expel      bool `json:"expel"`
	ListenOnly bool `json:"listenOnly"`
}

type contactView struct {
	ID         string `json:"id"`
	Name       string `json:"name"`
	Dispatcher bool   `json:"dispatcher,omitempty"`
}

// sendDirectory tells the page who it is and what its groups are, if that has
// changed, and lets a dispatcher's page watch the calls of those it dispatches.
func (c *client) sendDirectory() {
	if c.socket == nil {
		return
	}
	directory := c.gateway.core.Directory()
	groups := []groupView{}
	var dispatched []string
	for _, g := range directory.Groups {
		if r, ok := g.Members[c.user]; ok {
			r.Dispatcher = r.Dispatcher && g.Kind == pocserver.Dispatch
			groups = append(groups, groupView{g.Name, cmp.Or(g.DisplayName, g.Name), g.Kind, r.Dispatcher, r.Anonymous, r.Invite, r.Expel, r.ListenOnly})
			if r.Dispatcher && c.dispatcher {
				dispatched = append(dispatched, g.Name)
			}
		}
	}
	order := []pocserver.Kind{pocserver.Dispatch, pocserver.Prearranged, pocserver.Chat}
	slices.SortFunc(groups, func(a, b groupView) int {
		return cmp.Or(slices.Index(order, a.Kind)-slices.Index(order, b.Kind), cmp.Compare(a.ID, b.ID))
	})
	user := directory.Users[c.user]
	message := encode("directory", fields{"user": contactOf(user), "role": user.Role, "groups": groups})
	if !bytes.Equal(message, c.directory) {
		c.directory = message
		c.socket.send(message)
		c.gateway.rosters.watchGroups(c.socket, dispatched)
	}
}

func contactOf(u pocserver.User) contactView {
	return contactView{ID: u.Name, Name: cmp.Or(u.DisplayName, u.Name)}
}

// contacts lists the other members of one of the user's groups, or of them all.
// It says nothing of who is online: set beside a roster, that would unmask an alias.
func (c *client) contacts(group string) ([]contactView, error) {
	directory := c.gateway.core.Directory()
	found := make(map[string]contactView)
	for _, g := range directory.Groups {
		if _, member := g.Members[c.user]; !member || group != "" && g.Name != group {
			continue
		}
		for user, rights := range g.Members {
			contact := contactOf(directory.Users[user])
			contact.Dispatcher = found[user].Dispatcher || rights.Dispatcher && g.Kind == pocserver.Dispatch
			found[user] = contact
		}
	}
	if len(found) == 0 && group != "" {
		return nil, pocserver.ErrNotMember
	}
	delete(found, c.user)
	contacts := slices.AppendSeq([]contactView{}, maps.Values(found))
	slices.SortFunc(contacts, func(a, b contactView) int { return cmp.Compare(a.ID, b.ID) })
	return contacts[:min(len(contacts), maxContacts)], nil
}
