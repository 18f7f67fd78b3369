package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

// The kinds of entry in the activity log.
const (
	KindBurst     = "burst"
	KindText      = "text"
	KindEmergency = "emergency"
)

// Entry is one row of the activity log.
type Entry struct {
	ID             int64
	Kind           string
	Time, Ended    time.Time
	Session, Group string
	Who, Name      string // an alias, for someone anonymous
	To             string // of a text to one user
	Text           string // for a burst, what its recording lacks, if anything
	Recorded       bool
	Incident       string
}

// Search picks entries. Zero fields do not count.
type Search struct {
	Kind, Group string
	// Unit is part of a name or an alias, in any case.
	Unit     string
	From, To time.Time
	Before   int64 // an ID, to page back from
	// Forward lists the oldest first, starting after the ID in After.
	Forward bool
	After   int64
	Limit   int
	// Grant narrows what the user may see.
	Grant *Grant
	id    *int64
}

func writeEntry(tx *sql.Tx, e Entry, restricted bool) (id int64, err error) {
	if e.Ended.IsZero() {
		e.Ended = e.Time
	}
	err = tx.QueryRow(`INSERT INTO activity (kind, time, ended, call_id, group_name, who, name, recipient, restricted, body)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING id`,
		e.Kind, e.Time.UnixMilli(), e.Ended.UnixMilli(), e.Session, e.Group, e.Who, e.Name, e.To, restricted, e.Text).Scan(&id)
	return id, err
}

// Activity returns what a user may see of the log, newest first: at most 1000
// entries. An Operator may see it all.
func (s *Store) Activity(ctx context.Context, user string, search Search) (entries []Entry, err error) {
	directory := s.Directory()
	groups, dispatched := []string{}, []string{}
	for name, g := range directory.Groups {
		if _, member := g.Members[user]; member {
			groups = append(groups, name)
		}
		if directory.Dispatches(user, name) && search.Grant.Has(RightDispatch) {
			dispatched = append(dispatched, name)
		}
	}
	list := func(names []string) string {
		text, _ := json.Marshal(names) // strings always can be
		return string(text)
	}
	where, args := entitled, []any{sql.Named("user", user), sql.Named("groups", list(groups)), sql.Named("dispatched", list(dispatched))}
	if pocserver.IsOperator(user) {
		where = "TRUE OR " + where
	}
	where = "(" + where + ")"
	covered := slices.DeleteFunc(append(groups, ""), func(group string) bool { return !search.Grant.Covers(group) })
	for i, filter := range []struct {
		given     bool
		condition string
		value     any
	}{
		{search.id != nil, "a.id = %s", search.id},
		{search.Before != 0, "a.id < %s", search.Before},
		{search.After != 0, "a.id > %s", search.After},
		{search.Grant != nil, "a.group_name IN (SELECT value FROM json_each(%s))", list(covered)},
		{search.Kind != "", "a.kind = %s", search.Kind},
		{search.Group != "", "a.group_name = %s", search.Group},
		{search.Unit != "", "instr(fold(a.who || ' ' || a.name || ' ' || a.recipient), %s)", fold(search.Unit)},
		{!search.From.IsZero(), "a.time >= %s", search.From.UnixMilli()},
		{!search.To.IsZero(), "a.time <= %s", search.To.UnixMilli()},
	} {
		if name := fmt.Sprint("filter", i); filter.given {
			where, args = fmt.Sprintf(filter.condition, ":"+name)+" AND "+where, append(args, sql.Named(name, filter.value))
		}
	}
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var e Entry
		return each(tx, []any{&e.ID, &e.Kind, instant{&e.Time}, instant{&e.Ended}, &e.Session, &e.Group, &e.Who, &e.Name, &e.To, &e.Text, &e.Recorded, &e.Incident},
			func() { entries = append(entries, e) },
			`WITH aliases AS MATERIALIZED (SELECT call_id, alias FROM audit_subjects JOIN audit ON id = audit_id WHERE user_name = :user AND alias != '')
			SELECT id, kind, time, ended, call_id, group_name, who, name, recipient, body, EXISTS (SELECT 1 FROM recordings WHERE activity_id = a.id),
				ifnull((SELECT id FROM incidents i WHERE i.group_name = a.group_name), '')
			FROM activity a WHERE `+where+` ORDER BY id `+map[bool]string{false: "DESC"}[search.Forward]+` LIMIT :limit`, append(args, sql.Named("limit", page(search.Limit)))...)
	})
	return entries, err
}

// Recording returns a burst's sound, at RecordingRate. It is ErrNotFound unless
// the user was entitled to hear it.
func (s *Store) Recording(ctx context.Context, user string, grant *Grant, id int64) (Entry, []int16, error) {
	s.decoding.Lock() // so that replays cannot take every core from live speech
	defer s.decoding.Unlock()
	entries, err := s.Activity(ctx, user, Search{id: &id, Limit: 1, Grant: grant})
	var audio []byte
	if err == nil && len(entries) == 1 {
		err = s.readers.QueryRowContext(ctx, `SELECT audio FROM recordings WHERE activity_id = ?`, id).Scan(&audio)
	}
	if err == nil && audio == nil || errors.Is(err, sql.ErrNoRows) {
		err = fmt.Errorf("recording %d %w", id, ErrNotFound)
	}
	if err != nil {
		return Entry{}, nil, err
	}
	if err := checkDecodable(audio); err != nil {
		return Entry{}, nil, err
	}
	pcm, err := playTape(audio)
	return entries[0], pcm, err
}

// LastEntry returns the ID of the log's latest entry, or 0. MoreEvents says when to ask again.
func (s *Store) LastEntry(ctx context.Context) (id int64, err error) {
	err = s.readers.QueryRowContext(ctx, `SELECT ifnull(max(id), 0) FROM activity`).Scan(&id)
	return id, err
}
