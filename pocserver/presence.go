package pocserver

import (
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/internal/fault"
)

const (
	// presenceLag lets a user who has just come online answer their invitations
	// first, so that a name and an alias never appear at the same moment.
	presenceLag = time.Second
	// presenceFreeze is how long after an alias goes its user's presence still stands still.
	presenceFreeze = time.Minute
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
	return p.Latitude >= -90 && p.Latitude <= 90 && p.Longitude >= -180 && p.Longitude <= 180 && p.Accuracy >= 0 && p.Accuracy < 4e7
}

// Presence is what dispatchers are shown of a user.
type Presence struct {
	Availability Availability
	Position     Position
	// Faults is what is wrong at the endpoint that a call would reach first.
	Faults fault.Set
}

type presences struct {
	mu         sync.Mutex
	users      map[string]*presence
	concealing map[string][]Endpoint
}

type presence struct {
	actual, shown Presence
	concealed     bool
	aliases       int
	showFrom      time.Time
}

func (ps *presences) update(user string, hold time.Duration, change func(*presence)) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p, now := ps.users[user], time.Now()
	if p == nil {
		p = &presence{}
		ps.users[user] = p
	}
	p.catchUp(now)
	before := *p
	if change(p); *p != before {
		p.showFrom = later(p.showFrom, now.Add(hold))
	}
}

// keepOnly forgets other users, so that a name that is used again inherits no position.
func (ps *presences) keepOnly(users map[string]User) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for name, p := range ps.users {
		if _, known := users[name]; !known {
			p.actual, p.shown = Presence{}, Presence{}
		}
	}
}

func (p *presence) catchUp(now time.Time) {
	if p.aliases == 0 && !now.Before(p.showFrom) {
		if p.shown = p.actual; p.concealed {
			p.shown = Presence{}
		}
	}
}

// Presence returns everyone who is not offline. Set beside a roster it could
// unmask an alias, so it lags a little, leaves out users who have asked to be
// concealed, and stands still for anyone who is or just was anonymous.
func (s *Server) Presence() map[string]Presence {
	s.presences.mu.Lock()
	defer s.presences.mu.Unlock()
	all, now := make(map[string]Presence), time.Now()
	for user, p := range s.presences.users {
		if p.catchUp(now); p.shown.Availability != Offline {
			all[user] = p.shown
		}
	}
	return all
}

// Conceal says whether a user means to be anonymous at an endpoint. They show as
// offline while any of their endpoints says so, and after the last one has gone.
func (s *Server) Conceal(user string, at Endpoint, concealed bool) {
	attached := s.endpointsOf(user)
	s.presences.update(user, presenceLag, func(p *presence) {
		all := slices.DeleteFunc(s.presences.concealing[user], func(e Endpoint) bool { return e == at || !slices.Contains(attached, e) })
		if concealed {
			all = append(all, at)
		}
		s.presences.concealing[user], p.concealed = all, len(all) > 0
	})
}

// ReportFaults says what is wrong with a user's equipment at an endpoint.
func (s *Server) ReportFaults(user string, at Endpoint, faults fault.Set) {
	if endpoints := s.endpointsOf(user); len(endpoints) > 0 && endpoints[0] == at {
		s.presences.update(user, 0, func(p *presence) { p.actual.Faults = faults })
	}
}

// hidesPresence reports whether a sign that a user is online would say more than Presence does.
func (s *Server) hidesPresence(user string) (hides bool) {
	aliased := slices.ContainsFunc(s.Whereabouts(user), func(w Whereabouts) bool { return w.Anonymous })
	s.presences.update(user, 0, func(p *presence) {
		frozen := aliased || time.Until(p.showFrom) > presenceLag
		hides = p.concealed || frozen && p.shown.Availability != Online
	})
	return hides
}

// Locate notes a user's position. The zero value forgets it.
func (s *Server) Locate(user string, at Position) {
	s.presences.update(user, 0, func(p *presence) { p.actual.Position = at })
}

// PositionOf returns a user's latest position, concealed or not. It is for emergencies.
func (s *Server) PositionOf(user string) (at Position) {
	s.presences.update(user, 0, func(p *presence) { at = p.actual.Position })
	return at
}

func (s *Server) setAvailability(user string, a Availability) {
	s.presences.update(user, presenceLag, func(p *presence) {
		if p.actual.Availability = a; a == Offline {
			p.actual.Position = Position{}
		}
	})
}

// clearFaults follows a change of the endpoint that a call would reach first.
func (s *Server) clearFaults(user string) {
	s.presences.update(user, presenceLag, func(p *presence) { p.actual.Faults = 0 })
}

func (s *Server) countAlias(user string, n int) {
	s.presences.update(user, presenceFreeze, func(p *presence) { p.aliases += n })
}
