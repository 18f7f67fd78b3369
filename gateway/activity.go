package gateway

import (
	"cmp"
	"context"
	"time"

	"github.com/talkburst/talkburst/store"
)

// activityInterval is the least time between two hints that the log has grown.
const activityInterval = 250 * time.Millisecond

// search is store.Search as a page gives it.
type search struct {
	Kind   string    `json:"kind"`
	Group  string    `json:"group"`
	Unit   string    `json:"unit"`
	From   time.Time `json:"from"`
	To     time.Time `json:"to"`
	Before int64     `json:"before"`
	Limit  int       `json:"limit"`
}

func (s search) forStore(limit int, grant *store.Grant) store.Search {
	return store.Search{Kind: s.Kind, Group: s.Group, Unit: s.Unit, From: s.From, To: s.To, Before: s.Before, Limit: cmp.Or(s.Limit, limit), Grant: grant}
}

type entryView struct {
	ID       int64         `json:"id"`
	Kind     string        `json:"kind"`
	Time     time.Time     `json:"time"`
	Ended    time.Time     `json:"ended"`
	Session  string        `json:"session,omitempty"`
	Group    string        `json:"group,omitempty"`
	Who      string        `json:"who"`
	Name     string        `json:"name"`
	To       string        `json:"to,omitempty"`
	Text     string        `json:"text,omitempty"`
	Recorded bool          `json:"recorded,omitempty"`
	Incident string        `json:"incident,omitempty"`
	Receipts *receiptsView `json:"receipts,omitempty"`
}

type receiptsView struct {
	Readers  int      `json:"readers"`
	Received int      `json:"received"`
	Have     []string `json:"have,omitempty"`
	Lack     []string `json:"lack,omitempty"`
}

func searchActivity(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
	entries, err := g.store.Activity(ctx, user, r.Search.forStore(100, r.grant))
	if err != nil {
		return nil, err
	}
	receipts, err := g.store.Receipts(ctx, user, entries)
	views := make([]entryView, len(entries))
	for i, e := range entries {
		views[i] = entryView{e.ID, e.Kind, e.Time, e.Ended, e.Session, e.Group, e.Who, e.Name, e.To, e.Text, e.Recorded, e.Incident, nil}
		if found, ok := receipts[e.ID]; ok {
			views[i].Receipts = (*receiptsView)(&found)
		}
	}
	return fields{"entries": views}, err
}

// logMark changes whenever a search could find something new.
type logMark struct{ entry, receipt int64 }

func (g *Gateway) logMark() (mark logMark, err error) {
	if mark.entry, err = g.store.LastEntry(context.Background()); err != nil {
		return mark, err
	}
	mark.receipt, err = g.store.LastReceipt(context.Background())
	return mark, err
}

// hintActivity tells consoles when to search again. The hint holds nothing, so it needs no check of rights.
func (g *Gateway) hintActivity() {
	for hinted := (logMark{}); ; {
		more := g.store.MoreEvents()
		if last, err := g.logMark(); err == nil && last != hinted {
			hinted = last
			for _, c := range g.allClients() {
				if c.dispatcher {
					c.post(func() { c.send("activity", nil) })
				}
			}
			time.Sleep(activityInterval)
		}
		select {
		case <-more:
		case <-g.closing:
			return
		}
	}
}
