package store

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

// ErrUnacknowledged refuses to clear an emergency that nobody has taken on.
var ErrUnacknowledged = &pocserver.Error{Code: "unacknowledged", Text: "Acknowledge the emergency before you clear it."}

// Emergency is an emergency that has not been cleared.
type Emergency struct {
	ID             int64
	Group, User    string
	Raised         time.Time
	Position       pocserver.Position
	AcknowledgedBy string
}

// AddEmergency stores a user's emergency in a group, with its log entry and its event.
// If the user has one there already, that one loses its acknowledgement. It checks no rights.
func (s *Store) AddEmergency(ctx context.Context, group, user string, at pocserver.Position) error {
	defer s.events.notify()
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

// LocateEmergency gives a user's emergencies a new position.
func (s *Store) LocateEmergency(ctx context.Context, user string, at pocserver.Position) error {
	defer s.events.notify()
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		err := locate(tx, user, at)
		if err != nil || at.Time.IsZero() {
			return err
		}
		return s.emergencyEvents(tx, "located", "", `user_name = ?`, user)
	})
}

func locate(tx *sql.Tx, user string, at pocserver.Position) error {
	if at.Time.IsZero() {
		return nil
	}
	_, err := tx.Exec(`UPDATE emergencies SET latitude = ?, longitude = ?, accuracy = ?, located = ? WHERE user_name = ? AND cleared IS NULL`,
		at.Latitude, at.Longitude, at.Accuracy, at.Time.UnixMilli(), user)
	return err
}

// MarkAcknowledged stores who has taken an emergency on, unless check returns an error for its row.
// It returns ErrNotFound if the emergency is unknown or cleared.
func (s *Store) MarkAcknowledged(ctx context.Context, id int64, by string, check func(Emergency) error) error {
	return s.markEmergency(ctx, id, "acknowledged", by, check, `acknowledged_by = ?`, by)
}

// MarkCleared stores that an emergency is over, unless check returns an error for its row.
// It returns ErrNotFound if the emergency is unknown or cleared.
func (s *Store) MarkCleared(ctx context.Context, id int64, by string, check func(Emergency) error) error {
	return s.markEmergency(ctx, id, "cleared", by, check, `cleared = ?`, time.Now().UnixMilli())
}

// markEmergency runs check in the transaction that writes, so that the row cannot change in between.
func (s *Store) markEmergency(ctx context.Context, id int64, what, by string, check func(Emergency) error, set string, value any) error {
	defer s.events.notify()
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		found, err := emergencies(tx, `id = ?`, id)
		if err != nil {
			return err
		}
		if len(found) == 0 {
			return fmt.Errorf("emergency %d %w", id, ErrNotFound)
		}
		e := found[0]
		if err := check(e); err != nil {
			return err
		}
		if err := s.logEmergency(tx, e.Group, e.User, what, by); err != nil {
			return err
		}
		_, err = tx.Exec(`UPDATE emergencies SET `+set+` WHERE id = ?`, value, id)
		return err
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

// Emergencies returns those that have not been cleared, oldest first. A member has at most one in a group.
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
	columns := []any{
		&e.ID, &e.Group, &e.User, instant{&e.Raised}, &p.Latitude, &p.Longitude, &p.Accuracy, instant{&p.Time}, &e.AcknowledgedBy,
	}
	err = each(tx, columns, func() { found = append(found, e) },
		`SELECT id, group_name, user_name, raised, latitude, longitude, accuracy, located, acknowledged_by
		FROM emergencies WHERE cleared IS NULL AND `+where+` ORDER BY id`, args...)
	return found, err
}
