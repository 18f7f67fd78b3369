package service

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// Directory is the use cases that read and edit users, groups, credentials and the other
// systems that the server knows. Names must come as store.Name returns them.
type Directory struct {
	db *store.Store
}

// NewDirectory returns those use cases alone. They need no running server.
func NewDirectory(db *store.Store) *Directory { return &Directory{db} }

// Roster returns every account and group, which must not be changed.
func (d *Directory) Roster(a Actor) (store.Roster, error) {
	if err := a.May(ReadDirectory); err != nil {
		return store.Roster{}, err
	}
	return d.db.Roster(), nil
}

// edit is one transaction of an actor's. Its PutAccount and DeleteAccount
// add the rules that hold however an account comes to be changed.
type edit struct {
	*store.Edit
	actor Actor
	// before is the roster at the start of the transaction. It is the edit's own copy.
	before store.Roster
}

// edit runs f in a transaction, if the actor may use the command.
func (d *Directory) edit(ctx context.Context, a Actor, command Command, f func(edit) error) error {
	if err := a.May(command); err != nil {
		return err
	}
	return d.db.EditRoster(ctx, func(e *store.Edit, roster store.Roster) error {
		return f(edit{Edit: e, actor: a, before: roster})
	})
}

var errOwnAccount = store.InvalidError("you cannot disable, demote or delete your own account; ask another administrator")

func (e edit) PutAccount(account store.Account) error {
	if err := e.checkAdministrator(account.Name, account.Role); err != nil {
		return err
	}
	losesAdministration := account.Disabled || account.Role != pocserver.RoleAdmin
	if account.Name == e.actor.name && losesAdministration {
		return errOwnAccount
	}
	return e.Edit.PutAccount(account)
}

func (e edit) DeleteAccount(name string) error {
	if err := e.checkAdministrator(name, ""); err != nil {
		return err
	}
	if name == e.actor.name {
		return errOwnAccount
	}
	return e.Edit.DeleteAccount(name)
}

// checkAdministrator keeps an actor who may only edit the directory from making, or touching, an administrator.
func (e edit) checkAdministrator(name string, newRole pocserver.Role) error {
	if newRole == pocserver.RoleAdmin || e.before.Accounts[name].Role == pocserver.RoleAdmin {
		return e.actor.May(ManageAdministrators)
	}
	return nil
}

// versionOf returns a digest of what a form shows.
func versionOf(shown ...any) string {
	text, _ := json.Marshal(shown) // accounts and groups always can be
	return fmt.Sprintf("%x", sha256.Sum256(text))
}
