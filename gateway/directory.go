package gateway

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
)

// groupOrder is the order in which a page lists the kinds of group.
var groupOrder = []pocserver.Kind{pocserver.Dispatch, pocserver.Prearranged, pocserver.Chat}

// seenDirectory is what the pages have been told of, for the next directory to be compared with.
type seenDirectory struct {
	mu        sync.Mutex
	directory *pocserver.Directory
	stamps    map[string]string // as store.CredentialStamps gave them
}

// DirectoryChanged tells pages about their groups, and ends the connections of users whose
// sign-in no longer holds. It touches only the pages that the change concerns.
func (g *Gateway) DirectoryChanged() {
	g.seen.mu.Lock()
	defer g.seen.mu.Unlock()

	stamps := g.store.CredentialStamps()
	for _, c := range g.clients.of(usersWithNewStamps(g.seen.stamps, stamps)...) {
		c.recheckCredential()
	}
	g.seen.stamps = stamps

	directory := g.sessions.Directory()
	change := service.CompareDirectories(g.seen.directory, directory)
	g.seen.directory = directory
	concerned := slices.Collect(maps.Keys(change.Concerned))
	g.places.forgetDisallowed(directory, concerned)
	for _, c := range g.clients.of(concerned...) {
		if change.OwnChanged[c.user] {
			c.post(c.sendDirectory)
		}
		if c.console {
			c.post(func() { c.send(message.ContactsChanged{}) })
		}
	}
	if g.service.Emergencies.Affected(change) {
		g.showEmergencies()
	}
}

// usersWithNewStamps returns those who may have lost a credential. That includes those who are gone,
// and those who are new, as a page can connect between an edit and the call of DirectoryChanged.
func usersWithNewStamps(before, after map[string]string) (users []string) {
	for user, stamp := range after {
		if old, known := before[user]; !known || old != stamp {
			users = append(users, user)
		}
	}
	for user := range before {
		if _, kept := after[user]; !kept {
			users = append(users, user)
		}
	}
	return users
}

// sendDirectory tells the page who it is and what its groups are, if that has
// changed. It lets a console watch the calls of the groups that it dispatches.
func (c *client) sendDirectory() {
	if c.socket == nil {
		return
	}
	directory := c.gateway.sessions.Directory()
	groups := []message.Group{}
	var watched []string
	for _, m := range service.Memberships(directory, c.actor()) {
		groups = append(groups, groupOf(m))
		if m.Rights.Dispatcher && c.console {
			watched = append(watched, m.Group.Name)
		}
	}
	slices.SortFunc(groups, func(a, b message.Group) int {
		if a.Kind != b.Kind {
			return slices.Index(groupOrder, a.Kind) - slices.Index(groupOrder, b.Kind)
		}
		return cmp.Compare(a.ID, b.ID)
	})
	user := directory.Users[c.user]
	if c.sendIfChanged(&c.sent.directory, message.Directory{User: contactOf(user), Role: user.Role, Groups: groups}) {
		c.gateway.rosters.watchGroups(c.socket, watched)
	}
}

func groupOf(m service.Membership) message.Group {
	g, rights := m.Group, m.Rights
	return message.Group{
		ID: g.Name, Name: titleOf(g), Kind: g.Kind, Record: g.Record, Incident: g.Incident,
		Dispatches: m.Oversees, Dispatcher: rights.Dispatcher,
		Anonymous: rights.Anonymous, Invite: rights.Invite, Expel: rights.Expel, ListenOnly: rights.ListenOnly,
	}
}

func titleOf(g pocserver.Group) string { return cmp.Or(g.DisplayName, g.Name) }

func contactOf(u pocserver.User) message.Contact {
	return message.Contact{ID: u.Name, Name: cmp.Or(u.DisplayName, u.Name)}
}

func (g *Gateway) listContacts(_ context.Context, a service.Actor, m message.ListContacts) (any, error) {
	found, err := g.service.Directory.Contacts(a, m.Group)
	contacts := make([]message.Contact, len(found))
	for i, contact := range found {
		contacts[i] = contactOf(contact.User)
		contacts[i].Dispatcher = contact.Dispatcher
	}
	return message.ContactsResult{Contacts: contacts}, err
}
