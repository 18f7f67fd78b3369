package store

import (
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/datadir"
	"github.com/talkburst/talkburst/pocserver"
)

func backUp(t *testing.T, s *Store) string {
	path := filepath.Join(t.TempDir(), "backup")
	must(t, s.Backup(t.Context(), path))
	return path
}

func restore(t *testing.T, backup string) *Store {
	dir := t.TempDir()
	must(t, Restore(t.Context(), backup, dir))
	return open(t, dir)
}

// raise stores an emergency, and returns the IDs of its event, its entry and itself.
func raise(t *testing.T, s *Store, user string) (ids [3]int64) {
	must(t, s.RaiseEmergency(t.Context(), "fleet", user, pocserver.Position{}))
	must(t, s.readers.QueryRow(`SELECT (SELECT max(id) FROM events), (SELECT max(id) FROM activity), max(id) FROM emergencies`).Scan(&ids[0], &ids[1], &ids[2]))
	return ids
}

func TestIDsNeverRepeatAfterARestore(t *testing.T) {
	s := fleet(t)
	backup := backUp(t, s)
	last := raise(t, s, "ann")
	for round := range 3 {
		s = restore(t, backup)
		if round == 1 {
			backup = backUp(t, s)
		}
		ids := raise(t, s, "ann")
		for i, id := range ids {
			if id <= last[i] || id >= 1<<53 {
				t.Fatalf("restore %d gives the IDs %v, after %v", round, ids, last)
			}
		}
		last = ids
	}
	// The clock is far behind.
	must(t, transact(t.Context(), s.writer, func(tx *sql.Tx) error { return skipUsedIDs(tx, time.Unix(60, 0)) }))
	if ids := raise(t, s, "bob"); ids[0] < last[0]+1e9 {
		t.Errorf("the IDs are %v, after %v", ids, last)
	}
}

func TestACursorWhoseEventARestoreTookBackIsRefused(t *testing.T) {
	s := fleet(t)
	raise(t, s, "ann")
	kept := raise(t, s, "ann")[0]
	backup := backUp(t, s)
	lost := raise(t, s, "ann")[0]
	s = restore(t, backup)
	for fresh := range 3 {
		if _, err := s.Events(t.Context(), lost, 10); !errors.Is(err, ErrEventsGone) {
			t.Errorf("after %d new events, the lost cursor gives %v", fresh, err)
		}
		// A reader or webhook that had got no further than the backup has missed nothing.
		if events, err := s.Events(t.Context(), kept, 10); err != nil || len(events) != fresh {
			t.Errorf("the kept cursor gives %d events, want %d: %v", len(events), fresh, err)
		}
		raise(t, s, "bob")
	}
}

func TestRestoreRefusesALiveFolderAndALiveDatabase(t *testing.T) {
	s, dir := fleet(t), t.TempDir()
	refused := func(backup, want string) {
		t.Helper()
		if err := Restore(t.Context(), backup, dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if _, err := os.Stat(filepath.Join(dir, fileName)); err == nil {
			t.Fatal("it left a database")
		}
	}
	unlock, err := datadir.Lock(dir) // as a server whose database was moved away
	must(t, err)
	refused(backUp(t, s), "in use by another server")
	must(t, unlock())
	refused(filepath.Join(s.dir, fileName), "run `talkburst backup` on its folder")
}
