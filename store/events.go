package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

const (
	eventLife = 7 * 24 * time.Hour
	// outboxLife is how long an event waits for a webhook that stays down.
	outboxLife = 30 * 24 * time.Hour
)

// ErrEventsGone means that some of the events after a cursor are no longer kept.
var ErrEventsGone = &pocserver.Error{
	Code: "cursor-expired",
	Text: "Events after that cursor are no longer kept. Read the current state, and follow from now.",
}

// Event is a stored item of the event feed. An anonymous participant appears only by alias.
// The first five fields have columns of their own, and the rest are stored as JSON.
type Event struct {
	ID       int64     `json:"-"`
	Type     string    `json:"-"`
	Time     time.Time `json:"-"`
	Group    string    `json:"-"`
	Incident string    `json:"-"` // filled in from Group

	Session   string             `json:"session,omitempty"`
	Who       pocserver.Identity `json:"who,omitzero"`
	Status    pocserver.Status   `json:"status,omitempty"`
	Cause     pocserver.Cause    `json:"cause,omitempty"`
	Actor     string             `json:"actor,omitempty"`
	To        string             `json:"to,omitempty"`
	Text      string             `json:"text,omitempty"`
	Emergency int64              `json:"emergency,omitempty"`
	Recording int64              `json:"recording,omitempty"`
	Position  pocserver.Position `json:"position,omitzero"`
}

// eventOf turns a session's event into the feed's, and reports whether the feed keeps it.
// The feed leaves presence out, because beside a roster it could unmask an alias.
func eventOf(e pocserver.Event) (_ Event, kept bool) {
	event := Event{
		Type:    string(e.Type),
		Time:    e.Time,
		Group:   e.Session.Group,
		Session: e.Session.ID,
		Who:     e.Participant.Identity,
		Cause:   e.Cause,
	}
	switch e.Type {
	case pocserver.SessionStarted:
		event.Who = e.Session.Originator
	case pocserver.ParticipantChanged:
		event.Status = e.Participant.Status
	case pocserver.TextSent:
		event.Type = "message.sent"
		event.Group = e.Text.Group
		event.Who = e.Text.From
		event.To = e.Text.To
		event.Text = e.Text.Body
	case pocserver.SessionEnded, pocserver.ParticipantJoined, pocserver.ParticipantLeft, pocserver.BurstStarted, pocserver.BurstEnded:
		// These are kept with nothing added.
	default:
		return event, false
	}
	return event, true
}

func writeEvent(tx *sql.Tx, e Event) error {
	detail, err := json.Marshal(e)
	if err != nil {
		return err
	}
	_, err = tx.Exec(`INSERT INTO events (type, time, group_name, incident, detail)
		VALUES (?1, ?2, ?3, ifnull((SELECT id FROM incidents WHERE group_name = ?3), ''), ?4)`,
		e.Type, e.Time.UnixMilli(), e.Group, string(detail))
	return err
}

// Events returns the events whose ID is above after, oldest first. With 0, it starts at the oldest event that is kept.
// It returns ErrEventsGone if the events that directly follow after are no longer kept.
func (s *Store) Events(ctx context.Context, after int64, limit int) (events []Event, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var damage error
		var e Event
		var detail []byte
		err := each(tx, []any{&e.ID, &e.Type, instant{&e.Time}, &e.Group, &e.Incident, &detail}, func() {
			event := e
			damage = errors.Join(damage, json.Unmarshal(detail, &event))
			events = append(events, event)
		}, `SELECT id, type, time, group_name, incident, detail FROM events WHERE id > ? ORDER BY id LIMIT ?`, after, page(limit))
		return errors.Join(err, damage)
	})
	if err != nil || after == 0 {
		return events, err
	}
	return events, s.checkCursor(ctx, after, events)
}

// checkCursor returns ErrEventsGone unless the events follow a cursor with none missing.
func (s *Store) checkCursor(ctx context.Context, after int64, events []Event) error {
	var whole bool
	var err error
	switch {
	case len(events) == 0: // the cursor is the latest event, unless a restore has taken its event back
		err = s.readers.QueryRowContext(ctx, `SELECT ? <= ifnull(max(id), 0) FROM events`, after).Scan(&whole)
	case events[0].ID == after+1:
		whole = true
	default: // a restore makes the IDs jump, with no event missing
		err = s.readers.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM restores WHERE last_event = ? AND next_event = ?)`,
			after, events[0].ID).Scan(&whole)
	}
	if err != nil {
		return err
	}
	if !whole {
		return ErrEventsGone
	}
	return nil
}

// LastEvent returns the ID of the latest event, or 0.
func (s *Store) LastEvent(ctx context.Context) (id int64, err error) {
	err = s.readers.QueryRowContext(ctx, `SELECT ifnull(max(id), 0) FROM events`).Scan(&id)
	return id, err
}

// forgetEvents deletes old events. It always keeps the latest event, so that Events can tell that others have gone.
func forgetEvents(tx *sql.Tx) error {
	now, err := deletionTime(tx)
	if err != nil {
		return err
	}
	_, err = tx.Exec(`DELETE FROM events WHERE id < ifnull((SELECT id FROM events
		WHERE time >= ?1 OR time >= ?2 AND id > (SELECT min(delivered) FROM webhooks) ORDER BY id LIMIT 1), (SELECT max(id) FROM events))`,
		now.Add(-eventLife).UnixMilli(), now.Add(-outboxLife).UnixMilli())
	return err
}

// notifier wakes all the goroutines that wait for new events, by closing the channel that they share.
type notifier struct {
	mu   sync.Mutex
	next chan struct{} // nil while nobody waits
}

func (n *notifier) notify() {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.next != nil {
		close(n.next)
		n.next = nil
	}
}

// MoreEvents returns a channel that is closed when there may be new events.
// Call it before Events, so that no event falls between the two calls.
func (s *Store) MoreEvents() <-chan struct{} {
	s.events.mu.Lock()
	defer s.events.mu.Unlock()
	if s.events.next == nil {
		s.events.next = make(chan struct{})
	}
	return s.events.next
}
