package store

import (
	"context"
	"database/sql"
	"math"

	"github.com/talkburst/talkburst/pocserver"
)

// AuditRecord is a stored entry of the audit log.
type AuditRecord struct {
	ID int64
	pocserver.AuditEntry
}

func writeAudit(tx *sql.Tx, e pocserver.AuditEntry) error {
	var id int64
	err := tx.QueryRow(`INSERT INTO audit (time, action, call_id, group_name, actor, cause) VALUES (?, ?, ?, ?, ?, ?) RETURNING id`,
		e.Time.UnixMilli(), e.Action, e.Session, e.Group, e.Actor, e.Cause).Scan(&id)
	for i := 0; i < len(e.Subjects) && err == nil; i++ {
		_, err = tx.Exec(`INSERT INTO audit_subjects (audit_id, user_name, alias) VALUES (?, ?, ?)`, id, e.Subjects[i].User, e.Subjects[i].Alias)
	}
	return err
}

// AuditLog returns entries older than the one numbered before, or the latest if
// that is 0, newest first: at most limit, and at most 1000. It names the users
// behind aliases, so only administrators may see it.
func (s *Store) AuditLog(ctx context.Context, before int64, limit int) (log []AuditRecord, err error) {
	if before == 0 {
		before = math.MaxInt64
	}
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var r AuditRecord
		err := each(tx, []any{&r.ID, instant{&r.Time}, &r.Action, &r.Session, &r.Group, &r.Actor, &r.Cause},
			func() { log = append(log, r) },
			`SELECT id, time, action, call_id, group_name, actor, cause FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?`, before, page(limit))
		for i := 0; i < len(log) && err == nil; i++ {
			var subject pocserver.AuditSubject
			err = each(tx, []any{&subject.User, &subject.Alias}, func() { log[i].Subjects = append(log[i].Subjects, subject) },
				`SELECT user_name, alias FROM audit_subjects WHERE audit_id = ? ORDER BY rowid`, log[i].ID)
		}
		return err
	})
	return log, err
}
