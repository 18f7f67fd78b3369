package service

import (
	"context"
	"slices"
	"unicode/utf8"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// minPassword is the fewest characters of a password that a person chooses.
const minPassword = 10

// UserChange is a change to one account.
type UserChange struct {
	// Set changes the account's fields, other than its name. A new account starts as a member.
	Set func(*store.Account)
	// Groups, unless it is nil, become the user's only groups. The user keeps their rights in those they were in.
	Groups []string
	// Version, unless it is empty, must be the account's UserVersion, or the change is ErrStale.
	Version string
}

// UserVersion changes whenever something that a UserChange can write has changed.
func UserVersion(roster store.Roster, account store.Account) string {
	groups := make(map[string]bool)
	for name, g := range roster.Groups {
		if _, isMember := g.Members[account.Name]; isMember {
			groups[name] = true
		}
	}
	return versionOf(account.User, account.Disabled, groups)
}

// AddUser adds a user whose name is not taken.
func (d *Directory) AddUser(ctx context.Context, a Actor, name string, change UserChange) error {
	return d.edit(ctx, a, AddUser, func(e edit) error { return e.addUser(name, change) })
}

// ChangeUser changes a user who exists.
func (d *Directory) ChangeUser(ctx context.Context, a Actor, name string, change UserChange) error {
	return d.edit(ctx, a, ChangeUser, func(e edit) error { return e.changeUser(name, change) })
}

// SetUser changes a user, or adds them if there is none of that name.
func (d *Directory) SetUser(ctx context.Context, a Actor, name string, change UserChange) (added bool, err error) {
	err = d.edit(ctx, a, ChangeUser, func(e edit) error {
		if _, exists := e.before.Accounts[name]; exists {
			return e.changeUser(name, change)
		}
		if err := a.May(AddUser); err != nil {
			return err
		}
		added = true
		return e.addUser(name, change)
	})
	return added, err
}

// DeleteUser removes a user.
func (d *Directory) DeleteUser(ctx context.Context, a Actor, name string) error {
	return d.edit(ctx, a, DeleteUser, func(e edit) error { return e.DeleteAccount(name) })
}

func (e edit) addUser(name string, change UserChange) error {
	if _, exists := e.before.Accounts[name]; exists {
		return ExistsError{"user", name}
	}
	account := store.Account{User: pocserver.User{Name: name, Role: pocserver.RoleMember}}
	change.Set(&account)
	if err := e.PutAccount(account); err != nil {
		return err
	}
	return e.setGroups(account.User, change.Groups)
}

func (e edit) changeUser(name string, change UserChange) error {
	account, exists := e.before.Accounts[name]
	if !exists {
		return notFound("user", name)
	}
	if change.Version != "" && change.Version != UserVersion(e.before, account) {
		return ErrStale
	}
	change.Set(&account)
	// The groups come first. A new role changes rights in groups, which writing them afterwards would undo.
	if err := e.setGroups(account.User, change.Groups); err != nil {
		return err
	}
	return e.PutAccount(account)
}

func (e edit) setGroups(user pocserver.User, groups []string) error {
	if groups == nil {
		return nil
	}
	for name, g := range e.before.Groups {
		_, isMember := g.Members[user.Name]
		wanted := slices.Contains(groups, name)
		if isMember == wanted {
			continue
		}
		if wanted {
			g.Members[user.Name] = store.NewMember(g, user)
		} else {
			delete(g.Members, user.Name)
		}
		if err := e.PutGroup(g); err != nil {
			return err
		}
	}
	return nil
}

// SetUp makes the first administrator, of a new account or of one that exists.
func (d *Directory) SetUp(ctx context.Context, a Actor, name, password string) error {
	if err := a.May(SetUp); err != nil {
		return err
	}
	if utf8.RuneCountInString(password) < minPassword {
		return invalid("the password must have %d characters or more", minPassword)
	}
	hash, err := store.HashPassword(ctx, password)
	if err != nil {
		return err
	}
	return d.db.EditRoster(ctx, func(e *store.Edit, roster store.Roster) error {
		if HasAdministrator(roster) { // another request has won
			return invalid("there is an administrator already")
		}
		account := roster.Accounts[name]
		account.Name = name
		account.Role = pocserver.RoleAdmin
		account.Disabled = false
		if err := e.PutAccount(account); err != nil {
			return err
		}
		return e.SetPassword(name, hash)
	})
}

// HasAdministrator reports whether an administrator can sign in with a password.
func HasAdministrator(roster store.Roster) bool {
	for _, account := range roster.Accounts {
		if account.Role == pocserver.RoleAdmin && account.HasPassword && !account.Disabled {
			return true
		}
	}
	return false
}
