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
	if err != nil {
		return err
	}
	for _, subject := range e.Subjects {
		_, err := tx.Exec(`INSERT INTO audit_subjects (audit_id, user_name, alias) VALUES (?, ?, ?)`, id, subject.User, subject.Alias)
		if err != nil {
			return err
		}
	}
	return nil
}

// AuditLog returns the entries whose ID is below before, newest first. With 0, it
// starts at the latest. It returns at most limit entries, and never more than 1000.
// It names the users behind aliases, so only administrators may see it.
func (s *Store) AuditLog(ctx context.Context, before int64, limit int) (log []AuditRecord, err error) {
	if before == 0 {
		before = math.MaxInt64
	}
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var r AuditRecord
		columns := []any{&r.ID, instant{&r.Time}, &r.Action, &r.Session, &r.Group, &r.Actor, &r.Cause}
		err := each(tx, columns, func() { log = append(log, r) },
			`SELECT id, time, action, call_id, group_name, actor, cause FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?`,
			before, page(limit))
		if err != nil {
			return err
		}
		for i := range log {
			if err := log[i].loadSubjects(tx); err != nil {
				return err
			}
		}
		return nil
	})
	return log, err
}

func (r *AuditRecord) loadSubjects(tx *sql.Tx) error {
	var subject pocserver.AuditSubject
	return each(tx, []any{&subject.User, &subject.Alias}, func() { r.Subjects = append(r.Subjects, subject) },
		`SELECT user_name, alias FROM audit_subjects WHERE audit_id = ? ORDER BY rowid`, r.ID)
}
