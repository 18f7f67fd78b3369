package store

// This file finds out where a take belongs. Its methods are for internal/service alone.

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/take"
)

const (
	// maxLead is how long before its burst a take may start, as its press can be slow to arrive.
	maxLead = 4 * time.Second
	// clockSlack allows for a page that knows the server's clock only roughly.
	clockSlack = 2 * time.Second
	// minMissing is how much of a burst must be missing for a copy to be worth its bytes.
	minMissing = 200 * time.Millisecond
	// minUnheard is the length below which a granted press with no sound was only a tap.
	minUnheard = 500 * time.Millisecond
	// maxCopies limits the copies of one burst. It has several only if the talker pressed again at once.
	maxCopies = 4
)

// StayOf returns a user's last stay in a take's call that began before the take, under the name that the take gives.
// It is ErrNotFound if there is none, or if that name was not the user's.
func (s *Store) StayOf(ctx context.Context, user string, t take.Take) (take.Stay, error) {
	var stay take.Stay
	var domain string
	err := s.readers.QueryRowContext(ctx, `WITH `+aliases+`, a AS (SELECT :call AS call_id)
		SELECT c.group_name, c.kind, c.recorded, c.upstream, c.announcement, c.ended, s.name,
			ifnull(s.dispatcher_from <= :started, FALSE) AND ifnull(s.dispatcher_until > :started, TRUE), s.departed, s.cause,
			(SELECT cause FROM stays WHERE call_id = a.call_id AND participant IN `+ownNames+` ORDER BY rowid DESC LIMIT 1),
			(SELECT value FROM meta WHERE key = 'realm')
		FROM a JOIN calls c ON c.id = a.call_id JOIN stays s ON s.call_id = a.call_id
		WHERE s.participant = :who AND :who IN `+ownNames+`
			AND s.joined <= :latest AND s.joined >= (SELECT created FROM users WHERE name = :user)
		ORDER BY s.rowid DESC LIMIT 1`,
		sql.Named("user", user), sql.Named("call", t.Session), sql.Named("who", t.Who),
		sql.Named("started", t.Started.UnixMilli()), sql.Named("latest", t.Started.Add(clockSlack).UnixMilli()),
	).Scan(&stay.Group, &stay.Kind, &stay.Recorded, &stay.Upstream, &stay.Announcement, instant{&stay.CallEnded},
		&stay.Talker.Name, &stay.Dispatcher, instant{&stay.Departed}, &stay.Cause, &stay.LatestCause, &domain)
	stay.Talker.ID = t.Who
	stay.Talker.Anonymous = t.Who != user
	if stay.Talker.Anonymous {
		domain = "anonymous.invalid"
	}
	stay.Talker.Address = "sip:" + t.Who + "@" + domain
	return stay, notFound(err)
}

// PlanFor says what the store lacks of a take.
func (s *Store) PlanFor(ctx context.Context, t take.Take) (take.Plan, error) {
	known, err := s.delayedEntry(ctx, t)
	if err == nil {
		return take.Plan{Need: take.NeedNothing, Entry: known, Delayed: true}, nil
	}
	if !errors.Is(err, ErrNotFound) {
		return take.Plan{}, err
	}
	if t.Delayed {
		return take.Plan{Need: take.NeedDelayed}, nil
	}

	// Memory comes first, or a burst could be stored between the two looks and be in neither.
	pending, silent := s.memory.unlogged(t)
	if pending {
		return take.Plan{Need: take.NeedTime}, nil
	}
	logged, err := s.burstsNear(ctx, t)
	if err != nil {
		return take.Plan{}, err
	}
	burst := bestFit(t, append(logged, silent...))
	if burst.ID == 0 && t.Length < minUnheard {
		return take.Plan{Need: take.NeedNothing}, nil
	}
	if burst.ID == 0 {
		return take.Plan{Need: take.NeedDelayed, FloorLost: burst.Ended}, nil
	}
	sound, err := s.soundOf(ctx, burst)
	if err != nil {
		return take.Plan{}, err
	}
	if !sound.lacks(t, burst.Ended) {
		return take.Plan{Need: take.NeedNothing, Entry: burst.ID}, nil
	}
	return take.Plan{Need: take.NeedCopy, Entry: burst.ID}, nil
}

// burstsNear returns the talker's live bursts that a take could be a copy of.
func (s *Store) burstsNear(ctx context.Context, t take.Take) (bursts []Entry, err error) {
	e := Entry{Session: t.Session, Who: t.Who}
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		return each(tx, []any{&e.ID, instant{&e.Time}, instant{&e.Ended}, &e.Recorded}, func() { bursts = append(bursts, e) },
			`SELECT id, time, ended, EXISTS (SELECT 1 FROM recordings WHERE activity_id = a.id) FROM activity a INDEXED BY activity_by_talker
			WHERE time BETWEEN ? AND ? AND ended >= ? AND call_id = ? AND who = ? AND kind = 'burst' AND received IS NULL`,
			t.Started.Add(-maxTapeTime).UnixMilli(), t.Started.Add(maxLead).UnixMilli(), t.Started.UnixMilli(), t.Session, t.Who)
	})
	return bursts, err
}

// bestFit returns the burst that shares the most time with a take, or else is nearest to it. It is zero if there is none.
func bestFit(t take.Take, bursts []Entry) Entry {
	if len(bursts) == 0 {
		return Entry{}
	}
	shared := func(e Entry) time.Duration {
		return min(e.Ended.Sub(t.Started), t.Length) - max(e.Time.Sub(t.Started), 0)
	}
	return slices.MaxFunc(bursts, func(a, b Entry) int { return int(shared(a).Milliseconds() - shared(b).Milliseconds()) })
}

// lacks reports whether a take would add enough to a burst's sound. It goes by lengths and not by times, as a page's clock is rough.
func (s burstSound) lacks(t take.Take, floorLost time.Time) bool {
	spans := spansOf(s.live)
	if len(spans) == 0 || len(s.copies) >= maxCopies {
		return false
	}
	if slices.ContainsFunc(s.copies, func(c pageCopy) bool { return c.started.UnixMilli() == t.Started.UnixMilli() }) {
		return false
	}
	live := span{0, spans[len(spans)-1].to}
	spoken := min(t.Length, floorLost.Sub(t.Started))
	atTheEnds := max(spoken-durationOf(live.to), 0)
	return atTheEnds+totalOf(holesIn(live, spans)) >= minMissing
}
