package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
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
	defer s.events.ring()
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		_, err := tx.Exec(`INSERT INTO emergencies (group_name, user_name, raised) VALUES (?, ?, ?)
			ON CONFLICT (group_name, user_name) WHERE cleared IS NULL DO UPDATE SET acknowledged_by = ''`, group, user, time.Now().UnixMilli())
		if err != nil {
			return err
		}
		if err := locate(tx, user, at); err != nil {
			return err
		}
		return s.logEmergency(tx, group, user, "raised", "")
	})
}

// LocateEmergency gives a user's alarms a new position.
func (s *Store) LocateEmergency(ctx context.Context, user string, at pocserver.Position) error {
	defer s.events.ring()
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		err := locate(tx, user, at)
		if err != nil || at.Time.IsZero() {
			return err
		}
		return s.emergencyEvents(tx, "located", "", `user_name = ?`, user)
	})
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
	defer s.events.ring()
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		var e Emergency
		err := tx.QueryRow(`SELECT group_name, user_name, acknowledged_by FROM emergencies WHERE id = ? AND cleared IS NULL`, id).Scan(&e.Group, &e.User, &e.AcknowledgedBy)
		switch {
		case errors.Is(err, sql.ErrNoRows), err == nil && !s.Directory().Attends(actor, e.Group):
			return pocserver.ErrNotDispatcher
		case err != nil:
			return err
		}
		if err := s.logEmergency(tx, e.Group, e.User, what, actor); err != nil {
			return err
		}
		return f(tx, e)
	})
}

func (s *Store) logEmergency(tx *sql.Tx, group, user, what, actor string) error {
	entry := Entry{Kind: KindEmergency, Time: time.Now(), Group: group, Who: user, Name: s.nameOf(user), Text: "Emergency " + what}
	if actor != "" {
		entry.Text += " by " + actor
	}
	if _, err := writeEntry(tx, entry, true); err != nil {
		return err
	}
	return s.emergencyEvents(tx, what, actor, `group_name = ? AND user_name = ?`, group, user)
}

func (s *Store) nameOf(user string) string {
	return cmp.Or(s.Directory().Users[user].DisplayName, user)
}

func (s *Store) emergencyEvents(tx *sql.Tx, what, actor, where string, args ...any) error {
	found, err := emergencies(tx, where, args...)
	if err != nil {
		return err
	}
	for _, e := range found {
		err := writeEvent(tx, Event{Type: "emergency." + what, Time: time.Now(), Group: e.Group, Actor: actor,
			Who: pocserver.Identity{ID: e.User, Name: s.nameOf(e.User)}, Emergency: e.ID, Position: e.Position})
		if err != nil {
			return err
		}
	}
	return nil
}

// Emergencies returns the alarms that stand, oldest first. A member has at most one in a group.
func (s *Store) Emergencies(ctx context.Context) (all []Emergency, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) (err error) {
		all, err = emergencies(tx, `TRUE`)
		return err
	})
	return all, err
}

func emergencies(tx *sql.Tx, where string, args ...any) (found []Emergency, err error) {
	var e Emergency
	p := &e.Position
	err = each(tx, []any{&e.ID, &e.Group, &e.User, instant{&e.Raised}, &p.Latitude, &p.Longitude, &p.Accuracy, instant{&p.Time}, &e.AcknowledgedBy},
		func() { found = append(found, e) },
		`SELECT id, group_name, user_name, raised, latitude, longitude, accuracy, located, acknowledged_by FROM emergencies WHERE cleared IS NULL AND `+where+` ORDER BY id`, args...)
	return found, err
}
