package store

import (
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mattn/go-sqlite3"

	"github.com/talkburst/talkburst/pocserver"
)

const (
	// maxBacklog bounds the writes that wait for a locked or full disk. History
	// may fill half of it, so that the audit log is the last to lose anything.
	maxBacklog = 100_000
	retryAfter = time.Second
	// tidyInterval is how often old recordings go, and the free space is looked at.
	tidyInterval = time.Minute
)

// Journal writes history, recordings and the audit log behind the sessions' backs, so
// that speech never waits for the disk. It is a pocserver.Auditor.
type Journal struct {
	store         *Store
	wake          chan struct{}
	stop          chan struct{}
	done          chan struct{}
	retention     Retention
	spool         spool
	running       sync.WaitGroup
	full, failing atomic.Bool

	mu            sync.Mutex
	backlog       []func(*sql.Tx) error
	stored        chan struct{} // closed when the backlog as it stands is stored
	writing       chan struct{} // likewise for the batch being written
	dropped       int
	unwritten     int               // bytes of speech in the backlog
	registrations map[string]string // those that the backlog will write
}

// Journal starts the journal of the server that owns this folder. Calls that
// an earlier run left open are closed as interrupted, and their last bursts kept.
func (s *Store) Journal(retention Retention) *Journal {
	j := &Journal{
		store: s, retention: retention,
		wake: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{}), stored: make(chan struct{}),
	}
	j.spool = spool{journal: j, dir: filepath.Join(s.dir, spoolFolder), wake: make(chan struct{}, 1)}
	j.spool.recover()
	j.add(maxBacklog, closeInterruptedCalls)
	j.tidy()
	j.running.Go(j.run)
	j.running.Go(j.spool.run)
	return j
}

func (j *Journal) tidy() {
	j.add(maxBacklog/2, j.retention.apply)
	j.add(maxBacklog/2, forgetEvents)
	j.add(maxBacklog/2, forgetResponses)
	j.add(maxBacklog/2, forgetReceipts)
	j.checkRoom()
}

func (j *Journal) checkRoom() { j.setFull(j.store.room() < reserve) }

func (j *Journal) setFull(full bool) {
	if j.full.Swap(full) != full && full {
		slog.Warn("the disk is nearly full, so speech is not being recorded", "folder", j.store.dir)
	}
}

// Health reports whether speech goes unrecorded for lack of room, and whether nothing at all can be written.
func (j *Journal) Health() (full, failing bool) { return j.full.Load(), j.failing.Load() }

// Trouble says, for dispatchers, what is not being kept. It is empty if all is well.
func (j *Journal) Trouble() string {
	switch {
	case j.failing.Load():
		return "The server cannot write to its disk. Calls go on, but nothing is being recorded or logged, and emergencies cannot be stored. Tell your administrator."
	case j.full.Load():
		return "The server's disk is nearly full. Calls go on, but speech is not being recorded. Tell your administrator."
	}
	return ""
}

// Audit queues an entry for the audit log.
func (j *Journal) Audit(entry pocserver.AuditEntry) {
	j.add(maxBacklog, func(tx *sql.Tx) error { return writeAudit(tx, entry) })
}

// Record queues an event for the feed, and for the call history or the activity log.
func (j *Journal) Record(event pocserver.Event) {
	if e, kept := eventOf(event); kept {
		defer j.add(maxBacklog/2, func(tx *sql.Tx) error { return writeEvent(tx, e) }) // after what it is about
	}
	if t := event.Text; event.Type == pocserver.TextSent {
		j.add(maxBacklog, func(tx *sql.Tx) error { return writeText(tx, t) })
	} else if statement, args := historyStatement(event); statement != "" {
		j.add(maxBacklog/2, func(tx *sql.Tx) error {
			_, err := tx.Exec(statement, args...)
			return err
		})
	}
}

// add returns what is closed once the write is stored, or at once if it is dropped.
func (j *Journal) add(limit int, write func(*sql.Tx) error) <-chan struct{} {
	defer signal(j.wake)
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.backlog) < limit {
		j.backlog = append(j.backlog, write)
		return j.stored
	}
	j.dropped++
	dropped := make(chan struct{})
	close(dropped)
	return dropped
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Sync returns when everything queued so far is on the disk.
func (j *Journal) Sync(ctx context.Context) error {
	j.mu.Lock()
	stored := j.writing
	if len(j.backlog) > 0 {
		stored = j.stored
	}
	j.mu.Unlock()
	select {
	case <-stored:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close makes a last attempt at what is queued, and stops.
func (j *Journal) Close() {
	close(j.stop)
	j.running.Wait()
}

func (j *Journal) run() {
	defer close(j.done)
	for tick, stopping := time.Tick(tidyInterval), false; !stopping; {
		select {
		case <-j.wake:
		case <-tick:
			j.tidy()
		case <-j.stop:
			stopping = true
		}
		j.mu.Lock()
		batch, stored, dropped := j.backlog, j.stored, j.dropped
		speech := j.unwritten > 0
		j.backlog, j.writing, j.stored, j.dropped, j.unwritten, j.registrations = nil, stored, make(chan struct{}), 0, 0, nil
		j.mu.Unlock()
		if speech {
			j.checkRoom()
		}
		if dropped > 0 {
			slog.Error("history or audit entries were lost while the database could not be written", "entries", dropped)
		}
		if len(batch) > 0 && !j.write(batch) {
			return
		}
		close(stored)
		j.store.events.ring()
	}
}

// write keeps trying until the batch is stored, or the journal is closed.
func (j *Journal) write(batch []func(*sql.Tx) error) bool {
	for attempt := 0; ; attempt++ {
		err := transact(context.Background(), j.store.writer, func(tx *sql.Tx) error {
			for _, write := range batch {
				if err := write(tx); err != nil {
					return err
				}
			}
			return nil
		})
		if j.failing.Store(err != nil); err == nil {
			return true
		}
		if e, ok := errors.AsType[sqlite3.Error](err); ok && (e.Code == sqlite3.ErrFull || e.Code == sqlite3.ErrIoErr) {
			j.setFull(true) // without the speech, the rest may fit
		}
		if attempt == 0 {
			slog.Error("cannot write history and the audit log; calls go on, and the entries wait in memory", "error", err)
		}
		select {
		case <-time.After(retryAfter):
		case <-j.stop:
			slog.Error("history or audit entries were lost at shutdown", "error", err)
			return false
		}
	}
}
