package store

import (
	"context"
	"database/sql"
	"log/slog"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

// maxPage limits every list read from the history or the audit log.
const maxPage = 1000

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

func historyStatement(e pocserver.Event) (statement string, args []any) {
	s, p, now := e.Session, e.Participant, e.Time.UnixMilli()
	switch e.Type {
	case pocserver.SessionStarted:
		return `INSERT OR IGNORE INTO calls (id, kind, scope, group_name, originator, started) VALUES (?, ?, ?, ?, ?, ?)`,
			[]any{s.ID, s.Kind, s.Scope, s.Group, s.Originator.ID, now}
	case pocserver.SessionEnded:
		return `UPDATE calls SET ended = ?, cause = ? WHERE id = ?`, []any{now, e.Cause, s.ID}
	case pocserver.ParticipantJoined:
		return `INSERT INTO stays (call_id, participant, name, joined) VALUES (?, ?, ?, ?)`, []any{s.ID, p.ID, p.Name, now}
	case pocserver.ParticipantLeft:
		return `UPDATE stays SET departed = ?, cause = ? WHERE call_id = ? AND participant = ? AND departed IS NULL`,
			[]any{now, e.Cause, s.ID, p.ID}
	}
	return "", nil
}

// closeInterruptedCalls dates their end by the last thing known to have happened in them.
func closeInterruptedCalls(tx *sql.Tx) error {
	var ends []Event
	end := Event{Type: string(pocserver.SessionEnded), Time: time.Now(), Cause: CauseInterrupted}
	err := each(tx, []any{&end.Session, &end.Group}, func() { ends = append(ends, end) }, `SELECT id, group_name FROM calls WHERE ended IS NULL`)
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
		ifnull((SELECT max(activity.ended) FROM activity WHERE activity.time >= calls.started AND activity.call_id = calls.id), 0)) WHERE ended IS NULL`, CauseInterrupted)
	if err == nil {
		_, err = tx.Exec(`UPDATE stays SET cause = ?1, departed = calls.ended FROM calls
			WHERE calls.cause = ?1 AND calls.id = call_id AND departed IS NULL`, CauseInterrupted)
	}
	return err
}

// Calls returns the calls before the one with an ID, or the latest, newest first: at most limit, and at most 1000.
func (s *Store) Calls(ctx context.Context, before string, limit int) (calls []Call, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var c Call
		err := each(tx, []any{&c.ID, &c.Kind, &c.Scope, &c.Group, &c.Originator, instant{&c.Started}, instant{&c.Ended}, &c.Cause, &c.Incident},
			func() { calls = append(calls, c) },
			`SELECT id, kind, scope, group_name, originator, started, ended, cause, ifnull((SELECT id FROM incidents i WHERE i.group_name = c.group_name), '')
			FROM calls c WHERE ?1 = '' OR rowid < (SELECT rowid FROM calls WHERE id = ?1) ORDER BY rowid DESC LIMIT ?2`, before, page(limit))
		for i := 0; i < len(calls) && err == nil; i++ {
			var st Stay
			err = each(tx, []any{&st.Participant, &st.Name, instant{&st.Joined}, instant{&st.Departed}, &st.Cause},
				func() { calls[i].Stays = append(calls[i].Stays, st) },
				`SELECT participant, name, joined, departed, cause FROM stays WHERE call_id = ? ORDER BY rowid LIMIT ?`, calls[i].ID, 2*maxMembers)
		}
		return err
	})
	return calls, err
}

func page(limit int) int { return min(max(limit, 0), maxPage) }

// instant scans Unix milliseconds into a time, and NULL into the zero time.
type instant struct{ t *time.Time }

func (i instant) Scan(value any) error {
	*i.t = time.Time{}
	if ms, ok := value.(int64); ok {
		*i.t = time.UnixMilli(ms)
	}
	return nil
}
