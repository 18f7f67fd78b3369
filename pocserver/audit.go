package pocserver

import (
	"context"
	"errors"
	"log/slog"
	"time"
)

// storageWait is how long a command's confirmation waits for the audit log.
const storageWait = 2 * time.Second

// Auditor keeps the audit log: the only place where an alias meets its user.
type Auditor interface {
	// Audit takes an entry. It must not block.
	Audit(AuditEntry)
	// Sync returns when the entries taken so far are stored, and any events that are kept with them.
	Sync(context.Context) error
}

// AuditEntry records who did what to whom.
type AuditEntry struct {
	Time           time.Time
	Action         AuditAction
	Session, Group string
	Actor          string // a user's name; empty when the server acted by itself
	Cause          Cause  // of a release
	Subjects       []AuditSubject
}

// AuditAction says what an AuditEntry records.
type AuditAction string

// The actions.
const (
	AuditAlias    AuditAction = "alias"
	AuditExpel    AuditAction = "expel"
	AuditRelease  AuditAction = "release"
	AuditPatch    AuditAction = "patch"
	AuditTransfer AuditAction = "transfer"
)

// AuditSubject is a user, with the alias they went by if any.
type AuditSubject struct {
	User, Alias string
}

// AwaitStorage delays a confirmation until what it confirms is on the disk. It gives
// up after two seconds, so that a stuck disk does not make a dispatcher think that the command failed.
func (srv *Server) AwaitStorage(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, storageWait)
	defer cancel()
	if err := srv.auditor.Sync(ctx); errors.Is(err, context.DeadlineExceeded) {
		slog.Warn("a command was confirmed before it could be stored")
	}
}

func (s *session) audit(action AuditAction, actor string, cause Cause, subjects ...*Participant) {
	entry := AuditEntry{Time: time.Now(), Action: action, Session: s.ID, Group: s.Group, Actor: actor, Cause: cause}
	for _, p := range subjects {
		subject := AuditSubject{User: p.user}
		if p.Anonymous {
			subject.Alias = p.ID
		}
		entry.Subjects = append(entry.Subjects, subject)
	}
	s.server.auditor.Audit(entry)
}
