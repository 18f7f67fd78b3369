package store

import (
	"database/sql"
	"log/slog"
	"sync"
	"time"
)

const (
	// clockTolerance is the largest jump of the system's clock that is believed at once.
	clockTolerance = time.Hour
	// doubtPeriod is how long the server must run before it believes a larger jump.
	doubtPeriod = 3 * 24 * time.Hour
)

// clock is the time by which old records are deleted. It follows a jump of the system's clock only
// after doubtPeriod, so that a wrong date deletes nothing. A long stop or an old backup looks like a jump too.
type clock struct {
	trusted time.Time     // the time that the server believes
	jump    time.Duration // how far the system's clock has jumped from the trusted time, or 0
	doubted time.Duration // how long the server has run since that jump
}

// advance returns the clock after the server has run for a while. now is what the system's clock then says.
func (c clock) advance(ran time.Duration, now time.Time) clock {
	c.trusted = c.trusted.Add(ran)
	gap := now.Sub(c.trusted)
	if gap.Abs() <= clockTolerance {
		return clock{trusted: now}
	}
	changedDirection := (gap < 0) != (c.jump < 0)
	if c.jump == 0 || changedDirection {
		return clock{trusted: c.trusted, jump: gap}
	}
	// The jump in doubt may shrink, but never grows: a further jump must wait for a period of its own.
	if gap.Abs() < c.jump.Abs() {
		c.jump = gap
	}
	c.doubted += ran
	if c.doubted >= doubtPeriod {
		return clock{trusted: c.trusted.Add(c.jump)}
	}
	return c
}

func (c clock) write(tx *sql.Tx) error {
	_, err := tx.Exec(`REPLACE INTO clock VALUES (1, ?, ?, ?)`, c.trusted.UnixMilli(), c.jump.Milliseconds(), c.doubted.Milliseconds())
	if err != nil {
		return err
	}
	if c.jump != 0 {
		return nil // nothing is corrected by a time that is in doubt
	}
	return correctBeginnings(tx, c.trusted)
}

// deletionTime returns the time from which a record's age is counted.
func deletionTime(tx *sql.Tx) (now time.Time, err error) {
	err = tx.QueryRow(`SELECT min(?1, ifnull((SELECT trusted FROM clock), ?1))`, time.Now().UnixMilli()).Scan(instant{&now})
	return now, err
}

// runningClock advances a clock by Go's monotonic time, which does not jump.
type runningClock struct {
	mu       sync.Mutex
	clock    clock
	advanced time.Time // when the clock was last advanced
}

// load starts from the stored clock, or else from the latest event.
func (r *runningClock) load(db *sql.DB) {
	r.advanced = time.Now()
	c := &r.clock
	err := db.QueryRow(`SELECT coalesce(trusted, (SELECT time FROM events ORDER BY id DESC LIMIT 1), ?),
		ifnull(jump, 0) * 1000000, ifnull(doubted, 0) * 1000000 FROM (SELECT 1) LEFT JOIN clock`, r.advanced.UnixMilli()).
		Scan(instant{&c.trusted}, &c.jump, &c.doubted)
	if err != nil {
		*c = clock{trusted: time.UnixMilli(0)} // by this time, no record is old enough to delete
		slog.Error("cannot read when the server last ran", "error", err)
	}
}

func (r *runningClock) advance() clock {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	before := r.clock
	r.clock = before.advance(now.Sub(r.advanced), now.Round(0)) // Round takes the monotonic time off
	r.advanced = now
	if before.jump == 0 && r.clock.jump != 0 {
		slog.Warn("the system's clock has jumped, or the server was stopped for long; "+
			"in case the clock is wrong, records age by the earlier time for three days",
			"clock", now.Format(time.RFC3339), "expected", r.clock.trusted.Format(time.RFC3339))
	}
	return r.clock
}

// lag returns how far the system's clock has jumped back, or 0.
func (r *runningClock) lag() time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	trusted := r.clock.trusted.Add(now.Sub(r.advanced))
	lag := trusted.Sub(now.Round(0))
	if lag <= clockTolerance {
		return 0
	}
	return lag
}
