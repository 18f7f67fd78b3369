package store

// This file stores delayed speech. Its exported methods are for internal/service alone.

import (
	"context"
	"database/sql"
	"time"

	"github.com/talkburst/talkburst/internal/take"
)

// delayedEntry returns the ID of the entry that a take has become, or ErrNotFound.
func (s *Store) delayedEntry(ctx context.Context, t take.Take) (id int64, err error) {
	err = s.readers.QueryRowContext(ctx, `SELECT id FROM activity INDEXED BY activity_by_talker
		WHERE time = ? AND call_id = ? AND who = ? AND received NOT NULL`, t.Started.UnixMilli(), t.Session, t.Who).Scan(&id)
	return id, notFound(err)
}

// AddDelayed logs a take as a burst, and returns the entry's ID. restricted says that it is only for the group's dispatchers.
// The sound goes to the disk if the call is recorded and the disk has room. Otherwise it is held in memory.
func (s *Store) AddDelayed(ctx context.Context, stay take.Stay, t take.Take, sound take.Sound, restricted bool) (id int64, err error) {
	audio := tapeOf(sound)
	e := Entry{
		Kind: KindBurst, Time: t.Started, Ended: t.Started.Add(sound.Length()), Received: time.Now(),
		Session: t.Session, Group: stay.Group, Who: t.Who, Name: stay.Talker.Name, Recorded: stay.Recorded,
	}
	if e.Recorded && s.room() < reserve {
		e.Recorded, e.Text = false, noteDiskFull
	}
	err = transact(ctx, s.writer, func(tx *sql.Tx) error {
		id, err = writeEntry(tx, e, restricted)
		if err != nil || !e.Recorded {
			return err
		}
		// It ages from now. While the system's clock is behind, that is the time which the server trusts.
		_, err := tx.Exec(`INSERT INTO recordings (activity_id, time, size, audio)
			VALUES (?, max(?, ifnull((SELECT trusted FROM clock WHERE jump < 0), 0)), ?, ?)`, id, e.Received.UnixMilli(), len(audio), audio)
		if err != nil {
			return err
		}
		return writeEvent(tx, Event{Type: "recording.stored", Time: e.Received, Group: e.Group, Session: e.Session, Recording: id, Who: stay.Talker})
	})
	if err != nil {
		return 0, err
	}
	if !e.Recorded {
		b := s.memory.begin(talker{t.Session, t.Who}, t.Started)
		s.memory.finish(b, e.Ended, alreadyStored, burstSound{live: audio}, take.MemoryTime)
	}
	s.events.notify()
	return id, nil
}

// alreadyStored stands for a write that is over.
var alreadyStored = func() <-chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()
