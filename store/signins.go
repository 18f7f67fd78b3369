package store

import (
	"context"
	"database/sql"
	"time"
)

// extensionStep is the least by which a sign-in is extended, so that most uses write nothing.
const extensionStep = time.Hour

// IssueExtensibleSignIn makes a SignedIn token that ExtendSignIn keeps alive.
func (s *Store) IssueExtensibleSignIn(ctx context.Context, user string, life time.Duration) (token string, err error) {
	err = transact(ctx, s.writer, func(tx *sql.Tx) (err error) {
		token, err = issueToken(tx, SignedIn, user, time.Now().Add(life))
		if err != nil {
			return err
		}
		_, err = tx.Exec(`UPDATE tokens SET extensible = 1 WHERE hash = ?`, hashToken(token))
		return err
	})
	return token, err
}

// ExtendSignIn makes a SignedIn token last for life from now, and returns the zero time.
// For a token that cannot be extended it returns the token's end. For a token that has ended it returns ErrNotFound.
func (s *Store) ExtendSignIn(ctx context.Context, token string, life time.Duration) (ends time.Time, err error) {
	now := time.Now()
	var expires int64
	var extensible bool
	err = s.readers.QueryRowContext(ctx, `SELECT expires, extensible FROM tokens WHERE hash = ? AND purpose = ? AND expires > ?`,
		hashToken(token), SignedIn, now.UnixMilli()).Scan(&expires, &extensible)
	if err != nil {
		return time.Time{}, notFound(err)
	}
	if !extensible {
		return time.UnixMilli(expires), nil
	}
	if time.UnixMilli(expires).Before(now.Add(life - extensionStep)) {
		_, err = s.writer.ExecContext(ctx, `UPDATE tokens SET expires = ? WHERE hash = ?`, now.Add(life).UnixMilli(), hashToken(token))
	}
	return time.Time{}, err
}
