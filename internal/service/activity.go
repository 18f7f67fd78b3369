package service

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/sound/wav"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// exportPage is how many entries are read at a time for an export. It is the most that the store gives.
const exportPage = 1000

// ErrTooManyEntries refuses an export that would have to leave entries out.
var ErrTooManyEntries = errors.New("the search finds too many entries")

// Activity is the use cases that read what has happened: the activity log with its
// recordings, the history of calls, and the audit log.
type Activity struct {
	db *store.Store
}

// NewActivity returns those use cases alone. They need no running server.
func NewActivity(db *store.Store) *Activity { return &Activity{db} }

// readerFor decides which part of the activity log an actor sees.
func readerFor(directory *pocserver.Directory, a Actor) store.Reader {
	reader := store.Reader{User: a.name, Everything: a.isOperator()}
	for name, group := range directory.Groups {
		if _, isMember := group.Members[a.name]; !isMember {
			continue
		}
		reader.MemberOf = append(reader.MemberOf, name)
		if a.oversees(directory, name) {
			reader.Dispatches = append(reader.Dispatches, name)
		}
	}
	switch a.kind {
	case kindToken:
		groupsAndPrivate := append([]string{""}, reader.MemberOf...)
		reader.Only = slices.DeleteFunc(groupsAndPrivate, func(group string) bool { return !a.Covers(group) })
	case kindOverseer:
		reader.Only = append([]string{}, reader.Dispatches...) // never nil, which would leave nothing out
	}
	return reader
}

// Search returns the entries that a search finds among those that the actor may see.
func (l *Activity) Search(ctx context.Context, a Actor, search store.Search) ([]store.Entry, error) {
	if err := a.May(SearchActivity); err != nil {
		return nil, err
	}
	return l.db.ReadLog(ctx, readerFor(l.db.Directory(), a), search)
}

// SearchAll returns all that a search finds, whatever its Limit, or ErrTooManyEntries if that is more than most.
func (l *Activity) SearchAll(ctx context.Context, a Actor, search store.Search, most int) ([]store.Entry, error) {
	search.Limit = exportPage
	var all []store.Entry
	for len(all) <= most {
		page, err := l.Search(ctx, a, search)
		if err != nil {
			return nil, err
		}
		if len(page) == 0 {
			return all, nil
		}
		all = append(all, page...)
		search.Before = page[len(page)-1].ID
	}
	return nil, ErrTooManyEntries
}

// Receipts returns, by entry, who has the actor's own recent messages among the entries.
func (l *Activity) Receipts(ctx context.Context, a Actor, entries []store.Entry) (map[int64]store.Receipts, error) {
	if err := a.May(SearchActivity); err != nil {
		return nil, err
	}
	return l.db.Receipts(ctx, a.name, entries)
}

// Recording returns an entry with its burst, as a WAV file. It is store.ErrNotFound unless the actor may hear it.
func (l *Activity) Recording(ctx context.Context, a Actor, id int64) (store.Entry, []byte, error) {
	return l.Sound(ctx, a, id, take.Playback{})
}

// Sound is Recording with a choice of sound.
func (l *Activity) Sound(ctx context.Context, a Actor, id int64, choice take.Playback) (store.Entry, []byte, error) {
	entry, samples, err := l.Samples(ctx, a, id, choice)
	if err != nil {
		return store.Entry{}, nil, err
	}
	return entry, wav.Encode(samples, store.RecordingRate), nil
}

// Samples decodes a burst at store.RecordingRate, if the actor may hear it. Only someone who takes part in calls gets sound from memory.
func (l *Activity) Samples(ctx context.Context, a Actor, id int64, choice take.Playback) (store.Entry, []int16, error) {
	if err := a.May(PlayRecording); err != nil {
		return store.Entry{}, nil, err
	}
	if !a.takesPart() {
		choice.FromMemory = false
	}
	return l.db.ReadSound(ctx, readerFor(l.db.Directory(), a), id, choice)
}

// MissedMessages returns, oldest first, the messages for the actor that none of their devices
// has had. It adds all those sent after since, unless that is zero. From has no Address.
func (l *Activity) MissedMessages(ctx context.Context, a Actor, since time.Time) ([]pocserver.Text, error) {
	if err := a.May(SearchActivity); err != nil {
		return nil, err
	}
	texts, err := l.db.MissedTexts(ctx, a.name, since)
	if err != nil {
		return nil, err
	}
	directory := l.db.Directory()
	return slices.DeleteFunc(texts, func(t pocserver.Text) bool { return !a.MayRead(t) || !stillReads(directory, a.name, t) }), nil
}

// stillReads reports whether a user has kept the rights by which a message was for them.
func stillReads(directory *pocserver.Directory, user string, t pocserver.Text) bool {
	if t.Group == "" {
		return true
	}
	rights, isMember := directory.Groups[t.Group].Members[user]
	if t.Restricted {
		return rights.Dispatcher
	}
	return isMember
}

// History returns the calls before the one with an ID, or the latest, newest first.
func (l *Activity) History(ctx context.Context, a Actor, before string, limit int) ([]store.Call, error) {
	if err := a.May(ReadHistory); err != nil {
		return nil, err
	}
	return l.db.Calls(ctx, before, limit)
}

// Audit returns the audit log's entries before the one with an ID, or the latest, newest first.
func (l *Activity) Audit(ctx context.Context, a Actor, before int64, limit int) ([]store.AuditRecord, error) {
	if err := a.May(ReadAudit); err != nil {
		return nil, err
	}
	return l.db.AuditLog(ctx, before, limit)
}

// Follow calls f whenever a search could find something new, until ctx ends.
// f learns nothing of what is new, so no right is needed. Changes that come while f runs make one more call.
func (l *Activity) Follow(ctx context.Context, f func()) {
	var told logEnd
	for {
		more := l.db.MoreEvents()
		// After a failed read, the next event brings another try.
		if end, err := l.end(ctx); err == nil && end != told {
			told = end
			f()
		}
		select {
		case <-more:
		case <-ctx.Done():
			return
		}
	}
}

// logEnd is the latest entry and the latest receipt.
type logEnd struct{ entry, receipt int64 }

func (l *Activity) end(ctx context.Context) (logEnd, error) {
	entry, err := l.db.LastEntry(ctx)
	if err != nil {
		return logEnd{}, err
	}
	receipt, err := l.db.LastReceipt(ctx)
	return logEnd{entry, receipt}, err
}
