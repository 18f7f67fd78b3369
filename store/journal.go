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
	// maxBacklog bounds the writes that wait for a locked or full disk.
	maxBacklog = 100_000
	// maxMinorBacklog is the size from which the backlog drops history and other writes that
	// matter less. It leaves room, so that the audit log and messages are the last to lose anything.
	maxMinorBacklog = maxBacklog / 2
	retryAfter      = time.Second
	// tidyInterval is how often old recordings go, and the free space is looked at.
	tidyInterval = time.Minute
)

// Journal writes history, recordings and the audit log in the background, so
// that speech never waits for the disk. It is a pocserver.Auditor.
type Journal struct {
	store     *Store
	retention Retention
	spool     spool
	clock     runningClock

	wake    chan struct{} // tells run that the backlog has grown
	stop    chan struct{} // closed by Close
	done    chan struct{} // closed when run has ended
	running sync.WaitGroup

	full        atomic.Bool // the disk has no room for recordings
	failing     atomic.Bool // the database takes no writes just now
	hasSetAside atomic.Bool // the data folder has a file of entries that were set aside
	lost        atomic.Bool // an entry did not reach even that file

	mu            sync.Mutex
	backlog       []write
	stored        chan struct{}     // closed when what is now in the backlog has been stored
	writing       chan struct{}     // closed when the batch that run is writing has been stored
	dropped       int               // writes that found the backlog full
	unwritten     int               // bytes of speech in the backlog
	registrations map[string]string // the states that the backlog will write, by user
}

// write is one item of the backlog.
type write struct {
	kind      string // names the write in the log, and in the file of entries that were set aside
	entry     any    // what to keep if it must be set aside; nil if it is not a record
	apply     func(*sql.Tx) error
	committed func() // is called after the commit; may be nil
}

// Journal starts the journal of the server that owns this folder. Calls that
// an earlier run left open are closed as interrupted, and their last bursts kept.
func (s *Store) Journal(retention Retention) *Journal {
	j := &Journal{
		store:     s,
		retention: retention,
		wake:      make(chan struct{}, 1),
		stop:      make(chan struct{}),
		done:      make(chan struct{}),
		stored:    make(chan struct{}),
	}
	j.spool = spool{journal: j, dir: filepath.Join(s.dir, spoolFolder), wake: make(chan struct{}, 1)}
	j.clock.load(s.readers)
	j.spool.queueLeftovers()
	j.add(maxBacklog, write{kind: "end of interrupted calls", apply: closeInterruptedCalls})
	j.add(maxBacklog, write{kind: "limits on recordings", apply: retention.write})
	j.tidy()
	j.running.Go(j.run)
	j.running.Go(j.spool.run)
	return j
}

// tidy queues the deletion of old records, and looks at the state of the disk.
func (j *Journal) tidy() {
	j.add(maxMinorBacklog, write{kind: "clock", apply: j.clock.advance().write})
	j.add(maxMinorBacklog, j.retention.enforce())
	j.add(maxMinorBacklog, write{kind: "deletion of events, responses and receipts", apply: forgetOld})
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
	wasFull := j.full.Swap(full)
	if full && !wasFull {
		slog.Warn("the disk is nearly full, so speech is not being recorded", "folder", j.store.dir)
	}
}

// Health reports whether speech goes unrecorded for lack of room, and whether nothing at all can be written.
func (j *Journal) Health() (full, failing bool) { return j.full.Load(), j.failing.Load() }

// Trouble says, for dispatchers, what is not being kept. It is empty if all is well.
func (j *Journal) Trouble() string {
	switch {
	case j.failing.Load():
		return "The server cannot write to its disk. Calls go on, but nothing is being recorded or logged, " +
			"and emergencies cannot be stored. Tell your administrator."
	case j.full.Load():
		return "The server's disk is nearly full. Calls go on, but speech is not being recorded. Tell your administrator."
	case j.lost.Load():
		return "The server could not store some entries, so the log is not complete. Calls go on. Tell your administrator."
	case j.hasSetAside.Load():
		return "The server could not store some entries and has set them aside, so the log is not complete. " +
			"Calls go on. Tell your administrator."
	}
	return ""
}

// Audit queues an entry for the audit log.
func (j *Journal) Audit(entry pocserver.AuditEntry) {
	j.add(maxBacklog, write{kind: "audit", entry: entry, apply: func(tx *sql.Tx) error { return writeAudit(tx, entry) }})
}

// Record queues an event for the feed, and for the call history or the activity log.
func (j *Journal) Record(event pocserver.Event) {
	if event.Type == pocserver.TextSent {
		t := event.Text
		j.add(maxBacklog, write{kind: "message", entry: t, apply: func(tx *sql.Tx) error { return writeText(tx, t) }})
	} else if statement, args := historyStatement(event); statement != "" {
		j.add(maxMinorBacklog, write{kind: "history", entry: &event, apply: func(tx *sql.Tx) error {
			_, err := tx.Exec(statement, args...)
			return err
		}})
	}
	// The event comes after what it is about.
	if e, kept := eventOf(event); kept {
		j.add(maxMinorBacklog, write{kind: "event", entry: &event, apply: func(tx *sql.Tx) error { return writeEvent(tx, e) }})
	}
}

// add queues a write, or drops it if the backlog has reached the limit. It returns a channel
// that is closed once the write is stored. For a dropped write the channel is closed already.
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

// signal wakes the goroutine that reads a channel, and never blocks. The channel must have a buffer of one.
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
	tick := time.Tick(tidyInterval)
	stopping := false
	for !stopping {
		select {
		case <-j.wake:
		case <-tick:
			j.tidy()
		case <-j.stop:
			stopping = true // after one last batch
		}
		b := j.takeBacklog()
		if b.hasSpeech {
			j.checkRoom()
		}
		if b.dropped > 0 {
			slog.Error("history or audit entries were lost while the database could not be written", "entries", b.dropped)
		}
		if rest, err := j.writeBatch(b.writes); err != nil {
			j.abandon(rest, err)
			return
		}
		close(b.stored)
		j.store.events.notify()
	}
}

// takenBacklog is what the backlog held when run emptied it.
type takenBacklog struct {
	writes    []write
	stored    chan struct{} // for run to close
	dropped   int
	hasSpeech bool
}

func (j *Journal) takeBacklog() takenBacklog {
	j.mu.Lock()
	defer j.mu.Unlock()
	taken := takenBacklog{writes: j.backlog, stored: j.stored, dropped: j.dropped, hasSpeech: j.unwritten > 0}
	j.writing = j.stored
	j.stored = make(chan struct{})
	j.backlog = nil
	j.registrations = nil
	j.dropped = 0
	j.unwritten = 0
	return taken
}

// writeBatch stores writes in order, and sets aside those that can never succeed.
// If the journal is closed first, it returns the writes that are left, and the error that held them up.
func (j *Journal) writeBatch(batch []write) (rest []write, err error) {
	if len(batch) == 0 {
		return nil, nil
	}
	err = j.commit(batch)
	switch {
	case err == nil:
		return nil, nil
	case isTemporary(err):
		return batch, err
	case len(batch) == 1:
		j.setAside(batch, err)
		return nil, nil
	}
	// Halving finds the bad write even if only the commit fails.
	first, second := batch[:len(batch)/2], batch[len(batch)/2:]
	if rest, err := j.writeBatch(first); err != nil {
		return slices.Concat(rest, second), err
	}
	return j.writeBatch(second)
}

// commit tries a batch again for as long as its failure is temporary, or until the journal is closed.
func (j *Journal) commit(batch []write) error {
	for attempt := 0; ; attempt++ {
		err := transact(context.Background(), j.store.writer, func(tx *sql.Tx) error { return applyAll(tx, batch) })
		j.failing.Store(isTemporary(err))
		if err == nil {
			break
		}
		if !isTemporary(err) {
			return err
		}
		if diskMayBeFull(err) {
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

func applyAll(tx *sql.Tx, batch []write) error {
	for _, w := range batch {
		if err := w.apply(tx); err != nil {
			return err
		}
	}
	return nil
}

func diskMayBeFull(err error) bool {
	e, ok := errors.AsType[sqlite3.Error](err)
	return ok && (e.Code == sqlite3.ErrFull || e.Code == sqlite3.ErrIoErr)
}

// abandon sets aside the records that are still waiting when the journal is closed.
func (j *Journal) abandon(rest []write, cause error) {
	j.mu.Lock()
	rest = slices.Concat(rest, j.backlog)
	j.mu.Unlock()
	records := slices.DeleteFunc(rest, func(w write) bool { return w.entry == nil })
	if len(records) > 0 {
		j.setAside(records, cause)
	}
}
