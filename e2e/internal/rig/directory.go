package rig

import (
	"database/sql"
	"path/filepath"

	"github.com/talkburst/talkburst/internal/datadir"
)

const directoryLoads = "talkburst_directory_loads_total"

// watchDirectory returns a function that waits until the server has put in force
// any edit made since the call. A server polls for the edits of other processes,
// so a test that went straight on would race with that poll.
func (s *Server) watchDirectory() (wait func()) {
	s.t.Helper()
	loads, err := s.metric(directoryLoads)
	if err != nil || loads == 0 {
		return func() {} // the server is stopped, serves no metrics to the test, or is an older release
	}
	revision := s.revision()
	return func() {
		s.t.Helper()
		if !s.t.Failed() && s.revision() != revision {
			Until(s.t, "the server has loaded the edit", func() bool { return s.Metric(directoryLoads) > loads })
		}
	}
}

// revision returns the number that every edit of the directory raises.
func (s *Server) revision() (revision int) {
	s.t.Helper()
	db, err := sql.Open("sqlite3", "file:"+filepath.Join(s.Data, datadir.Database)+"?mode=ro")
	if err != nil {
		s.t.Fatal(err)
	}
	defer db.Close()
	if err := db.QueryRow(`SELECT value FROM meta WHERE key = 'revision'`).Scan(&revision); err != nil {
		s.t.Fatal(err)
	}
	return revision
}
