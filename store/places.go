package store

import (
	"context"
	"database/sql"
	"strings"
	"time"
)

// Place is a group's call that a user means to be in. The first three fields identify it.
type Place struct {
	User, Group string
	SubGroup    []string // empty for the entire group
	Role        string
	Anonymous   bool
	// Seen is when the user was last known to be in the call.
	Seen time.Time
}

// Places returns the places that KeepPlace has stored. It leaves a place out if its user, or anyone in its
// sub-group, joined the group after the place was last seen.
func (j *Journal) Places() (places []Place, err error) {
	err = transact(context.Background(), j.store.readers, func(tx *sql.Tx) error {
		var p Place
		return each(tx, []any{&p.User, &p.Group, words{&p.SubGroup}, &p.Role, &p.Anonymous, instant{&p.Seen}},
			func() { places = append(places, p) },
			`SELECT user_name, group_name, sub_group, role, anonymous, seen FROM places p
			WHERE NOT EXISTS (SELECT 1 FROM members m WHERE m.group_name = p.group_name AND m.created > p.seen
				AND instr(' ' || p.user_name || ' ' || p.sub_group || ' ', ' ' || m.user_name || ' '))`)
	})
	return places, err
}

// KeepPlace queues a place to be stored, unless its user has left the group by then.
func (j *Journal) KeepPlace(p Place) {
	j.add(maxMinorBacklog, write{kind: "place", apply: func(tx *sql.Tx) error {
		_, err := tx.Exec(`REPLACE INTO places SELECT user_name, group_name, ?, ?, ?, ?
			FROM members WHERE user_name = ? AND group_name = ?`,
			strings.Join(p.SubGroup, " "), p.Role, p.Anonymous, p.Seen.UnixMilli(), p.User, p.Group)
		return err
	}})
}

// ForgetPlace queues a place to be removed.
func (j *Journal) ForgetPlace(p Place) {
	j.add(maxBacklog, write{kind: "place", apply: func(tx *sql.Tx) error {
		_, err := tx.Exec(`DELETE FROM places WHERE user_name = ? AND group_name = ? AND sub_group = ?`,
			p.User, p.Group, strings.Join(p.SubGroup, " "))
		return err
	}})
}
