package service

import (
	"cmp"
	"maps"
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const maxContacts = 5000

// Membership is one of an actor's groups, with what the actor may do there.
type Membership struct {
	Group pocserver.Group
	// Rights is the user's, less what a token takes away.
	Rights pocserver.Rights
	// Oversees says that the actor looks after the group. In a group that is not
	// a dispatch group, that comes from the user's role and not from Rights.
	Oversees bool
}

// Memberships returns the groups of the actor's user that the actor covers, in no order.
func Memberships(directory *pocserver.Directory, a Actor) []Membership {
	var memberships []Membership
	for name, group := range directory.Groups {
		rights, isMember := group.Members[a.name]
		if !isMember || !a.Covers(name) {
			continue
		}
		rights.Dispatcher = rights.Dispatcher && group.Kind == pocserver.Dispatch && a.MayDispatch()
		rights.Anonymous = rights.Anonymous && a.hasRight(store.RightAnonymous)
		rights.Invite = rights.Invite && a.hasRight(store.RightInvite)
		rights.Expel = rights.Expel && a.hasRight(store.RightExpel)
		rights.ListenOnly = rights.ListenOnly || !a.MayTalk()
		memberships = append(memberships, Membership{Group: group, Rights: rights, Oversees: a.oversees(directory, name)})
	}
	return memberships
}

// Contact is someone who shares a group with the actor.
type Contact struct {
	pocserver.User
	// Dispatcher says that they may hold the dispatcher's role in one of those groups.
	Dispatcher bool
}

// Contacts returns, by name, the other members of one of the actor's groups. With no group it takes them all.
func (d *Directory) Contacts(a Actor, group string) ([]Contact, error) {
	if err := a.May(ListContacts); err != nil {
		return nil, err
	}
	directory := d.db.Directory()
	found := make(map[string]Contact)
	for _, m := range Memberships(directory, a) {
		if group != "" && m.Group.Name != group {
			continue
		}
		for user, rights := range m.Group.Members {
			dispatchesHere := rights.Dispatcher && m.Group.Kind == pocserver.Dispatch
			found[user] = Contact{User: directory.Users[user], Dispatcher: found[user].Dispatcher || dispatchesHere}
		}
	}
	if len(found) == 0 && group != "" {
		return nil, pocserver.ErrNotMember
	}
	delete(found, a.name)
	contacts := slices.SortedFunc(maps.Values(found), func(a, b Contact) int { return cmp.Compare(a.Name, b.Name) })
	return contacts[:min(len(contacts), maxContacts)], nil
}

// MayUseConsole reports whether a signed-in user may open the dispatcher's console.
func (d *Directory) MayUseConsole(user pocserver.User) bool {
	if user.Role != pocserver.RoleMember {
		return true
	}
	return slices.ContainsFunc(Memberships(d.db.Directory(), User(user)), func(m Membership) bool { return m.Rights.Dispatcher })
}
