package pocserver

import (
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/internal/instant"
)

const (
	// presenceLag lets a user who has just come online answer their invitations
	// first, so that a name and an alias never appear at the same moment.
	presenceLag = time.Second
	// presenceFreeze is how long a user's presence stays frozen after their alias has gone.
	presenceFreeze = time.Minute

	earthCircumference = 4e7 // metres
)

// Availability says whether a user could be called.
type Availability string

// The availabilities.
const (
	Offline Availability = ""
	Online  Availability = "online"
	// Unreachable is someone who has not signed off, but no longer answers.
	Unreachable Availability = "unreachable"
)

// Position is where a user is, in degrees (WGS 84), give or take Accuracy metres.
// The zero value is none.
type Position struct {
	Latitude, Longitude, Accuracy float64
	Time                          time.Time
}

// Valid reports whether p is a place on earth.
func (p Position) Valid() bool {
	latitudeOK := p.Latitude >= -90 && p.Latitude <= 90
	longitudeOK := p.Longitude >= -180 && p.Longitude <= 180
	accuracyOK := p.Accuracy >= 0 && p.Accuracy < earthCircumference
	return latitudeOK && longitudeOK && accuracyOK
}

// Presence is what dispatchers are shown of a user.
type Presence struct {
	Availability Availability
	Position     Position
	// Faults is what is wrong at the endpoint that a call would reach first.
	Faults fault.Set
}

// presences holds every user's presence, both as it is and as it may be shown.
type presences struct {
	mu         sync.Mutex
	users      map[string]*presence
	concealing map[string][]Endpoint // by user, the endpoints at which they mean to be anonymous
}

type presence struct {
	actual, shown Presence
	concealed     bool
	aliases       int       // how many the user has now; shown is frozen while they have any
	showFrom      time.Time // shown is frozen until then
}

// update applies a change to a user's presence. If anything differs, it is not shown until delay has passed.
func (ps *presences) update(user string, delay time.Duration, change func(*presence)) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p := ps.users[user]
	if p == nil {
		p = &presence{}
		ps.users[user] = p
	}
	now := time.Now()
	p.catchUp(now)
	before := *p
	change(p)
	if *p != before {
		p.showFrom = instant.Latest(p.showFrom, now.Add(delay))
	}
}

// get returns a copy of a user's presence.
func (ps *presences) get(user string) presence {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p := ps.users[user]
	if p == nil {
		return presence{}
	}
	p.catchUp(time.Now())
	return *p
}

// forget clears users who have been deleted, so that a name that is used again inherits no position.
func (ps *presences) forget(users []string) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for _, user := range users {
		if p := ps.users[user]; p != nil {
			p.actual = Presence{}
			p.shown = Presence{}
		}
	}
}

// catchUp brings what is shown up to date, unless it is frozen.
func (p *presence) catchUp(now time.Time) {
	if p.aliases != 0 || now.Before(p.showFrom) {
		return
	}
	if p.concealed {
		p.shown = Presence{}
	} else {
		p.shown = p.actual
	}
}

// Presence returns everyone who is not offline. Set beside a roster it could
// unmask an alias, so it lags a little, leaves out users who have asked to be
// concealed, and is frozen for anyone who is or just was anonymous.
func (srv *Server) Presence() map[string]Presence {
	srv.presences.mu.Lock()
	defer srv.presences.mu.Unlock()
	all := make(map[string]Presence)
	now := time.Now()
	for user, p := range srv.presences.users {
		p.catchUp(now)
		if p.shown.Availability != Offline {
			all[user] = p.shown
		}
	}
	return all
}

// PresenceOf returns what Presence has for one user, or the zero value, which is offline.
func (srv *Server) PresenceOf(user string) Presence {
	if shown := srv.presences.get(user).shown; shown.Availability != Offline {
		return shown
	}
	return Presence{}
}

// Conceal says whether a user means to be anonymous at an endpoint. They show as
// offline while any of their endpoints says so, and after the last one has gone.
func (srv *Server) Conceal(user string, at Endpoint, concealed bool) {
	attached := srv.endpointsOf(user)
	srv.presences.update(user, presenceLag, func(p *presence) {
		all := slices.DeleteFunc(srv.presences.concealing[user], func(e Endpoint) bool {
			return e == at || !slices.Contains(attached, e)
		})
		if concealed {
			all = append(all, at)
		}
		srv.presences.concealing[user] = all
		p.concealed = len(all) > 0
	})
}

// ReportFaults says what is wrong with a user's equipment at an endpoint.
func (srv *Server) ReportFaults(user string, at Endpoint, faults fault.Set) {
	if endpoints := srv.endpointsOf(user); len(endpoints) > 0 && endpoints[0] == at {
		srv.presences.update(user, 0, func(p *presence) { p.actual.Faults = faults })
	}
}

// hidesPresence reports whether a sign that a user is online would say more than Presence does.
func (srv *Server) hidesPresence(user string) bool {
	hadAlias := slices.ContainsFunc(srv.Whereabouts(user), func(w Whereabouts) bool { return w.Anonymous })
	p := srv.presences.get(user)
	if p.concealed {
		return true
	}
	frozen := hadAlias || time.Until(p.showFrom) > presenceLag
	return frozen && p.shown.Availability != Online
}

// Locate notes a user's position. The zero value forgets it.
func (srv *Server) Locate(user string, at Position) {
	srv.presences.update(user, 0, func(p *presence) { p.actual.Position = at })
}

// PositionOf returns a user's latest position, concealed or not. It is for emergencies.
func (srv *Server) PositionOf(user string) Position {
	return srv.presences.get(user).actual.Position
}

func (ps *presences) setAvailability(user string, a Availability) {
	ps.update(user, presenceLag, func(p *presence) {
		p.actual.Availability = a
		if a == Offline {
			p.actual.Position = Position{}
		}
	})
}

// clearFaults follows a change of the endpoint that a call would reach first.
func (ps *presences) clearFaults(user string) {
	ps.update(user, presenceLag, func(p *presence) { p.actual.Faults = 0 })
}

// countAlias notes that a user has gained an alias, with 1, or lost one, with -1.
func (ps *presences) countAlias(user string, n int) {
	ps.update(user, presenceFreeze, func(p *presence) { p.aliases += n })
}
