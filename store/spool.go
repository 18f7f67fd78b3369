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
	// spoolInterval is how often new audio is written, and so the most of a burst that a crash can lose.
	spoolInterval = 100 * time.Millisecond
)

// spool copies each recording to a file of its own until the database has it.
// The files are not synced: they outlast the program, not the machine.
type spool struct {
	journal *Journal
	dir     string
	wake    chan struct{}

	mu     sync.Mutex
	bursts []*spooledBurst
}

// spooledBurst is a recording in the spool. Its file is a line of JSON with the label, and then the packets.
type spooledBurst struct {
	label

	// These fields need the spool's lock.
	audio  []byte
	stored <-chan struct{} // nil until the burst is over; closed once the database has it

	// Only the spool's goroutine uses these fields.
	path    string
	file    *os.File // nil if it could not be made
	written int      // bytes of audio that are in the file
}

func (s *spool) add(b *spooledBurst) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bursts = append(s.bursts, b)
	signal(s.wake)
}

// update gives the spool all of a burst's audio so far. stored is nil unless the burst is over.
func (s *spool) update(b *spooledBurst, audio []byte, stored <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b.audio = audio
	b.stored = stored
	if stored != nil {
		signal(s.wake)
	}
}

// run ends after the journal has ended. It leaves the files of the bursts that the journal could not store.
func (s *spool) run() {
	var tick <-chan time.Time // nil while the spool is empty
	due := false
	for {
		remaining := s.updateFiles(due)
		if remaining > 0 && tick == nil {
			tick = time.After(spoolInterval)
		}
		select {
		case <-tick:
			tick = nil
			due = true
		case <-s.wake:
			due = false
		case <-s.journal.done:
			s.updateFiles(true)
			for _, b := range s.bursts {
				b.file.Close()
			}
			return
		}
	}
}

// updateFiles updates the file of each burst, and returns how many bursts remain in the spool.
func (s *spool) updateFiles(due bool) (remaining int) {
	s.mu.Lock()
	bursts := slices.Clone(s.bursts)
	s.mu.Unlock()
	removed := make(map[*spooledBurst]bool)
	for _, b := range bursts {
		removed[b] = s.updateFile(b, due)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bursts = slices.DeleteFunc(s.bursts, func(b *spooledBurst) bool { return removed[b] })
	return len(s.bursts)
}

// updateFile removes a burst's file once the database has the burst. Until then it writes
// new audio to the file: at once if the burst is over, and otherwise only when that is due.
func (s *spool) updateFile(b *spooledBurst, due bool) (removed bool) {
	s.mu.Lock()
	audio, stored := b.audio, b.stored
	s.mu.Unlock()
	select {
	case <-stored:
		b.file.Close()
		os.Remove(b.path)
		return true
	default:
	}
	over := stored != nil
	if due || over {
		s.write(b, audio)
	}
	if over { // the file may wait long for a failed database, and must not keep a descriptor meanwhile
		b.file.Close()
		b.file = nil
	}
	return false
}

// write adds the audio that a burst's file lacks. It ignores errors, as the journal reports a disk that has failed.
func (s *spool) write(b *spooledBurst, audio []byte) {
	if len(audio) <= b.written || s.journal.full.Load() {
		return
	}
	if b.path == "" {
		s.create(b)
	}
	n, _ := b.file.Write(audio[b.written:])
	b.written += n
}

// create makes a burst's file, with its label. After a failure the file is nil or closed, so later writes do nothing.
func (s *spool) create(b *spooledBurst) {
	b.path = filepath.Join(s.dir, rand.Text())
	_ = os.Mkdir(s.dir, 0o700)
	b.file, _ = os.OpenFile(b.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err := json.NewEncoder(b.file).Encode(b.label); err != nil {
		b.file.Close()
	}
}

// queueLeftovers gives the journal the bursts that an earlier run left in the spool.
func (s *spool) queueLeftovers() {
	files, _ := os.ReadDir(s.dir) // the folder may not exist yet
	for _, file := range files {
		path := filepath.Join(s.dir, file.Name())
		b, err := readSpoolFile(path)
		if err != nil {
			slog.Error("cannot read a burst that an earlier run left; it stays for the next start", "error", err)
			continue
		}
		if len(b.Audio) == 0 {
			os.Remove(path)
			continue
		}
		apply := func(tx *sql.Tx) error { return s.journal.writeLeftover(tx, path) }
		stored := s.journal.add(maxBacklog, write{kind: "burst", entry: spoolFile(path), apply: apply})
		s.add(&spooledBurst{path: path, stored: stored})
	}
}

// spoolFile is the path of a file in the spool. It takes the place of that file's burst
// in the backlog, because the spool may hold more than memory can.
type spoolFile string

// MarshalJSON reads the burst, when the journal must set it aside.
func (f spoolFile) MarshalJSON() ([]byte, error) {
	b, err := readSpoolFile(string(f))
	if err != nil {
		return nil, err
	}
	return json.Marshal(b)
}

// writeLeftover stores the burst in a file that an earlier run left, unless the database has it already.
func (j *Journal) writeLeftover(tx *sql.Tx, path string) error {
	b, err := readSpoolFile(path)
	if err != nil {
		return err
	}
	var known bool
	err = tx.QueryRow(`SELECT EXISTS (SELECT 1 FROM activity WHERE time = ? AND call_id = ? AND who = ? AND kind = ?)`,
		b.Started.UnixMilli(), b.Session, b.Who, KindBurst).Scan(&known)
	if err != nil {
		return err
	}
	if known { // the crash came between the commit and the file's removal
		return nil
	}
	return j.writeBurst(tx, b)
}

// readSpoolFile returns the burst in a file of the spool. It has no audio if a crash left too little.
func readSpoolFile(path string) (burst, error) {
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
	b.Ended = b.Started
	if info.ModTime().After(b.Started) {
		b.Ended = info.ModTime()
	}
	return b, nil
}
