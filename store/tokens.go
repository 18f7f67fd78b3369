package store

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"time"
)

const (
	// maxTokens is how many tokens of one purpose a user keeps. The token that expires first makes way.
	maxTokens = 32
	// maxMinted takes the place of maxTokens for minted tokens.
	maxMinted = 1000
	linkLife  = 24 * time.Hour
)

// Purpose says what a token is good for.
type Purpose string

// The purposes.
const (
	SignedIn   Purpose = "signed-in"    // held in a browser's cookie
	SignInLink Purpose = "sign-in-link" // signs in once
	DemoLink   Purpose = "demo-link"    // signs in any number of times
)

func hashToken(token string) []byte {
	sum := sha256.Sum256([]byte(token))
	return sum[:]
}

// IssueToken makes a random token that stands for a user. Only its hash is kept.
func (s *Store) IssueToken(ctx context.Context, purpose Purpose, user string, life time.Duration) (token string, err error) {
	err = transact(ctx, s.writer, func(tx *sql.Tx) (err error) {
		token, err = issueToken(tx, purpose, user, time.Now().Add(life))
		return err
	})
	return token, err
}

// NewLink returns the token of a sign-in link, which replaces the user's earlier link.
func (s *Store) NewLink(ctx context.Context, user string) (token string, err error) {
	err = transact(ctx, s.writer, func(tx *sql.Tx) (err error) {
		if err := (&Edit{tx: tx}).RevokeTokens(SignInLink, user); err != nil {
			return err
		}
		token, err = issueToken(tx, SignInLink, user, time.Now().Add(linkLife))
		return err
	})
	return token, err
}

func issueToken(tx *sql.Tx, purpose Purpose, user string, expires time.Time) (string, error) {
	limit := maxTokens
	if purpose == minted {
		limit = maxMinted
	}
	// The user's expired tokens go, and as many others as leaves room for the new one.
	_, err := tx.Exec(`DELETE FROM tokens WHERE user_name = ?1 AND (expires < ?3 OR hash IN (
		SELECT hash FROM tokens WHERE user_name = ?1 AND purpose = ?2 ORDER BY expires DESC LIMIT -1 OFFSET ?4))`,
		user, purpose, time.Now().UnixMilli(), limit-1)
	if err != nil {
		return "", err
	}
	token := rand.Text()
	return token, (&Edit{tx: tx}).changeOne("user", user,
		`INSERT INTO tokens (hash, purpose, user_name, expires) SELECT ?, ?, name, ? FROM users WHERE name = ? AND NOT disabled`,
		hashToken(token), purpose, expires.UnixMilli(), user)
}

// TokenUser returns the user that a token stands for, or ErrNotFound.
func (s *Store) TokenUser(ctx context.Context, purpose Purpose, token string) (user string, err error) {
	err = s.readers.QueryRowContext(ctx, `SELECT user_name FROM tokens WHERE hash = ? AND purpose = ? AND expires > ?`,
		hashToken(token), purpose, time.Now().UnixMilli()).Scan(&user)
	return user, notFound(err)
}

// SpendToken is TokenUser for a token that is good only once.
func (s *Store) SpendToken(ctx context.Context, purpose Purpose, token string) (user string, err error) {
	err = s.writer.QueryRowContext(ctx, `DELETE FROM tokens WHERE hash = ? AND purpose = ? AND expires > ? RETURNING user_name`,
		hashToken(token), purpose, time.Now().UnixMilli()).Scan(&user)
	return user, notFound(err)
}

// RevokeToken makes a token worthless.
func (e *Edit) RevokeToken(token string) error {
	_, err := e.tx.Exec(`DELETE FROM tokens WHERE hash = ?`, hashToken(token))
	return err
}

// RevokeTokens makes all of a user's tokens for one purpose worthless.
func (e *Edit) RevokeTokens(purpose Purpose, user string) error {
	_, err := e.tx.Exec(`DELETE FROM tokens WHERE user_name = ? AND purpose = ?`, user, purpose)
	return err
}
