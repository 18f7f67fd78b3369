package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
)

const (
	maxPreferences    = 16 // for a user
	maxPreferenceSize = 32 << 10
)

// Preference returns a value that a user's page has saved, or nil.
func (s *Store) Preference(ctx context.Context, user, key string) (json.RawMessage, error) {
	var value []byte
	err := s.readers.QueryRowContext(ctx, `SELECT value FROM preferences WHERE user_name = ? AND key = ?`, user, key).Scan(&value)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return value, err
}

// SetPreference saves a value for a user's pages, such as a console's layout.
func (s *Store) SetPreference(ctx context.Context, user, key string, value json.RawMessage) error {
	if !validName.MatchString(key) || !json.Valid(value) || len(value) > maxPreferenceSize {
		return invalid("a preference needs a short lower-case key, and up to %d bytes of JSON", maxPreferenceSize)
	}
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		e := &Edit{tx: tx}
		// The query finds a row only if the user's other preferences already fill the limit.
		err := e.refuseIf(`SELECT user_name FROM preferences WHERE user_name = ? AND key != ? LIMIT 1 OFFSET ?`,
			"%q has too many preferences", user, key, maxPreferences-1)
		if err != nil {
			return err
		}
		_, err = tx.Exec(`INSERT OR REPLACE INTO preferences (user_name, key, value) VALUES (?, ?, ?)`, user, key, string(value))
		return err
	})
}
