package store

import (
	"database/sql"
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

func (r Retention) apply(tx *sql.Tx) (err error) {
	if r.Age > 0 {
		_, err = tx.Exec(`DELETE FROM recordings WHERE activity_id IN (
			SELECT activity_id FROM recordings INDEXED BY recordings_by_age WHERE time < ?)`, time.Now().Add(-r.Age).UnixMilli())
	}
	if r.Bytes > 0 && err == nil {
		_, err = tx.Exec(`DELETE FROM recordings WHERE activity_id IN (SELECT activity_id FROM (
			SELECT activity_id, sum(size) OVER (ORDER BY activity_id DESC) AS kept FROM recordings INDEXED BY recordings_by_age) WHERE kept > ?)`, r.Bytes)
	}
	return err
}

// room returns the bytes that the database can still take: on the disk, and in pages that it has freed.
func (s *Store) room() int64 {
	var freed int64
	_ = s.readers.QueryRow(`SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size`).Scan(&freed) // else none
	return freed + freeSpace(s.dir)
}
