//go:build linux

package main

import (
	"fmt"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// addGroups gives a fleet further dispatch groups, which may have another size than its first ones.
func addGroups(t *scope, fleet *rig.Fleet, groups, members int) {
	db, err := store.Open(fleet.Data)
	t.must(err)
	defer db.Close()
	for i := range groups {
		g := rig.Group{Name: fmt.Sprint("other-", i), Dispatcher: fmt.Sprint("other-desk-", i)}
		for n := range members {
			g.Members = append(g.Members, fmt.Sprintf("other-unit-%d-%d", i, n))
		}
		t.must(db.Edit(t.ctx, func(e *store.Edit) error { return putGroup(e, g) }))
		for _, user := range usersOf(g) {
			fleet.SignIns[user], err = db.IssueToken(t.ctx, store.SignedIn, user, 24*time.Hour)
			t.must(err)
		}
		fleet.Groups = append(fleet.Groups, g)
	}
}

// putGroup stores a recorded dispatch group, and its users.
func putGroup(e *store.Edit, g rig.Group) error {
	stored := pocserver.Group{Name: g.Name, Kind: pocserver.Dispatch, Record: true, Members: make(map[string]pocserver.Rights)}
	for _, name := range usersOf(g) {
		user := pocserver.User{Name: name, Role: pocserver.RoleMember}
		if name == g.Dispatcher {
			user.Role = pocserver.RoleDispatcher
		}
		if err := e.PutAccount(store.Account{User: user}); err != nil {
			return err
		}
		stored.Members[name] = pocserver.Rights{Dispatcher: name == g.Dispatcher}
	}
	return e.PutGroup(stored)
}

// usersOf returns a group's dispatcher, and then its members.
func usersOf(g rig.Group) []string {
	return append([]string{g.Dispatcher}, g.Members...)
}

// makeSignInsLast gives a fleet cookies such as a password gives. Its own end within a day, and the SDK warns of that.
func makeSignInsLast(t *scope, fleet *rig.Fleet) {
	db, err := store.Open(fleet.Data)
	t.must(err)
	defer db.Close()
	for user := range fleet.SignIns {
		fleet.SignIns[user], err = db.IssueExtensibleSignIn(t.ctx, user, 30*24*time.Hour)
		t.must(err)
	}
}
