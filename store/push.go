package store

import (
	"context"
	"crypto/ecdh"
	"crypto/rand"
	"database/sql"
	"encoding/base64"
	"errors"
	"net/mail"
	"net/url"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

const (
	maxPushContact  = 200
	maxPushFailures = 100

	auditPushOn  pocserver.AuditAction = "web-push-on"
	auditPushOff pocserver.AuditAction = "web-push-off"
)

// PushSettings is how the server names itself to push services (RFC 8292). It is zero while Web Push is off.
type PushSettings struct {
	Contact               string // an e-mail address, or an https URL
	PublicKey, PrivateKey string // in base64url
}

// On reports whether an administrator has turned Web Push on.
func (p PushSettings) On() bool { return p.PublicKey != "" }

// PushFailure stands for notifications that were not delivered, for one cause and at about one time.
type PushFailure struct {
	Time    time.Time
	User    string // whom the first was for
	Service string // the push service's host; empty if none was tried
	Cause   string
	Count   int
}

// PushSettings returns the settings that are in force. It does not wait for the disk.
func (s *Store) PushSettings() PushSettings { return s.snapshot.Load().push }

func (s *snapshot) loadPush(tx *sql.Tx) error {
	return each(tx, []any{&s.push.Contact, &s.push.PublicKey, &s.push.PrivateKey}, func() {},
		`SELECT contact, public_key, private_key FROM push_settings`)
}

// TurnPushOn makes the server's keys, and audits that. If Web Push is on already, it changes only the contact.
func (e *Edit) TurnPushOn(actor, contact string) error {
	if !isPushContact(contact) {
		return invalid("the contact must be an e-mail address or an https:// address, of up to %d characters", maxPushContact)
	}
	key, err := ecdh.P256().GenerateKey(rand.Reader)
	if err != nil {
		return err
	}
	encode := base64.RawURLEncoding.EncodeToString
	_, err = e.tx.Exec(`INSERT INTO push_settings VALUES (1, ?1, ?2, ?3) ON CONFLICT DO UPDATE SET contact = ?1`,
		contact, encode(key.PublicKey().Bytes()), encode(key.Bytes()))
	if err != nil {
		return err
	}
	return writeAudit(e.tx, pocserver.AuditEntry{Time: time.Now(), Action: auditPushOn, Actor: actor})
}

func isPushContact(contact string) bool {
	if len(contact) > maxPushContact {
		return false
	}
	if u, err := url.Parse(contact); err == nil && u.Scheme == "https" {
		return u.Hostname() != "" && u.String() == contact
	}
	address, err := mail.ParseAddress(contact)
	return err == nil && address.Address == contact
}

// TurnPushOff deletes the server's keys and every subscription, and audits that.
func (e *Edit) TurnPushOff(actor string) error {
	err := e.changeOne("", "", `DELETE FROM push_settings`)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	return writeAudit(e.tx, pocserver.AuditEntry{Time: time.Now(), Action: auditPushOff, Actor: actor})
}

// LogPushFailures stores failures, and forgets the oldest.
func (s *Store) LogPushFailures(ctx context.Context, failures []PushFailure) error {
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		for _, f := range failures {
			_, err := tx.Exec(`INSERT INTO push_failures (time, user_name, service, cause, count) VALUES (?, ?, ?, ?, ?)`,
				f.Time.UnixMilli(), f.User, f.Service, f.Cause, f.Count)
			if err != nil {
				return err
			}
		}
		_, err := tx.Exec(`DELETE FROM push_failures WHERE id <= (SELECT max(id) FROM push_failures) - ?`, maxPushFailures)
		return err
	})
}

// PushFailures returns the stored failures, newest first.
func (s *Store) PushFailures(ctx context.Context) (failures []PushFailure, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var f PushFailure
		return each(tx, []any{instant{&f.Time}, &f.User, &f.Service, &f.Cause, &f.Count}, func() { failures = append(failures, f) },
			`SELECT time, user_name, service, cause, count FROM push_failures ORDER BY id DESC`)
	})
	return failures, err
}
