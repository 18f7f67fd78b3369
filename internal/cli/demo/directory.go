// Package demo holds the directory of `talkburst demo`.
package demo

import (
	"context"
	"fmt"
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

var (
	dispatchers = []string{"dispatch-1", "dispatch-2"}
	units       = []string{"unit-1", "unit-2", "unit-3", "unit-4", "unit-5", "unit-6", "unit-7", "unit-8"}
)

// Users returns the names of the demo's accounts.
func Users() []string { return slices.Concat(dispatchers, units, []string{"admin"}) }

func roleOf(user string) pocserver.Role {
	switch {
	case slices.Contains(dispatchers, user):
		return pocserver.RoleDispatcher
	case slices.Contains(units, user):
		return pocserver.RoleMember
	}
	return pocserver.RoleAdmin
}

func groups() []pocserver.Group {
	group := func(name string, kind pocserver.Kind, anonymous bool, users ...[]string) pocserver.Group {
		g := pocserver.Group{Name: name, Kind: kind, Record: true, Members: make(map[string]pocserver.Rights)}
		for _, user := range slices.Concat(users...) {
			dispatcher := roleOf(user) == pocserver.RoleDispatcher
			// In a dispatch group, inviting and expelling come with the role, which a standby lacks.
			moderator := dispatcher && kind != pocserver.Dispatch
			g.Members[user] = pocserver.Rights{
				Dispatcher: dispatcher && kind == pocserver.Dispatch, Anonymous: anonymous,
				Invite: moderator || kind == pocserver.Prearranged, Expel: moderator,
			}
		}
		return g
	}
	return []pocserver.Group{
		group("fleet", pocserver.Dispatch, true, dispatchers, units),
		group("secure", pocserver.Dispatch, false, dispatchers, units[:4]),
		group("crew", pocserver.Prearranged, true, dispatchers[:1], units[:4]),
		group("yard", pocserver.Chat, true, Users()),
	}
}

// Seed adds whatever is missing of the demo's directory, and gives its accounts
// the password, for both the web and SIP. It never touches a real account.
func Seed(ctx context.Context, s *store.Store, password string) error {
	hash, err := store.HashPassword(ctx, password)
	if err != nil {
		return err
	}
	return s.Edit(ctx, func(e *store.Edit) error {
		roster, err := e.Roster()
		for _, user := range Users() {
			if err == nil {
				err = seedUser(e, roster, user, password, hash)
			}
		}
		for _, g := range groups() {
			if _, exists := roster.Groups[g.Name]; err == nil && !exists {
				err = e.PutGroup(g)
			}
		}
		return err
	})
}

func seedUser(e *store.Edit, roster store.Roster, user, password string, hash store.PasswordHash) error {
	account, exists := roster.Accounts[user]
	if !exists {
		account.User = pocserver.User{Name: user, Role: roleOf(user)}
	} else if !account.Demo && (account.HasPassword || account.HasSIPSecret) {
		return fmt.Errorf("this data folder has a real account named %s: give the demo another with -data", user)
	}
	account.Demo, account.Disabled = true, false
	if err := e.PutAccount(account); err != nil {
		return err
	}
	if err := e.SetPassword(user, hash); err != nil {
		return err
	}
	if err := e.RevokeTokens(store.DemoLink, user); err != nil {
		return err
	}
	return e.SetSIPSecret(user, password)
}
