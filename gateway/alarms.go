package gateway

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// unstoredFor is how long an emergency that could not be stored still has the floor's priority.
const unstoredFor = time.Minute

var errNotStored = &pocserver.Error{Code: "not-stored", Text: "The server could not store the emergency."}

// alarms keeps the sessions and the pages in step with the stored emergencies.
type alarms struct {
	gateway *Gateway

	refreshing sync.Mutex
	mu         sync.Mutex
	standing   []store.Emergency
	unstored   []store.Emergency // with ids below zero; dispatchers must see them all the same
	lastID     int64
	raised     map[member]time.Time // what the sessions have been told, and when
}

type member struct{ group, user string }

func (m member) raised(e store.Emergency) bool { return m == member{e.Group, e.User} }

type positionView struct {
	Latitude  float64   `json:"latitude"`
	Longitude float64   `json:"longitude"`
	Accuracy  float64   `json:"accuracy"`
	Time      time.Time `json:"time"`
}

type emergencyView struct {
	ID             int64        `json:"id"`
	Group          string       `json:"group"`
	User           contactView  `json:"user"`
	Raised         time.Time    `json:"raised"`
	Position       positionView `json:"position,omitzero"`
	AcknowledgedBy string       `json:"acknowledgedBy,omitempty"`
}

// emergency gives the member priority at once, so that their next message can
// take the floor, but confirms only when the alarm is stored.
func (c *client) emergency(r request) {
	g := c.gateway
	if _, ok := g.core.Directory().Groups[r.Group].Members[c.user]; !ok {
		c.reply(r, nil, pocserver.ErrNotMember)
		return
	}
	g.alarms.raise(member{r.Group, c.user}, time.Now())
	if at, _ := r.position(); !at.Time.IsZero() { // a bad position must not stop an alarm
		g.core.Locate(c.user, at)
	}
	c.later(r, func(ctx context.Context) (fields, error) {
		ctx, at := context.WithoutCancel(ctx), g.core.PositionOf(c.user)
		err := g.store.RaiseEmergency(ctx, r.Group, c.user, at)
		if since := g.core.PositionOf(c.user); err == nil && since != at { // it came before there was an alarm to put it on
			err = g.store.LocateEmergency(ctx, c.user, since)
		}
		if err := g.alarms.after(err); err != nil {
			slog.Error("cannot store an emergency", "group", r.Group, "user", c.user, "error", err)
			g.alarms.showUnstored(store.Emergency{Group: r.Group, User: c.user, Raised: time.Now(), Position: at})
			time.AfterFunc(unstoredFor, func() { _ = g.alarms.after(nil) }) // a failure leaves the priority standing
			return nil, errNotStored
		}
		return nil, nil
	})
}

func (a *alarms) raise(m member, at time.Time) {
	a.mu.Lock()
	a.raised[m] = at
	a.mu.Unlock()
	a.gateway.core.SetEmergency(m.group, m.user, true)
}

func (a *alarms) showUnstored(e store.Emergency) {
	a.mu.Lock()
	if m := (member{e.Group, e.User}); !slices.ContainsFunc(slices.Concat(a.standing, a.unstored), m.raised) {
		a.lastID--
		e.ID = a.lastID
		a.unstored = append(a.unstored, e)
	}
	a.mu.Unlock()
	a.broadcast()
}

func (a *alarms) broadcast() {
	for _, c := range a.gateway.allClients() {
		c.post(c.sendEmergencies)
	}
}

// after reads the emergencies again, unless the change that it follows has failed.
func (a *alarms) after(change error) error {
	if change != nil {
		return change
	}
	a.refreshing.Lock()
	defer a.refreshing.Unlock()
	standing, err := a.gateway.store.Emergencies(context.Background())
	if err != nil {
		return err
	}
	for _, e := range standing {
		a.raise(member{e.Group, e.User}, time.Time{})
	}
	a.mu.Lock()
	a.standing = standing
	for m, at := range a.raised {
		stored := slices.ContainsFunc(standing, m.raised)
		expired := !stored && time.Since(at) >= unstoredFor
		if expired {
			delete(a.raised, m)
			a.gateway.core.SetEmergency(m.group, m.user, false)
		}
		if stored || expired {
			a.unstored = slices.DeleteFunc(a.unstored, m.raised)
		}
	}
	a.mu.Unlock()
	a.broadcast()
	return nil
}

func (a *alarms) list() []store.Emergency {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Concat(a.standing, a.unstored)
}

// sendEmergencies shows a user their own alarms, once stored, and those that they attend to.
func (c *client) sendEmergencies() {
	directory, views := c.gateway.core.Directory(), []emergencyView{}
	for _, e := range c.gateway.alarms.list() {
		if grant := c.grant(); grant.Covers(e.Group) && (e.User == c.user && e.ID > 0 || grant.Has(store.RightDispatch) && directory.Attends(c.user, e.Group)) {
			user := contactView{ID: e.User, Name: cmp.Or(directory.Users[e.User].DisplayName, e.User)}
			views = append(views, emergencyView{e.ID, e.Group, user, e.Raised, positionView(e.Position), e.AcknowledgedBy})
		}
	}
	c.sendIfChanged("emergencies", fields{"emergencies": views})
}

func (r request) position() (pocserver.Position, error) {
	if r.Position == nil {
		return pocserver.Position{}, nil
	}
	at := pocserver.Position(*r.Position)
	if at.Time = time.Now(); !at.Valid() {
		return pocserver.Position{}, badRequest("That is not a position on earth.")
	}
	return at, nil
}

func locate(ctx context.Context, g *Gateway, user string, r request) (fields, error) {
	at, err := r.position()
	if err != nil {
		return nil, err
	}
	g.core.Locate(user, at)
	g.alarms.mu.Lock()
	raised := slices.ContainsFunc(slices.Collect(maps.Keys(g.alarms.raised)), func(m member) bool { return m.user == user })
	g.alarms.mu.Unlock()
	if !raised {
		return nil, nil
	}
	return nil, g.alarms.after(g.store.LocateEmergency(ctx, user, at))
}
