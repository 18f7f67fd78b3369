package store

// This file finds the bursts that a listener has not heard. Its exported methods are for internal/service alone.

import (
	"context"
	"database/sql"

	"github.com/talkburst/talkburst/internal/take"
)

// reachedAfter is the condition that a burst was still running at a time, or was received as delayed speech after it.
// It looks back ten minutes for the start of a burst, which lets it use the indexes.
const reachedAfter = `a.id IN (SELECT id FROM activity WHERE time > %[1]s - 600000 AND ended > %[1]s
	UNION ALL SELECT id FROM activity WHERE received > %[1]s)`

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
