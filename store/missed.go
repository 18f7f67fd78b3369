package store

// This file finds the bursts that a listener has not heard. Its exported methods are for internal/service alone.

import (
	"context"
	"database/sql"

	"github.com/talkburst/talkburst/internal/take"
)

const (
	// receivedAfter finds the delayed speech that was received after a time.
	receivedAfter = `SELECT id FROM activity WHERE received > %[1]s`
	// runningAfter finds the bursts that were not over at a time. It looks back only five minutes, so that it can use an index.
	runningAfter = `SELECT id FROM activity WHERE time > %[1]s - 300000 AND ended > %[1]s`
)

// sinceGapBegan returns the condition for the entries, a, that a gap's start leaves in.
func sinceGapBegan(gap take.Gap) string {
	if gap.DelayedOnly {
		return `a.id IN (` + receivedAfter + `)`
	}
	return `a.id IN (` + receivedAfter + ` UNION ALL ` + runningAfter + `)`
}

// ReadMissed returns, newest first, the bursts that were for a reader to hear in a gap.
// From then on, the reader may play those whose sound is in memory.
func (s *Store) ReadMissed(ctx context.Context, reader Reader, gap take.Gap, limit int) ([]Entry, error) {
	return s.readUnheard(ctx, reader, Search{gap: gap, Limit: limit})
}

// ReadUnheard returns the burst with an ID, as ReadMissed would. It is ErrNotFound unless the burst was for the reader to hear.
func (s *Store) ReadUnheard(ctx context.Context, reader Reader, id int64) (Entry, error) {
	entries, err := s.readUnheard(ctx, reader, Search{id: &id, Limit: 1})
	if err != nil {
		return Entry{}, err
	}
	if len(entries) == 0 {
		return Entry{}, ErrNotFound
	}
	return entries[0], nil
}

func (s *Store) readUnheard(ctx context.Context, reader Reader, search Search) ([]Entry, error) {
	search.asListener = true
	entries, err := s.readEntries(ctx, reader, search)
	for i, e := range entries {
		entries[i].Held = s.memory.noteMissed(e, reader.User)
	}
	return entries, err
}

// isHeldFor reports whether an entry's sound is in memory, and the reader may play it.
func (s *Store) isHeldFor(ctx context.Context, reader Reader, e Entry) (bool, error) {
	if e.Kind != KindBurst || e.Recorded {
		return false, nil
	}
	sound, missed := s.memory.soundOf(e, reader.User)
	if len(sound.live) == 0 {
		return false, nil
	}
	if missed {
		return true, nil
	}
	if e.Received.IsZero() && !e.Completed {
		return false, nil
	}
	// Every listener has missed delayed speech, and part of a completed burst.
	found, err := s.readEntries(ctx, reader, Search{id: &e.ID, asListener: true, Limit: 1})
	return len(found) > 0, err
}

// UsersOfCall returns the users who have been in a call, under their names or under aliases.
func (s *Store) UsersOfCall(ctx context.Context, call string) (users []string, err error) {
	var user string
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		return each(tx, []any{&user}, func() { users = append(users, user) },
			`SELECT participant FROM stays JOIN users ON users.name = participant WHERE call_id = ?1
			UNION SELECT user_name FROM audit_subjects JOIN audit ON id = audit_id WHERE call_id = ?1 AND alias != ''`, call)
	})
	return users, err
}
