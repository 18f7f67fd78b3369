package store

import (
	"context"
	"crypto/ecdh"
	"database/sql"
	"encoding/base64"
	"net/netip"
	"net/url"
	"time"

	"github.com/talkburst/talkburst/internal/network/target"
)

const (
	// maxSubscriptions is how many a user keeps. The oldest makes way.
	maxSubscriptions = 8
	authSecretSize   = 16
)

// PushSubscription is where one signed-in browser gets its notifications (RFC 8030 and 8291).
type PushSubscription struct {
	Endpoint     string
	P256DH, Auth string // in base64url
	Page         string // what a click opens, named from the start page
}

func (p PushSubscription) check() error {
	if err := checkPushEndpoint(p.Endpoint); err != nil {
		return err
	}
	const size = 65 // of an uncompressed point
	point, ok := decodeKey(p.P256DH, size)
	if _, err := ecdh.P256().NewPublicKey(point); !ok || err != nil {
		return invalid("a subscription's p256dh must be a P-256 public key, in base64url with no padding")
	}
	if _, ok := decodeKey(p.Auth, authSecretSize); !ok {
		return invalid("a subscription's auth must be %d bytes, in base64url with no padding", authSecretSize)
	}
	return nil
}

func decodeKey(text string, size int) (key []byte, ok bool) {
	key, err := base64.RawURLEncoding.DecodeString(text)
	return key, err == nil && len(key) == size && len(text) == base64.RawURLEncoding.EncodedLen(size)
}

func checkPushEndpoint(endpoint string) error {
	malformed := invalid("a subscription's endpoint must be an https:// address, with no user name, of up to %d characters", maxURL)
	u, err := url.Parse(endpoint)
	if err != nil || len(endpoint) > maxURL {
		return malformed
	}
	if u.Scheme != "https" || u.Hostname() == "" || u.User != nil {
		return malformed
	}
	// A host name is checked later, by the address that each delivery connects to.
	if ip, err := netip.ParseAddr(u.Hostname()); err == nil {
		if err := target.CheckPublic(ip); err != nil {
			return invalid("a subscription's endpoint cannot be used: %v", err)
		}
	}
	return nil
}

// PutPushSubscription gives a sign-in its one subscription. Any other sign-in that had the endpoint loses it.
// It returns ErrNotFound if the sign-in has ended, or if Web Push is off.
func (s *Store) PutPushSubscription(ctx context.Context, signIn string, p PushSubscription) error {
	if err := p.check(); err != nil {
		return err
	}
	hash := hashToken(signIn)
	// A page repeats its subscription whenever it connects, which should cost no write.
	var stored bool
	err := s.readers.QueryRowContext(ctx, `SELECT count(*) FROM push_subscriptions
		WHERE (sign_in, endpoint, p256dh, auth, page) = (?, ?, ?, ?, ?)`, hash, p.Endpoint, p.P256DH, p.Auth, p.Page).Scan(&stored)
	if err != nil || stored {
		return err
	}
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		err := (&Edit{tx: tx}).changeOne("sign-in", "", `INSERT OR REPLACE INTO push_subscriptions (settings_id, sign_in, endpoint, p256dh, auth, page)
			SELECT id, hash, ?, ?, ?, ? FROM push_settings, tokens WHERE hash = ? AND purpose = ?`,
			p.Endpoint, p.P256DH, p.Auth, p.Page, hash, SignedIn)
		if err != nil {
			return err
		}
		_, err = tx.Exec(`DELETE FROM push_subscriptions WHERE id IN (
			SELECT id FROM push_subscriptions JOIN tokens ON hash = sign_in
			WHERE user_name = (SELECT user_name FROM tokens WHERE hash = ?) ORDER BY id DESC LIMIT -1 OFFSET ?)`, hash, maxSubscriptions)
		return err
	})
}

// DeletePushSubscription ends a sign-in's subscription, if it has one.
func (s *Store) DeletePushSubscription(ctx context.Context, signIn string) error {
	_, err := s.writer.ExecContext(ctx, `DELETE FROM push_subscriptions WHERE sign_in = ?`, hashToken(signIn))
	return err
}

// DeletePushEndpoint ends the subscription that a push service no longer knows.
func (s *Store) DeletePushEndpoint(ctx context.Context, endpoint string) error {
	_, err := s.writer.ExecContext(ctx, `DELETE FROM push_subscriptions WHERE endpoint = ?`, endpoint)
	return err
}

// PushSubscriptions returns those of a user's sign-ins that still hold.
func (s *Store) PushSubscriptions(ctx context.Context, user string) (all []PushSubscription, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var p PushSubscription
		return each(tx, []any{&p.Endpoint, &p.P256DH, &p.Auth, &p.Page}, func() { all = append(all, p) },
			`SELECT endpoint, p256dh, auth, page FROM push_subscriptions JOIN tokens ON hash = sign_in
			WHERE user_name = ? AND expires > ? ORDER BY id`, user, time.Now().UnixMilli())
	})
	return all, err
}

// PushSubscribers returns, in order, the users who have a subscription.
func (s *Store) PushSubscribers(ctx context.Context) (users []string, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var user string
		return each(tx, []any{&user}, func() { users = append(users, user) },
			`SELECT DISTINCT user_name FROM push_subscriptions JOIN tokens ON hash = sign_in
			WHERE expires > ? ORDER BY user_name`, time.Now().UnixMilli())
	})
	return users, err
}
