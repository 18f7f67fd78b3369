package store

import (
	"bytes"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"log/slog"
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
		b, err := readReel(path)
		if err != nil {
			slog.Error("cannot read a burst that an earlier run left; it stays for the next start", "error", err)
			continue
		}
		if len(b.Audio) == 0 {
			os.Remove(path)
			continue
		}
		stored := s.journal.add(maxBacklog, write{kind: "burst", entry: reelFile(path), apply: func(tx *sql.Tx) error { return s.journal.restoreReel(tx, path) }})
		s.add(&reel{path: path, stored: stored})
	}
}

// reelFile stands for the burst in a file, as the spool may hold more than memory can.
type reelFile string

func (f reelFile) MarshalJSON() ([]byte, error) {
	b, err := readReel(string(f))
	if err != nil {
		return nil, err
	}
	return json.Marshal(b)
}

func (j *Journal) restoreReel(tx *sql.Tx, path string) error {
	b, err := readReel(path)
	if err != nil {
		return err
	}
	var known bool // if the crash came between the commit and the file's removal
	if err := tx.QueryRow(`SELECT EXISTS (SELECT 1 FROM activity WHERE time = ? AND call_id = ? AND who = ? AND kind = ?)`,
		b.Started.UnixMilli(), b.Session, b.Who, KindBurst).Scan(&known); err != nil || known {
		return err
	}
	return j.writeBurst(tx, b)
}

// readReel returns the burst in a file of the spool. It has no audio if a crash left too little.
func readReel(path string) (burst, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return burst{}, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return burst{}, err
	}
	b := burst{Note: noteStopped}
	line, audio, _ := bytes.Cut(data, []byte("\n"))
	if json.Unmarshal(line, &b.label) == nil {
		b.Audio = wholePackets(audio)
	}
	b.Ended = slices.MaxFunc([]time.Time{b.Started, info.ModTime()}, time.Time.Compare)
	return b, nil
}
