package gateway

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const maxContacts = 5000

type groupView struct {
	ID       string         `json:"id"`
	Name     string         `json:"name"`
	Kind     pocserver.Kind `json:"kind"`
	Record   bool           `json:"record"`
	Incident string         `json:"incident,omitempty"`
	// The user's rights in it.
	Dispatches bool `json:"dispatches"`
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
	directory, grant := c.directory(), c.grant()
	dispatches := grant.Has(store.RightDispatch)
	groups := []groupView{}
	var dispatched []string
	for _, g := range directory.Groups {
		if r, ok := g.Members[c.user]; ok {
			r.Dispatcher = r.Dispatcher && g.Kind == pocserver.Dispatch && dispatches
			groups = append(groups, groupView{g.Name, titleOf(g), g.Kind, g.Record, g.Incident,
				directory.Dispatches(c.user, g.Name) && dispatches, r.Dispatcher, r.Anonymous && grant.Has(store.RightAnonymous),
				r.Invite && grant.Has(store.RightInvite), r.Expel && grant.Has(store.RightExpel), r.ListenOnly || !grant.Has(store.RightTalk)})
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
	if c.sendIfChanged("directory", fields{"user": contactOf(user), "role": user.Role, "groups": groups}) {
		c.gateway.rosters.watchGroups(c.socket, dispatched)
	}
}

func titleOf(g pocserver.Group) string { return cmp.Or(g.DisplayName, g.Name) }

func contactOf(u pocserver.User) contactView {
	return contactView{ID: u.Name, Name: cmp.Or(u.DisplayName, u.Name)}
}

// contacts lists the other members of one of the user's groups, or of them all.
func contacts(_ context.Context, gateway *Gateway, self string, r request) (fields, error) {
	directory, group := narrow(gateway.core.Directory(), r.grant), r.Group
	found := make(map[string]contactView)
	for _, g := range directory.Groups {
		if _, member := g.Members[self]; !member || group != "" && g.Name != group {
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
	delete(found, self)
	contacts := slices.AppendSeq([]contactView{}, maps.Values(found))
	slices.SortFunc(contacts, func(a, b contactView) int { return cmp.Compare(a.ID, b.ID) })
	return fields{"contacts": contacts[:min(len(contacts), maxContacts)]}, nil
}
