package service

import (
	"cmp"
	"context"
	"time"

	"github.com/talkburst/talkburst/store"
)

const defaultTokenLife = 10 * time.Minute

// NewPassword gives a user a random web password, and signs their browsers out.
func (d *Directory) NewPassword(ctx context.Context, a Actor, user string) (string, error) {
	if err := d.checkCredentials(a, user); err != nil {
		return "", err
	}
	return d.db.NewPassword(ctx, user)
}

// NewLink returns the token of a sign-in link, which replaces the user's last.
func (d *Directory) NewLink(ctx context.Context, a Actor, user string) (string, error) {
	if err := d.checkCredentials(a, user); err != nil {
		return "", err
	}
	return d.db.NewLink(ctx, user)
}

// NewSIPSecret gives a user's handset a random secret.
func (d *Directory) NewSIPSecret(ctx context.Context, a Actor, user string) (string, error) {
	if err := d.checkCredentials(a, user); err != nil {
		return "", err
	}
	return d.db.NewSIPSecret(ctx, user)
}

func (d *Directory) checkCredentials(a Actor, user string) error {
	if err := a.May(ManageCredentials); err != nil {
		return err
	}
	// A person would hand out a credential that does not work. A script may set an account up before it enables it.
	if d.db.Roster().Accounts[user].Disabled && !a.isOperator() {
		return ErrDisabled
	}
	return nil
}

// RemoveSIPSecret shuts a user's handset out.
func (d *Directory) RemoveSIPSecret(ctx context.Context, a Actor, user string) error {
	return d.edit(ctx, a, ManageCredentials, func(e edit) error { return e.RemoveSIPSecret(user) })
}

// SetDomain changes the SIP domain that secrets are made for.
func (d *Directory) SetDomain(ctx context.Context, a Actor, domain string) error {
	return d.edit(ctx, a, ManageCredentials, func(e edit) error { return e.SetRealm(domain) })
}

// TokenRequest asks for a token that lets a page act as a user.
type TokenRequest struct {
	User   string
	Groups []string      // nil is all of the user's, now and later
	Rights []string      // nil is all of them
	Life   time.Duration // zero is the default
}

// MintToken makes a token, which holds only for as long as the actor's API key does.
func (d *Directory) MintToken(ctx context.Context, a Actor, r TokenRequest) (token string, expires time.Time, err error) {
	if err := a.May(MintToken); err != nil {
		return "", time.Time{}, err
	}
	if _, enabled := d.db.Directory().Users[r.User]; !enabled {
		return "", time.Time{}, invalid("there is no user %q, or they are disabled", r.User)
	}
	now := time.Now()
	grant := store.Grant{Key: a.apiKey.Name, Groups: r.Groups, Rights: r.Rights, Issued: now}
	grant.Expires = now.Add(cmp.Or(r.Life, defaultTokenLife))
	if grant.Rights == nil {
		grant.Rights = []string{
			store.RightTalk, store.RightAnonymous, store.RightPrivate, store.RightInvite, store.RightExpel, store.RightDispatch,
		}
	}
	token, err = d.db.MintToken(ctx, r.User, grant)
	return token, grant.Expires, err
}
