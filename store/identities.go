package store

import (
	"context"
	"database/sql"
	"errors"

	"github.com/talkburst/talkburst/pocserver"
)

// Identity is what an OpenID provider says of someone who has signed in there.
type Identity struct {
	Issuer, Subject string
	// Name counts only at the first sign-in.
	Name, DisplayName string
	Role              pocserver.Role
}

// Recognize returns the user that an identity stands for, and gives that user the identity's role.
// At the first sign-in it looks for an account with the identity's name. If there is none, it makes one.
// If that account has a web password, the sign-in is refused.
func (s *Store) Recognize(ctx context.Context, id Identity) (user string, err error) {
	err = s.readers.QueryRowContext(ctx, `SELECT user_name FROM identities WHERE issuer = ? AND subject = ?`,
		id.Issuer, id.Subject).Scan(&user)
	first := errors.Is(err, sql.ErrNoRows)
	if err != nil && !first {
		return "", err
	}
	if known, ok := s.Directory().Users[user]; ok && known.Role == id.Role {
		return user, nil // nothing has changed, and an edit would make the server load the directory again
	}
	if first {
		user = Name(id.Name)
	}
	return user, s.EditRoster(ctx, func(e *Edit, roster Roster) error {
		account := roster.Accounts[user]
		if account.Disabled {
			return invalid("the account %q is disabled", user)
		}
		// Otherwise someone could choose the administrator's name at the provider, and take that account.
		if first && account.HasPassword {
			return invalid("the account %q signs in with a password of its own", user)
		}
		account.Name = user
		return e.linkIdentity(account, id)
	})
}

// linkIdentity stores an account with the role of an identity, and ties the two together.
func (e *Edit) linkIdentity(account Account, id Identity) error {
	err := e.refuseIf(`SELECT user_name FROM identities WHERE user_name = ? AND issuer = ? AND subject != ?`,
		"the account %q belongs to someone else at the provider", account.Name, id.Issuer, id.Subject)
	if err != nil {
		return err
	}
	account.Role = id.Role
	if account.DisplayName == "" {
		account.DisplayName = id.DisplayName
	}
	if err := e.PutAccount(account); err != nil {
		return err
	}
	_, err = e.tx.Exec(`INSERT OR IGNORE INTO identities VALUES (?, ?, ?)`, id.Issuer, id.Subject, account.Name)
	return err
}
