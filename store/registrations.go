package store

import (
	"context"
	"database/sql"
)

// Registrations returns the latest state that KeepRegistration stored for each user.
func (j *Journal) Registrations() (map[string]string, error) {
	all := make(map[string]string)
	return all, transact(context.Background(), j.store.readers, func(tx *sql.Tx) error {
		var user, state string
		return each(tx, []any{&user, &state}, func() { all[user] = state }, `SELECT user_name, state FROM registrations`)
	})
}

// KeepRegistration queues what the SIP registrar knows of a user, or "" for
// nothing. Only each user's latest state waits, so a failed disk cannot make states pile up.
func (j *Journal) KeepRegistration(user, state string) {
	j.mu.Lock()
	if j.registrations == nil {
		latest := make(map[string]string)
		j.registrations = latest
		apply := func(tx *sql.Tx) error { return writeRegistrations(tx, latest) }
		j.backlog = append(j.backlog, write{kind: "registrations", apply: apply})
	}
	j.registrations[user] = state
	j.mu.Unlock()
	signal(j.wake)
}

func writeRegistrations(tx *sql.Tx, latest map[string]string) error {
	for user, state := range latest {
		var err error
		if state == "" {
			_, err = tx.Exec(`DELETE FROM registrations WHERE user_name = ?`, user)
		} else { // the user may have gone meanwhile
			_, err = tx.Exec(`REPLACE INTO registrations SELECT name, ? FROM users WHERE name = ?`, state, user)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
