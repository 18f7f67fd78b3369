package store

import (
	"database/sql"
	"log/slog"
	"time"
)

// reserve is the free space below which recording stops, so that there is
// still room for emergencies and the audit log.
const reserve = 64 << 20

// Retention says how many recordings are kept. The oldest go first, and their
// entries stay in the activity log. Zero is no limit.
type Retention struct {
	Age   time.Duration
	Bytes int64
}

func (r Retention) write(tx *sql.Tx) error {
	_, err := tx.Exec(`REPLACE INTO retention VALUES (1, ?, ?)`, r.Age.Milliseconds(), r.Bytes)
	return err
}

// The recordings that each limit deletes. The index spares these queries from reading the sound.
const (
	recordingsOlderThan  = `SELECT activity_id FROM recordings INDEXED BY recordings_by_age WHERE time < ?`
	recordingsBeyondSize = `SELECT activity_id FROM (SELECT activity_id, sum(size) OVER (ORDER BY activity_id DESC) AS kept
		FROM recordings INDEXED BY recordings_by_age) WHERE kept > ?`
)

// deletion counts the recordings that one limit has deleted.
type deletion struct {
	recordings     int
	bytes          int64
	oldest, newest time.Time
}

// deleteRecordings takes a query for the IDs of the recordings to delete, and the limit that is its one argument.
func deleteRecordings(tx *sql.Tx, ids string, limit int64) (d deletion, err error) {
	var made time.Time
	var size int64
	err = each(tx, []any{instant{&made}, &size}, func() {
		if d.recordings == 0 || made.Before(d.oldest) {
			d.oldest = made
		}
		if made.After(d.newest) {
			d.newest = made
		}
		d.recordings++
		d.bytes += size
	}, `DELETE FROM recordings WHERE activity_id IN (`+ids+`) RETURNING time, size`, limit)
	return d, err
}

func (d deletion) log(setting string, value any) {
	if d.recordings > 0 {
		slog.Info("deleted recordings", "recordings", d.recordings, "bytes", d.bytes,
			"oldest", d.oldest.Format(time.RFC3339), "newest", d.newest.Format(time.RFC3339), setting, value)
	}
}

// enforce returns a write that deletes the recordings beyond the limits, and logs them once they are gone.
func (r Retention) enforce() write {
	var byAge, bySize deletion
	apply := func(tx *sql.Tx) error {
		now, err := deletionTime(tx)
		if err != nil {
			return err
		}
		if r.Age > 0 {
			byAge, err = deleteRecordings(tx, recordingsOlderThan, now.Add(-r.Age).UnixMilli())
			if err != nil {
				return err
			}
		}
		if r.Bytes > 0 {
			bySize, err = deleteRecordings(tx, recordingsBeyondSize, r.Bytes)
		}
		return err
	}
	return write{kind: "deletion of recordings", apply: apply, committed: func() {
		byAge.log("keep-recordings", r.Age.String())
		bySize.log("keep-recordings-mb", r.Bytes/1e6)
	}}
}

// room returns the bytes that the database can still take: on the disk, and in pages that it has freed.
func (s *Store) room() int64 {
	var freed int64
	// If this fails, no pages count as free.
	_ = s.readers.QueryRow(`SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size`).Scan(&freed)
	return freed + s.freeSpace(s.dir)
}
