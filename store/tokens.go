package store

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"errors"
	"time"
)

// maxTokens is how many tokens of one purpose a user keeps. The oldest make way.
const maxTokens = 32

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
func (s *Store) IssueToken(ctx context.Context, purpose Purpose, user string, life time.Duration) (string, error) {
	token, now := rand.Text(), time.Now()
	return token, transact(ctx, s.writer, func(tx *sql.Tx) error {
		_, err := tx.Exec(`DELETE FROM tokens WHERE user_name = ?1 AND (expires < ?3 OR hash IN (
			SELECT hash FROM tokens WHERE user_name = ?1 AND purpose = ?2 ORDER BY expires DESC LIMIT -1 OFFSET ?4))`,
			user, purpose, now.UnixMilli(), maxTokens-1)
		if err != nil {
			return err
		}
		return (&Edit{tx}).changeOne("user", user,
			`INSERT INTO tokens (hash, purpose, user_name, expires) SELECT ?, ?, name, ? FROM users WHERE name = ? AND NOT disabled`,
			hashToken(token), purpose, now.Add(life).UnixMilli(), user)
	})
}

// TokenUser returns the user that a token stands for, or ErrNotFound.
func (s *Store) TokenUser(ctx context.Context, purpose Purpose, token string) (user string, err error) {
	err = s.readers.QueryRowContext(ctx, `SELECT user_name FROM tokens WHERE hash = ? AND purpose = ? AND expires > ?`,
		hashToken(token), purpose, time.Now().UnixMilli()).Scan(&user)
	if errors.Is(err, sql.ErrNoRows) {
		err = ErrNotFound
	}
	return user, err
}

// SpendToken is TokenUser for a token that is good only once.
func (s *Store) SpendToken(ctx context.Context, purpose Purpose, token string) (user string, err error) {
	err = s.writer.QueryRowContext(ctx, `DELETE FROM tokens WHERE hash = ? AND purpose = ? AND expires > ? RETURNING user_name`,
		hashToken(token), purpose, time.Now().UnixMilli()).Scan(&user)
	if errors.Is(err, sql.ErrNoRows) {
		err = ErrNotFound
	}
	return user, err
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
