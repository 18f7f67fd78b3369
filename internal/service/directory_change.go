package service

import (
	"maps"
	"reflect"

	"github.com/talkburst/talkburst/pocserver"
)

// DirectoryChange is what differs between two directories. It lets an edge tell
// only those whom an edit concerns, however many are connected.
type DirectoryChange struct {
	// Users and Groups hold the names of those that were added, changed or removed.
	Users, Groups map[string]bool
	// OwnChanged holds the users whose own account, groups or rights differ.
	OwnChanged map[string]bool
	// Concerned holds those users, and all who share a group with a change in it.
	Concerned map[string]bool
}

// CompareDirectories returns what has changed from one directory to the next.
func CompareDirectories(before, after *pocserver.Directory) DirectoryChange {
	change := DirectoryChange{
		Users:  differingKeys(before.Users, after.Users, func(a, b pocserver.User) bool { return a == b }),
		Groups: differingKeys(before.Groups, after.Groups, sameGroup),
	}
	change.OwnChanged = maps.Clone(change.Users)
	change.Concerned = maps.Clone(change.Users)
	for name := range change.Groups {
		change.addGroup(before.Groups[name], after.Groups[name])
	}
	for _, group := range after.Groups {
		if hasAnyMember(group, change.Users) {
			addMembers(change.Concerned, group)
		}
	}
	return change
}

// addGroup takes the two states of a group that differs. One of them is zero if it was added or removed.
func (c DirectoryChange) addGroup(before, after pocserver.Group) {
	addMembers(c.Concerned, before)
	addMembers(c.Concerned, after)
	if !sameSettings(before, after) {
		addMembers(c.OwnChanged, before)
		addMembers(c.OwnChanged, after)
		return
	}
	maps.Copy(c.OwnChanged, differingKeys(before.Members, after.Members, func(a, b pocserver.Rights) bool { return a == b }))
}

func addMembers(users map[string]bool, group pocserver.Group) {
	for user := range group.Members {
		users[user] = true
	}
}

func differingKeys[V any](before, after map[string]V, same func(a, b V) bool) map[string]bool {
	differing := make(map[string]bool)
	for name, old := range before {
		if now, kept := after[name]; !kept || !same(old, now) {
			differing[name] = true
		}
	}
	for name := range after {
		if _, existed := before[name]; !existed {
			differing[name] = true
		}
	}
	return differing
}

func sameGroup(a, b pocserver.Group) bool {
	return maps.Equal(a.Members, b.Members) && sameSettings(a, b)
}

// sameSettings compares all but the members. The policy is made of pointers, so == will not do.
func sameSettings(a, b pocserver.Group) bool {
	a.Members, b.Members = nil, nil
	return reflect.DeepEqual(a, b)
}

func hasAnyMember(group pocserver.Group, users map[string]bool) bool {
	for user := range users {
		if _, isMember := group.Members[user]; isMember {
			return true
		}
	}
	return false
}
