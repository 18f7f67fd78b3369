package service

import (
	"context"
	"maps"
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// GroupChange is a change to one group.
type GroupChange struct {
	// Set changes the group's fields and members, but not its name. A new group starts as an empty dispatch group.
	// An error refuses the change.
	Set func(*pocserver.Group) error
	// Version, unless it is empty, must be the group's GroupVersion, or the change is ErrStale.
	Version string
}

// GroupVersion changes whenever the group does.
func GroupVersion(g pocserver.Group) string { return versionOf(g) }

// AddGroup adds a group whose name is not taken.
func (d *Directory) AddGroup(ctx context.Context, a Actor, name string, change GroupChange) error {
	return d.edit(ctx, a, AddGroup, func(e edit) error { return e.addGroup(name, change) })
}

// ChangeGroup changes a group that exists.
func (d *Directory) ChangeGroup(ctx context.Context, a Actor, name string, change GroupChange) error {
	return d.edit(ctx, a, ChangeGroup, func(e edit) error { return e.changeGroup(name, change) })
}

// SetGroup changes a group, or adds it if there is none of that name.
func (d *Directory) SetGroup(ctx context.Context, a Actor, name string, change GroupChange) (added bool, err error) {
	err = d.edit(ctx, a, ChangeGroup, func(e edit) error {
		if _, exists := e.before.Groups[name]; exists {
			return e.changeGroup(name, change)
		}
		if err := a.May(AddGroup); err != nil {
			return err
		}
		added = true
		return e.addGroup(name, change)
	})
	return added, err
}

// DeleteGroup removes a group, which ends its calls.
func (d *Directory) DeleteGroup(ctx context.Context, a Actor, name string) error {
	return d.edit(ctx, a, DeleteGroup, func(e edit) error { return e.DeleteGroup(name) })
}

// SetMembers puts users in a group, and has set change the rights of each.
// A user who is new to the group starts with the rights that store.NewMember gives.
func (d *Directory) SetMembers(ctx context.Context, a Actor, group string, users []string, set func(*pocserver.Rights)) error {
	return d.edit(ctx, a, ChangeGroup, func(e edit) error {
		return e.changeGroup(group, GroupChange{Set: func(g *pocserver.Group) error {
			for _, user := range users {
				rights, isMember := g.Members[user]
				if !isMember {
					rights = store.NewMember(*g, e.before.Accounts[user].User)
				}
				set(&rights)
				g.Members[user] = rights
			}
			return nil
		}})
	})
}

// RemoveMembers takes users out of a group, and returns those who were in it.
func (d *Directory) RemoveMembers(ctx context.Context, a Actor, group string, users []string) (removed []string, err error) {
	err = d.edit(ctx, a, ChangeGroup, func(e edit) error {
		return e.changeGroup(group, GroupChange{Set: func(g *pocserver.Group) error {
			for _, user := range users {
				if _, exists := e.before.Accounts[user]; !exists {
					return notFound("user", user)
				}
				if _, isMember := g.Members[user]; isMember {
					delete(g.Members, user)
					removed = append(removed, user)
				}
			}
			return nil
		}})
	})
	return removed, err
}

func (e edit) addGroup(name string, change GroupChange) error {
	if _, exists := e.before.Groups[name]; exists {
		return ExistsError{"group", name}
	}
	g := pocserver.Group{Name: name, Kind: pocserver.Dispatch, Members: make(map[string]pocserver.Rights)}
	return e.putChanged(g, change)
}

func (e edit) changeGroup(name string, change GroupChange) error {
	g, exists := e.before.Groups[name]
	if !exists {
		return notFound("group", name)
	}
	if change.Version != "" && change.Version != GroupVersion(g) {
		return ErrStale
	}
	return e.putChanged(g, change)
}

func (e edit) putChanged(g pocserver.Group, change GroupChange) error {
	if err := change.Set(&g); err != nil {
		return err
	}
	for _, user := range slices.Sorted(maps.Keys(g.Members)) {
		if _, exists := e.before.Accounts[user]; !exists {
			return unknownUser(user)
		}
	}
	return e.PutGroup(g)
}
