package service

import (
	"context"

	"github.com/talkburst/talkburst/store"
)

// Feed is the ordered events that integrations read.
type Feed struct {
	db *store.Store
}

// After returns the events after the one with an ID, oldest first.
func (f *Feed) After(ctx context.Context, a Actor, id int64, limit int) ([]store.Event, error) {
	if err := a.May(ReadFeed); err != nil {
		return nil, err
	}
	return f.db.Events(ctx, id, limit)
}

// Last returns the ID of the latest event.
func (f *Feed) Last(ctx context.Context, a Actor) (int64, error) {
	if err := a.May(ReadFeed); err != nil {
		return 0, err
	}
	return f.db.LastEvent(ctx)
}

// More returns a channel that is closed when there may be a new event. Take it before reading.
func (f *Feed) More() <-chan struct{} { return f.db.MoreEvents() }
