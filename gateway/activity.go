package gateway

import (
	"cmp"
	"context"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/store"
)

const (
	// activityInterval is the least time between two hints that the log has grown.
	activityInterval = 250 * time.Millisecond
	// defaultEntries is how many entries a search with no limit finds.
	defaultEntries = 100
)

func searchOf(s message.Search) store.Search {
	return store.Search{
		Kind: s.Kind, Group: s.Group, Unit: s.Unit, From: s.From, To: s.To, Before: s.Before, Limit: cmp.Or(s.Limit, defaultEntries),
	}
}

func entryOf(e store.Entry) message.Entry {
	return message.Entry{
		ID: e.ID, Kind: e.Kind, Time: e.Time, Ended: e.Ended, Session: e.Session, Group: e.Group,
		Who: e.Who, Name: e.Name, To: e.To, Text: e.Text, Recorded: e.Recorded, Incident: e.Incident,
		Received: e.Received, Completed: e.Completed, Held: e.Held,
	}
}

func (g *Gateway) searchActivity(ctx context.Context, a service.Actor, m message.SearchActivity) (any, error) {
	found, err := g.service.Activity.Search(ctx, a, searchOf(m.Search))
	if err != nil {
		return nil, err
	}
	receipts, err := g.service.Activity.Receipts(ctx, a, found)
	if err != nil {
		return nil, err
	}
	entries := make([]message.Entry, len(found))
	for i, e := range found {
		entries[i] = entryOf(e)
		if r, ok := receipts[e.ID]; ok {
			entries[i].Receipts = new(message.Receipts(r))
		}
	}
	return message.ActivityResult{Entries: entries}, nil
}

func (g *Gateway) listMissed(ctx context.Context, a service.Actor, m message.ListMissed) (any, error) {
	found, err := g.service.Takes.Missed(ctx, a, take.Gap{From: m.Since, To: m.Until, DelayedOnly: m.Delayed})
	if err != nil {
		return nil, err
	}
	entries := make([]message.Entry, len(found))
	for i, e := range found {
		entries[i] = entryOf(e)
	}
	return message.ActivityResult{Entries: entries}, nil
}

// hintActivity is hintConsoles, but returns only when the next hint may follow.
func (g *Gateway) hintActivity() {
	g.hintConsoles()
	time.Sleep(activityInterval)
}

// hintConsoles tells consoles to search again.
func (g *Gateway) hintConsoles() {
	for _, c := range g.clients.all() {
		if c.console {
			c.post(func() { c.send(message.ActivityHint{}) })
		}
	}
}
