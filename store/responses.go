package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

const (
	responseLife = 24 * time.Hour
	maxResponses = 100_000
)

// Response is what was answered under an idempotency key.
type Response struct {
	Request []byte // a hash of what was asked
	Status  int    // 0 while the request is under way, or if the server died during it
	Body    []byte
}

// ClaimResponse reserves an idempotency key for a request, and returns nil.
// If an earlier request has reserved the key, it returns the response to that request instead.
func (s *Store) ClaimResponse(ctx context.Context, key, request []byte) (earlier *Response, err error) {
	err = transact(ctx, s.writer, func(tx *sql.Tx) error {
		var r Response
		err := tx.QueryRow(`SELECT request, status, body FROM responses WHERE key = ?`, key).Scan(&r.Request, &r.Status, &r.Body)
		if err == nil {
			earlier = &r
			return nil
		}
		if !errors.Is(err, sql.ErrNoRows) {
			return err
		}
		_, err = tx.Exec(`INSERT INTO responses (key, request, time) VALUES (?, ?, ?)`, key, request, time.Now().UnixMilli())
		return err
	})
	return earlier, err
}

// KeepResponse stores the response for an idempotency key that ClaimResponse has reserved.
func (s *Store) KeepResponse(ctx context.Context, key []byte, status int, body []byte) error {
	_, err := s.writer.ExecContext(ctx, `UPDATE responses SET status = ?, body = ? WHERE key = ?`, status, body, key)
	return err
}

// DropResponse frees an idempotency key, so that the request can be tried again.
func (s *Store) DropResponse(ctx context.Context, key []byte) error {
	_, err := s.writer.ExecContext(ctx, `DELETE FROM responses WHERE key = ?`, key)
	return err
}

func forgetResponses(tx *sql.Tx) error {
	now, err := deletionTime(tx)
	if err != nil {
		return err
	}
	_, err = tx.Exec(`DELETE FROM responses
		WHERE time < max(?, ifnull((SELECT time FROM responses ORDER BY time DESC LIMIT 1 OFFSET ?), 0))`,
		now.Add(-responseLife).UnixMilli(), maxResponses)
	return err
}
