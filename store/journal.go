package store

import (
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mattn/go-sqlite3"

	"github.com/talkburst/talkburst/internal/datadir"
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
	clock         runningClock
	full, failing atomic.Bool
	// hasSetAside follows the file of entries that were set aside. lost says that one did not reach even that file.
	hasSetAside, lost atomic.Bool

	mu            sync.Mutex
	backlog       []write
	stored        chan struct{} // closed when the backlog as it stands is stored
	writing       chan struct{} // likewise for the batch being written
	dropped       int
	unwritten     int               // bytes of speech in the backlog
	registrations map[string]string // those that the backlog will write
}

// write is one item of the backlog.
type write struct {
	kind      string
	entry     any // what to keep if it must be set aside; nil if it is not a record
	apply     func(*sql.Tx) error
	committed func() // may be nil
}

// Journal starts the journal of the server that owns this folder. Calls that
// an earlier run left open are closed as interrupted, and their last bursts kept.
func (s *Store) Journal(retention Retention) *Journal {
	j := &Journal{
		store: s, retention: retention,
		wake: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{}), stored: make(chan struct{}),
	}
	j.spool = spool{journal: j, dir: filepath.Join(s.dir, spoolFolder), wake: make(chan struct{}, 1)}
	j.clock.load(s.readers)
	j.spool.recover()
	j.add(maxBacklog, write{kind: "end of interrupted calls", apply: closeInterruptedCalls})
	j.add(maxBacklog, write{kind: "limits on recordings", apply: retention.write})
	j.tidy()
	j.running.Go(j.run)
	j.running.Go(j.spool.run)
	return j
}

func (j *Journal) tidy() {
	j.add(maxBacklog/2, write{kind: "clock", apply: j.clock.advance().write})
	j.add(maxBacklog/2, j.retention.enforce())
	j.add(maxBacklog/2, write{kind: "deletion of events, responses and receipts", apply: forgetOld})
	j.checkRoom()
	j.hasSetAside.Store(datadir.HasSetAside(j.store.dir))
}

func forgetOld(tx *sql.Tx) error {
	if err := forgetEvents(tx); err != nil {
		return err
	}
	if err := forgetResponses(tx); err != nil {
		return err
	}
	return forgetReceipts(tx)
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
	case j.lost.Load():
		return "The server could not store some entries, so the log is not complete. Calls go on. Tell your administrator."
	case j.hasSetAside.Load():
		return "The server could not store some entries and has set them aside, so the log is not complete. Calls go on. Tell your administrator."
	}
	return ""
}

// Audit queues an entry for the audit log.
func (j *Journal) Audit(entry pocserver.AuditEntry) {
	j.add(maxBacklog, write{kind: "audit", entry: entry, apply: func(tx *sql.Tx) error { return writeAudit(tx, entry) }})
}

// Record queues an event for the feed, and for the call history or the activity log.
func (j *Journal) Record(event pocserver.Event) {
	if t := event.Text; event.Type == pocserver.TextSent {
		j.add(maxBacklog, write{kind: "message", entry: t, apply: func(tx *sql.Tx) error { return writeText(tx, t) }})
	} else if statement, args := historyStatement(event); statement != "" {
		j.add(maxBacklog/2, write{kind: "history", entry: &event, apply: func(tx *sql.Tx) error {
			_, err := tx.Exec(statement, args...)
			return err
		}})
	}
	// The event comes after what it is about.
	if e, kept := eventOf(event); kept {
		j.add(maxBacklog/2, write{kind: "event", entry: &event, apply: func(tx *sql.Tx) error { return writeEvent(tx, e) }})
	}
}

// add returns what is closed once the write is stored, or at once if it is dropped.
func (j *Journal) add(limit int, w write) <-chan struct{} {
	defer signal(j.wake)
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.backlog) < limit {
		j.backlog = append(j.backlog, w)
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
		if rest, err := j.write(batch); err != nil {
			j.abandon(rest, err)
			return
		}
		close(stored)
		j.store.events.ring()
	}
}

// write stores a batch in order, and sets aside the writes that can never succeed.
// If the journal is closed first, it returns those that are left, and why.
func (j *Journal) write(batch []write) (rest []write, err error) {
	if len(batch) == 0 {
		return nil, nil
	}
	switch err := j.commit(batch); {
	case err == nil:
		return nil, nil
	case mayPass(err):
		return batch, err
	case len(batch) == 1:
		j.setAside(batch, err)
		return nil, nil
	}
	// Halving finds the bad write even if only the commit fails.
	first, second := batch[:len(batch)/2], batch[len(batch)/2:]
	if rest, err := j.write(first); err != nil {
		return slices.Concat(rest, second), err
	}
	return j.write(second)
}

// commit tries a batch for as long as its failure may pass, or until the journal is closed.
func (j *Journal) commit(batch []write) error {
	for attempt := 0; ; attempt++ {
		err := transact(context.Background(), j.store.writer, func(tx *sql.Tx) error {
			for _, w := range batch {
				if err := w.apply(tx); err != nil {
					return err
				}
			}
			return nil
		})
		j.failing.Store(mayPass(err))
		if err == nil {
			break
		}
		if !mayPass(err) {
			return err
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
			return err
		}
	}
	for _, w := range batch {
		if w.committed != nil {
			w.committed()
		}
	}
	return nil
}

// abandon sets aside the records that are still waiting when the journal is closed.
func (j *Journal) abandon(rest []write, cause error) {
	j.mu.Lock()
	rest = slices.Concat(rest, j.backlog)
	j.mu.Unlock()
	if records := slices.DeleteFunc(rest, func(w write) bool { return w.entry == nil }); len(records) > 0 {
		j.setAside(records, cause)
	}
}
