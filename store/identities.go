package store

import (
	"cmp"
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

// Recognize returns the user that an identity stands for, and gives them its
// role. At the first sign-in it takes the account of that name, or makes one.
func (s *Store) Recognize(ctx context.Context, id Identity) (user string, err error) {
	err = s.readers.QueryRowContext(ctx, `SELECT user_name FROM identities WHERE issuer = ? AND subject = ?`, id.Issuer, id.Subject).Scan(&user)
	first := errors.Is(err, sql.ErrNoRows)
	if err != nil && !first {
		return "", err
	}
	if known, ok := s.Directory().Users[user]; ok && known.Role == id.Role {
		return user, nil // an edit would make every connection look at the directory again
	}
	user = cmp.Or(user, Name(id.Name))
	return user, s.EditRoster(ctx, func(e *Edit, roster Roster) error {
		account := roster.Accounts[user]
		switch {
		case account.Disabled:
			return invalid("the account %q is disabled", user)
		case first && account.HasPassword: // or a name chosen at the provider could take the administrator's
			return invalid("the account %q signs in with a password of its own", user)
		}
		account.Name, account.DisplayName, account.Role = user, cmp.Or(account.DisplayName, id.DisplayName), id.Role
		if err := cmp.Or(e.refuseIf(`SELECT user_name FROM identities WHERE user_name = ? AND issuer = ? AND subject != ?`,
			"the account %q belongs to someone else at the provider", user, id.Issuer, id.Subject), e.PutAccount(account)); err != nil {
			return err
		}
		_, err := e.tx.Exec(`INSERT OR IGNORE INTO identities VALUES (?, ?, ?)`, id.Issuer, id.Subject, user)
		return err
	})
}
