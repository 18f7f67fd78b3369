package store

import (
	"context"
	"database/sql"
	"log/slog"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

const (
	// maxBacklog bounds the writes that wait for a locked or full disk. History
	// may fill half of it, so that the audit log is the last to lose anything.
	maxBacklog = 100_000
	retryAfter = time.Second
)

// Journal writes call history and the audit log behind the sessions' backs, so
// that speech never waits for the disk. It is a pocserver.Auditor.
type Journal struct {
	store *Store
	wake  chan struct{}
	stop  chan struct{}
	done  chan struct{}

	mu      sync.Mutex
	backlog []func(*sql.Tx) error
	stored  chan struct{} // closed when the backlog as it stands is stored
	writing chan struct{} // likewise for the batch being written
	dropped int
}

// Journal starts the journal of the server that owns this folder. Calls that
// an earlier run left open are closed as interrupted.
func (s *Store) Journal() *Journal {
	j := &Journal{store: s, wake: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{}), stored: make(chan struct{})}
	j.add(maxBacklog, closeInterruptedCalls)
	go j.run()
	return j
}

// Audit queues an entry for the audit log.
func (j *Journal) Audit(entry pocserver.AuditEntry) {
	j.add(maxBacklog, func(tx *sql.Tx) error { return writeAudit(tx, entry) })
}

// Record queues an event for the call history.
func (j *Journal) Record(event pocserver.Event) {
	if statement, args := historyStatement(event); statement != "" {
		j.add(maxBacklog/2, func(tx *sql.Tx) error {
			_, err := tx.Exec(statement, args...)
			return err
		})
	}
}

func (j *Journal) add(limit int, write func(*sql.Tx) error) {
	j.mu.Lock()
	if len(j.backlog) < limit {
		j.backlog = append(j.backlog, write)
	} else {
		j.dropped++
	}
	j.mu.Unlock()
	select {
	case j.wake <- struct{}{}:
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
	<-j.done
}

func (j *Journal) run() {
	defer close(j.done)
	for stopping := false; !stopping; {
		select {
		case <-j.wake:
		case <-j.stop:
			stopping = true
		}
		j.mu.Lock()
		batch, stored, dropped := j.backlog, j.stored, j.dropped
		j.backlog, j.writing, j.stored, j.dropped = nil, stored, make(chan struct{}), 0
		j.mu.Unlock()
		if dropped > 0 {
			slog.Error("history or audit entries were lost while the database could not be written", "entries", dropped)
		}
		if len(batch) > 0 && !j.write(batch) {
			return
		}
		close(stored)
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
		if err == nil {
			return true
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
