package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

// ErrUnacknowledged refuses to clear an alarm that nobody has taken on.
var ErrUnacknowledged = &pocserver.Error{Code: "unacknowledged", Text: "Acknowledge the emergency before you clear it."}

// Emergency is an alarm that has not been cleared.
type Emergency struct {
	ID             int64
	Group, User    string
	Raised         time.Time
	Position       pocserver.Position
	AcknowledgedBy string
}

// RaiseEmergency stores a member's alarm. Raised again, it must be acknowledged again.
func (s *Store) RaiseEmergency(ctx context.Context, group, user string, at pocserver.Position) error {
	if _, member := s.Directory().Groups[group].Members[user]; !member {
		return pocserver.ErrNotMember
	}
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		_, err := tx.Exec(`INSERT INTO emergencies (group_name, user_name, raised) VALUES (?, ?, ?)
			ON CONFLICT (group_name, user_name) WHERE cleared IS NULL DO UPDATE SET acknowledged_by = ''`, group, user, time.Now().UnixMilli())
		return errors.Join(err, locate(tx, user, at), s.logEmergency(tx, group, user, "Emergency raised"))
	})
}

// LocateEmergency gives a user's alarms a new position.
func (s *Store) LocateEmergency(ctx context.Context, user string, at pocserver.Position) error {
	return transact(ctx, s.writer, func(tx *sql.Tx) error { return locate(tx, user, at) })
}

func locate(tx *sql.Tx, user string, at pocserver.Position) (err error) {
	if !at.Time.IsZero() {
		_, err = tx.Exec(`UPDATE emergencies SET latitude = ?, longitude = ?, accuracy = ?, located = ? WHERE user_name = ? AND cleared IS NULL`,
			at.Latitude, at.Longitude, at.Accuracy, at.Time.UnixMilli(), user)
	}
	return err
}

// AcknowledgeEmergency says that one of the group's dispatchers has taken an alarm on.
func (s *Store) AcknowledgeEmergency(ctx context.Context, actor string, id int64) error {
	return s.handleEmergency(ctx, actor, id, "acknowledged", func(tx *sql.Tx, _ Emergency) error {
		_, err := tx.Exec(`UPDATE emergencies SET acknowledged_by = ? WHERE id = ?`, actor, id)
		return err
	})
}

// ClearEmergency ends an alarm that has been acknowledged. Only the group's dispatchers may.
func (s *Store) ClearEmergency(ctx context.Context, actor string, id int64) error {
	return s.handleEmergency(ctx, actor, id, "cleared", func(tx *sql.Tx, e Emergency) error {
		if e.AcknowledgedBy == "" {
			return ErrUnacknowledged
		}
		_, err := tx.Exec(`UPDATE emergencies SET cleared = ? WHERE id = ?`, time.Now().UnixMilli(), id)
		return err
	})
}

func (s *Store) handleEmergency(ctx context.Context, actor string, id int64, what string, f func(*sql.Tx, Emergency) error) error {
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		var e Emergency
		err := tx.QueryRow(`SELECT group_name, user_name, acknowledged_by FROM emergencies WHERE id = ? AND cleared IS NULL`, id).Scan(&e.Group, &e.User, &e.AcknowledgedBy)
		switch {
		case errors.Is(err, sql.ErrNoRows), err == nil && !s.Directory().Attends(actor, e.Group):
			return pocserver.ErrNotDispatcher
		case err != nil:
			return err
		}
		return cmp.Or(f(tx, e), s.logEmergency(tx, e.Group, e.User, fmt.Sprintf("Emergency %s by %s", what, actor)))
	})
}

func (s *Store) logEmergency(tx *sql.Tx, group, user, text string) error {
	name := cmp.Or(s.Directory().Users[user].DisplayName, user)
	_, err := writeEntry(tx, Entry{Kind: KindEmergency, Time: time.Now(), Group: group, Who: user, Name: name, Text: text}, true)
	return err
}

// Emergencies returns the alarms that stand, oldest first. A member has at most one in a group.
func (s *Store) Emergencies(ctx context.Context) (all []Emergency, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var e Emergency
		p := &e.Position
		return each(tx, []any{&e.ID, &e.Group, &e.User, instant{&e.Raised}, &p.Latitude, &p.Longitude, &p.Accuracy, instant{&p.Time}, &e.AcknowledgedBy},
			func() { all = append(all, e) },
			`SELECT id, group_name, user_name, raised, latitude, longitude, accuracy, located, acknowledged_by FROM emergencies WHERE cleared IS NULL ORDER BY id`)
	})
	return all, err
}
