// Package pocserver is the controlling function of an OMA PoC server: groups,
// sessions, rights, release policy and still-alive. It knows nothing of SIP,
// WebRTC, HTTP or SQL.
//
// Participants reach it as Legs, users are called through Endpoints, commands
// are methods of Server, and what happens leaves as one stream of Events.
// Clause numbers in comments are those of the OMA PoC Control Plane.
package pocserver

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Server is the registry of what spans sessions. It is safe for concurrent use.
type Server struct {
	settings    Settings
	auditor     Auditor
	epoch       time.Time
	directory   atomic.Pointer[Directory]
	events      eventStream
	presences   presences
	whereabouts whereaboutsIndex
	recorder    atomic.Pointer[func(Burst) Tape]
	running     sync.WaitGroup

	mu          sync.Mutex
	closed      bool
	upstream    Upstream
	controllers map[*controller]struct{}
	groups      map[string]*controller // those with a session
	sessions    map[string]*session
	endpoints   map[string][]Endpoint // by user, newest first
	emergencies map[membership]bool
	incidents   map[string]Group // as last seen
}

// New returns a server with no sessions.
func New(settings Settings, directory *Directory, auditor Auditor) *Server {
	s := &Server{
		settings:    settings,
		auditor:     auditor,
		epoch:       time.Now(),
		events:      eventStream{subscribers: make(map[*func(Event)]struct{})},
		presences:   presences{users: make(map[string]*presence), concealing: make(map[string][]Endpoint)},
		whereabouts: whereaboutsIndex{users: make(map[string]map[string]Whereabouts)},
		emergencies: make(map[membership]bool),
		controllers: make(map[*controller]struct{}),
		groups:      make(map[string]*controller),
		sessions:    make(map[string]*session),
		endpoints:   make(map[string][]Endpoint),
	}
	s.directory.Store(directory)
	return s
}

// Settings returns the settings that the server was made with.
func (s *Server) Settings() Settings { return s.settings }

// Directory returns the current directory, which must not be changed.
func (s *Server) Directory() *Directory { return s.directory.Load() }

// SetDirectory replaces the directory, and applies it to the running sessions.
func (s *Server) SetDirectory(d *Directory) {
	s.directory.Store(d)
	s.inEverySession((*session).applyDirectory)
	s.presences.keepOnly(d.Users)
	s.openIncidents()
}

// Attach makes a user reachable at an endpoint, and calls them into the
// sessions that are waiting for them. Attach it again whenever it
// shows that it is back, as by a new REGISTER.
func (s *Server) Attach(user string, e Endpoint) {
	s.mu.Lock()
	others := s.endpoints[user]
	isNew := !slices.Contains(others, e)
	if isNew {
		s.endpoints[user] = append([]Endpoint{e}, others...)
		s.clearFaults(user)
	}
	if len(others) == 0 {
		s.publishPresence(UserOnline, user)
		s.setAvailability(user, Online)
	}
	var waiting []*controller
	for name, c := range s.groups {
		if _, ok := s.Directory().Groups[name].Members[user]; ok {
			waiting = append(waiting, c)
		}
	}
	for _, w := range s.Whereabouts(user) {
		if ss := s.sessions[w.Session.ID]; ss != nil && ss.Group == "" {
			waiting = append(waiting, ss.controller)
		}
	}
	s.mu.Unlock()
	for _, c := range waiting {
		c.inSessions(func(ss *session) { ss.userIsBack(user, e, isNew) })
	}
}

// Detach undoes Attach. Legs that came from the endpoint go on. A user with no
// other endpoint is from now on as given: Offline or Unreachable.
func (s *Server) Detach(user string, e Endpoint, as Availability) {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := s.endpoints[user]
	at := slices.Index(all, e)
	if at == 0 {
		s.clearFaults(user)
	}
	switch {
	case at < 0:
	case len(all) > 1:
		s.endpoints[user] = slices.Concat(all[:at], all[at+1:]) // invitations still read the old slice
	default:
		delete(s.endpoints, user)
		s.publishPresence(UserOffline, user)
	}
	if len(s.endpoints[user]) == 0 {
		s.setAvailability(user, as)
	}
}

func (s *Server) publishPresence(what EventType, user string) {
	s.events.publish(Event{Type: what, Participant: ParticipantInfo{Identity: Identity{ID: user}}})
}

func (s *Server) endpointsOf(user string) []Endpoint {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.endpoints[user]
}

// Close ends every session, and waits for the server's goroutines.
func (s *Server) Close() {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.inEverySession(func(ss *session) { ss.end(CauseShutdown, "") })
	s.running.Wait()
}

// inGroup runs f on the group's controller. With no group, it gets a new one.
func (s *Server) inGroup(group string, f func(*controller) error) (err error) {
	for {
		s.mu.Lock()
		if s.closed {
			s.mu.Unlock()
			return ErrClosed
		}
		c := s.groups[group]
		if c == nil {
			c = s.startController(group)
		}
		s.mu.Unlock()
		if c.do(func() { err = f(c) }) {
			return err
		}
	}
}

// inSession runs f on the goroutine that owns a running session.
func (s *Server) inSession(id string, f func(*session) error) error {
	s.mu.Lock()
	ss := s.sessions[id]
	s.mu.Unlock()
	var err error = ErrNotFound
	if ss != nil {
		ss.do(func() {
			if !ss.ended {
				err = f(ss)
			}
		})
	}
	return err
}

func (s *Server) inEverySession(f func(*session)) {
	s.mu.Lock()
	controllers := slices.Collect(maps.Keys(s.controllers))
	s.mu.Unlock()
	for _, c := range controllers {
		c.inSessions(f)
	}
}

// register admits a new session, if there is room.
func (s *Server) register(ss *session, priority bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	limit := s.settings.MaxSessions
	if !priority {
		limit -= limit / 10
	}
	switch {
	case s.closed:
		return ErrClosed
	case len(s.sessions) >= limit:
		return ErrOverloaded
	}
	s.sessions[ss.ID] = ss
	return nil
}

func (s *Server) unregister(ss *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sessions, ss.ID)
}
