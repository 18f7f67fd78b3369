package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"

	"github.com/talkburst/talkburst/internal/take"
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
	// Received is when delayed speech reached the server. It is zero for any other entry.
	Received time.Time
	// Completed says that the talker's page has supplied sound which listeners did not hear live.
	Completed bool
	// Held says that the sound is not recorded, but is in memory for this reader, who has missed it.
	Held bool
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
	// Grant narrows what Activity finds. ReadLog goes by its Reader instead.
	Grant *Grant
	id    *int64
	// asListener leaves out all but the bursts that were for the reader to hear.
	asListener bool
	// gap leaves out the bursts that were neither running nor received in it.
	gap take.Gap
}

// Reader is the view of the log that a search takes. The caller decides what a person's view is.
type Reader struct {
	// User's own messages and bursts are found, and those that reached them.
	User string
	// MemberOf lists the groups whose messages to all members are found.
	MemberOf []string
	// Dispatches lists the groups of which every entry is found.
	Dispatches []string
	// Everything finds every entry, whatever the fields above say.
	Everything bool
	// Only, unless it is nil, leaves out all other groups. The name "" stands for private calls and messages.
	Only []string
}

func writeEntry(tx *sql.Tx, e Entry, restricted bool) (id int64, err error) {
	if e.Ended.IsZero() {
		e.Ended = e.Time
	}
	err = tx.QueryRow(`INSERT INTO activity (kind, time, ended, call_id, group_name, who, name, recipient, restricted, body, received)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING id`,
		e.Kind, e.Time.UnixMilli(), e.Ended.UnixMilli(), e.Session, e.Group, e.Who, e.Name, e.To, restricted, e.Text, nullable(e.Received)).Scan(&id)
	return id, err
}

// ReadLog returns the entries that a search finds in a reader's view, newest first: at most 1000.
func (s *Store) ReadLog(ctx context.Context, reader Reader, search Search) ([]Entry, error) {
	entries, err := s.readEntries(ctx, reader, search)
	if err != nil {
		return nil, err
	}
	for i, e := range entries {
		entries[i].Held, err = s.isHeldFor(ctx, reader, e)
		if err != nil {
			return nil, err
		}
	}
	return entries, nil
}

// readEntries is ReadLog without Entry.Held.
func (s *Store) readEntries(ctx context.Context, reader Reader, search Search) (entries []Entry, err error) {
	where, args := conditionFor(reader, search)
	order := "DESC"
	if search.Forward {
		order = "ASC"
	}
	query := `WITH ` + aliases + `
		SELECT id, kind, time, ended, call_id, group_name, who, name, recipient, body, received, completed,
			EXISTS (SELECT 1 FROM recordings WHERE activity_id = a.id),
			ifnull((SELECT id FROM incidents i WHERE i.group_name = a.group_name), '')
		FROM activity a WHERE ` + where + ` ORDER BY id ` + order + ` LIMIT :limit`
	args = append(args, sql.Named("limit", page(search.Limit)))

	var e Entry
	columns := []any{
		&e.ID, &e.Kind, instant{&e.Time}, instant{&e.Ended}, &e.Session, &e.Group, &e.Who, &e.Name, &e.To, &e.Text,
		instant{&e.Received}, &e.Completed, &e.Recorded, &e.Incident,
	}
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		return each(tx, columns, func() { entries = append(entries, e) }, query, args...)
	})
	return entries, err
}

// conditionFor returns the SQL condition on the entries, a, and its named arguments.
func conditionFor(reader Reader, search Search) (where string, args []any) {
	where = "(" + entitled + ")"
	if reader.Everything {
		where = "(TRUE OR " + entitled + ")" // which keeps the same arguments in use
	}
	if search.asListener {
		where = "(" + forListener + ") AND " + where
	}
	args = []any{
		sql.Named("user", reader.User), sql.Named("groups", jsonList(reader.MemberOf)), sql.Named("dispatched", jsonList(reader.Dispatches)),
	}
	filters := []struct {
		given     bool
		condition string
		value     any
	}{
		{search.id != nil, "a.id = %s", search.id},
		{search.Before != 0, "a.id < %s", search.Before},
		{search.After != 0, "a.id > %s", search.After},
		{reader.Only != nil, "a.group_name IN (SELECT value FROM json_each(%s))", jsonList(reader.Only)},
		{search.Kind != "", "a.kind = %s", search.Kind},
		{search.Group != "", "a.group_name = %s", search.Group},
		{search.Unit != "", "instr(fold(a.who || ' ' || a.name || ' ' || a.recipient), %s)", fold(search.Unit)},
		{!search.From.IsZero(), "a.time >= %s", search.From.UnixMilli()},
		{!search.To.IsZero(), "a.time <= %s", search.To.UnixMilli()},
		{!search.gap.From.IsZero(), sinceGapBegan(search.gap), search.gap.From.UnixMilli()},
		{!search.gap.To.IsZero(), "ifnull(a.received, a.time) <= %s", search.gap.To.UnixMilli()},
	}
	for i, filter := range filters {
		if !filter.given {
			continue
		}
		name := fmt.Sprint("filter", i)
		where = fmt.Sprintf(filter.condition, ":"+name) + " AND " + where
		args = append(args, sql.Named(name, filter.value))
	}
	return where, args
}

func jsonList(names []string) string {
	if names == nil {
		return "[]"
	}
	text, _ := json.Marshal(names) // strings always can be
	return string(text)
}

// LastEntry returns the ID of the log's latest entry, or 0. MoreEvents says when to ask again.
func (s *Store) LastEntry(ctx context.Context) (id int64, err error) {
	err = s.readers.QueryRowContext(ctx, `SELECT ifnull(max(id), 0) FROM activity`).Scan(&id)
	return id, err
}
