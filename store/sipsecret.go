package store

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"fmt"
)

// SetSIPSecret sets the secret of a user's handset. Only the two digests that
// SIP authentication needs are kept, and they are tied to the realm.
func (e *Edit) SetSIPSecret(user, secret string) error {
	realm, err := e.Realm()
	if err != nil {
		return err
	}
	a1 := []byte(user + ":" + realm + ":" + secret) // as RFC 7616 names it
	return e.changeOne("user", user, `UPDATE users SET sip_md5 = ?, sip_sha256 = ? WHERE name = ?`,
		fmt.Sprintf("%x", md5.Sum(a1)), fmt.Sprintf("%x", sha256.Sum256(a1)), user)
}

// NewSIPSecret gives a user's handset a random secret.
func (s *Store) NewSIPSecret(ctx context.Context, user string) (string, error) {
	secret := NewSecret(24)
	return secret, s.Edit(ctx, func(e *Edit) error { return e.SetSIPSecret(user, secret) })
}

// SIPSecret returns H(user:realm:secret), in hex, for a user who is not disabled.
func (s *Store) SIPSecret(user string) (md5HA1, sha256HA1 string, ok bool) {
	secret, ok := s.snapshot.Load().secrets[user]
	return secret[0], secret[1], ok
}

// Realm returns the SIP domain that the folder's secrets are made for.
func (e *Edit) Realm() (realm string, err error) {
	err = e.tx.QueryRow(`SELECT value FROM meta WHERE key = 'realm'`).Scan(&realm)
	return realm, err
}

// SetRealm changes the SIP domain. It refuses if that would lock handsets out.
func (e *Edit) SetRealm(realm string) error {
	old, err := e.Realm()
	if err != nil {
		return err
	}
	if old == realm {
		return nil
	}
	if !validDomain.MatchString(realm) {
		return invalid("the domain %q must be a host name in lower case", realm)
	}
	complaint := "the SIP secret of %q is for the domain " + old +
		"; keep that domain, or first remove every secret with `talkburst user sip-secret -remove`"
	if err := e.refuseIf(`SELECT name FROM users WHERE sip_md5 NOT NULL`, complaint); err != nil {
		return err
	}
	_, err = e.tx.Exec(`UPDATE meta SET value = ? WHERE key = 'realm'`, realm)
	return err
}

// RemoveSIPSecret shuts a user's handset out.
func (e *Edit) RemoveSIPSecret(user string) error {
	return e.changeOne("user", user, `UPDATE users SET sip_md5 = NULL, sip_sha256 = NULL WHERE name = ?`, user)
}
