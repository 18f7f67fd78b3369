package store

import (
	"context"
	"database/sql"
	"log/slog"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

// CauseInterrupted ends the calls of a server that stopped without releasing them.
const CauseInterrupted pocserver.Cause = "interrupted"

// Call is a session in the history. Anonymous participants appear by alias.
type Call struct {
	ID, Group, Originator string
	Incident              string
	Kind                  pocserver.Kind
	Scope                 pocserver.Scope
	Started, Ended        time.Time // Ended is zero while it runs
	Cause                 pocserver.Cause
	Stays                 []Stay
}

// Stay is one participant's time in a call.
type Stay struct {
	Participant, Name string
	Joined, Departed  time.Time
	Cause             pocserver.Cause
}

// historyStatement returns the SQL that puts an event in the history, or "" if the history does not keep it.
func historyStatement(e pocserver.Event) (statement string, args []any) {
	s, p, now := e.Session, e.Participant, e.Time.UnixMilli()
	switch e.Type {
	case pocserver.SessionStarted:
		return `INSERT OR IGNORE INTO calls (id, kind, scope, group_name, originator, started, recorded, upstream, announcement)
			VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`,
			[]any{s.ID, s.Kind, s.Scope, s.Group, s.Originator.ID, now, s.Recorded, s.Upstream, s.Announcement}
	case pocserver.SessionEnded:
		return `UPDATE calls SET ended = ?, cause = ? WHERE id = ?`, []any{now, e.Cause, s.ID}
	case pocserver.ParticipantJoined:
		return `INSERT INTO stays (call_id, participant, name, joined, dispatcher_from) VALUES (?, ?, ?, ?, iif(?, 0, NULL))`,
			[]any{s.ID, p.ID, p.Name, now, p.Dispatcher}
	case pocserver.ParticipantChanged:
		const ofStay = ` WHERE call_id = ? AND participant = ? AND departed IS NULL`
		const dispatching = `(dispatcher_from NOT NULL AND dispatcher_until IS NULL)`
		if p.Dispatcher {
			return `UPDATE stays SET dispatcher_from = ?, dispatcher_until = NULL` + ofStay + ` AND NOT ` + dispatching, []any{now, s.ID, p.ID}
		}
		return `UPDATE stays SET dispatcher_until = ?` + ofStay + ` AND ` + dispatching, []any{now, s.ID, p.ID}
	case pocserver.ParticipantLeft:
		return `UPDATE stays SET departed = ?, cause = ? WHERE call_id = ? AND participant = ? AND departed IS NULL`,
			[]any{now, e.Cause, s.ID, p.ID}
	}
	return "", nil
}

// closeInterruptedCalls ends the calls that an earlier run left open. Each ends at the last thing known to have happened in it.
func closeInterruptedCalls(tx *sql.Tx) error {
	var ends []Event
	end := Event{Type: string(pocserver.SessionEnded), Time: time.Now(), Cause: CauseInterrupted}
	err := each(tx, []any{&end.Session, &end.Group}, func() { ends = append(ends, end) },
		`SELECT id, group_name FROM calls WHERE ended IS NULL`)
	if err != nil {
		return err
	}
	for _, e := range ends {
		if err := writeEvent(tx, e); err != nil {
			return err
		}
	}
	if len(ends) > 0 {
		slog.Warn("the last run ended without releasing its calls", "calls", len(ends))
	}
	_, err = tx.Exec(`UPDATE calls SET cause = ?, ended = max(
		ifnull((SELECT max(ifnull(departed, joined)) FROM stays WHERE call_id = calls.id), started),
		ifnull((SELECT max(activity.ended) FROM activity WHERE activity.time >= calls.started AND activity.call_id = calls.id), 0))
		WHERE ended IS NULL`, CauseInterrupted)
	if err != nil {
		return err
	}
	_, err = tx.Exec(`UPDATE stays SET cause = ?1, departed = calls.ended FROM calls
		WHERE calls.cause = ?1 AND calls.id = call_id AND departed IS NULL`, CauseInterrupted)
	return err
}

// Calls returns the calls that started before the call whose ID is before, newest first. With "", it
// starts at the latest. It returns at most limit calls, and never more than 1000.
func (s *Store) Calls(ctx context.Context, before string, limit int) (calls []Call, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var c Call
		columns := []any{&c.ID, &c.Kind, &c.Scope, &c.Group, &c.Originator, instant{&c.Started}, instant{&c.Ended}, &c.Cause, &c.Incident}
		err := each(tx, columns, func() { calls = append(calls, c) },
			`SELECT id, kind, scope, group_name, originator, started, ended, cause,
				ifnull((SELECT id FROM incidents i WHERE i.group_name = c.group_name), '')
			FROM calls c WHERE ?1 = '' OR rowid < (SELECT rowid FROM calls WHERE id = ?1) ORDER BY rowid DESC LIMIT ?2`,
			before, page(limit))
		if err != nil {
			return err
		}
		for i := range calls {
			if err := calls[i].loadStays(tx); err != nil {
				return err
			}
		}
		return nil
	})
	return calls, err
}

func (c *Call) loadStays(tx *sql.Tx) error {
	const maxStays = 2 * maxMembers
	var stay Stay
	columns := []any{&stay.Participant, &stay.Name, instant{&stay.Joined}, instant{&stay.Departed}, &stay.Cause}
	return each(tx, columns, func() { c.Stays = append(c.Stays, stay) },
		`SELECT participant, name, joined, departed, cause FROM stays WHERE call_id = ? ORDER BY rowid LIMIT ?`, c.ID, maxStays)
}
