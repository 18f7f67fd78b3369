package store

import (
	"bytes"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

const (
	spoolFolder = "spool"
	// spoolInterval is the most of a burst that a crash can take.
	spoolInterval = 100 * time.Millisecond
)

// spool copies each recording to a file of its own until the database has it.
// The files are not synced: they outlast the program, not the machine.
type spool struct {
	journal *Journal
	dir     string
	wake    chan struct{}

	mu    sync.Mutex
	reels []*reel
}

// reel is a recording in the spool. Its file is a line of JSON with the label, and then the packets.
type reel struct {
	label

	// Under the spool's lock.
	audio  []byte
	stored <-chan struct{} // nil until the burst is over

	// The spool's own.
	path    string
	file    *os.File // nil if it could not be made
	written int
}

func (s *spool) add(r *reel) *reel {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reels = append(s.reels, r)
	signal(s.wake)
	return r
}

func (s *spool) update(r *reel, audio []byte, stored <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.audio, r.stored = audio, stored; stored != nil {
		signal(s.wake)
	}
}

// run ends after the journal, and leaves the files of what that could not store.
func (s *spool) run() {
	var tick <-chan time.Time
	for due := false; ; {
		if s.turn(due) && tick == nil {
			tick = time.After(spoolInterval)
		}
		select {
		case <-tick:
			tick, due = nil, true
		case <-s.wake:
			due = false
		case <-s.journal.done:
			s.turn(true)
			for _, r := range s.reels {
				r.file.Close()
			}
			return
		}
	}
}

// turn brings the files of finished bursts up to date, and the others if they are due.
// It reports whether there are any left.
func (s *spool) turn(due bool) bool {
	s.mu.Lock()
	reels := slices.Clone(s.reels)
	s.mu.Unlock()
	done := make(map[*reel]bool)
	for _, r := range reels {
		s.mu.Lock()
		audio, stored := r.audio, r.stored
		s.mu.Unlock()
		select {
		case <-stored:
			r.file.Close()
			os.Remove(r.path)
			done[r] = true
		default:
			if (due || stored != nil) && len(audio) > r.written && !s.journal.full.Load() {
				s.write(r, audio)
			}
			if stored != nil { // a failed database must not use up the descriptors
				r.file.Close()
				r.file = nil
			}
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reels = slices.DeleteFunc(s.reels, func(r *reel) bool { return done[r] })
	return len(s.reels) > 0
}

// write does what it can. The database reports a disk that has failed.
func (s *spool) write(r *reel, audio []byte) {
	if r.path == "" {
		r.path = filepath.Join(s.dir, rand.Text())
		_ = os.Mkdir(s.dir, 0o700)
		r.file, _ = os.OpenFile(r.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if json.NewEncoder(r.file).Encode(r.label) != nil {
			r.file.Close()
		}
	}
	n, _ := r.file.Write(audio[r.written:])
	r.written += n
}

// recover queues what an earlier run left.
func (s *spool) recover() {
	files, _ := os.ReadDir(s.dir) // there may be none yet
	for _, file := range files {
		path := filepath.Join(s.dir, file.Name())
		s.add(&reel{path: path, stored: s.journal.add(maxBacklog, func(tx *sql.Tx) error { return s.journal.restoreReel(tx, path) })})
	}
}

func (j *Journal) restoreReel(tx *sql.Tx, path string) error {
	data, _ := os.ReadFile(path) // one that cannot be read is as good as empty
	line, audio, _ := bytes.Cut(data, []byte("\n"))
	audio = wholePackets(audio)
	var l label
	info, err := os.Stat(path)
	if usable := err == nil && json.Unmarshal(line, &l) == nil && len(audio) > 0; !usable {
		return nil
	}
	var known bool // if the crash came between the commit and the file's removal
	if err := tx.QueryRow(`SELECT EXISTS (SELECT 1 FROM activity WHERE time = ? AND call_id = ? AND who = ? AND kind = ?)`,
		l.Started.UnixMilli(), l.Session, l.Who, KindBurst).Scan(&known); err != nil || known {
		return err
	}
	return j.writeBurst(tx, l, slices.MaxFunc([]time.Time{l.Started, info.ModTime()}, time.Time.Compare), audio)
}
