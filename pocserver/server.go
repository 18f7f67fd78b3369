package pocserver

import (
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Server is the registry of what spans sessions. It is safe for concurrent use.
type Server struct {
	settings    Settings
	auditor     Auditor
	epoch       time.Time // times that are kept in atomics count from here
	directory   atomic.Pointer[Directory]
	events      eventStream
	presences   presences
	whereabouts whereaboutsIndex
	recorder    atomic.Pointer[func(Burst) Tape]
	watcher     atomic.Pointer[func(Invitation, bool)] // of invitations
	leanBursts  chan struct{}                          // has a value for each burst that is being encoded for narrow links
	running     sync.WaitGroup

	mu          sync.Mutex
	closed      bool
	upstream    Upstream
	loops       map[*loop]struct{}    // all of them
	groupLoops  map[string]*loop      // by group, the loop that its callers reach
	sessions    map[string]*session   // by ID
	endpoints   map[string][]Endpoint // by user, newest first
	emergencies map[membership]bool
	incidents   map[string]Group // by name, as openIncidents last saw them
}

// New returns a server with no sessions.
func New(settings Settings, directory *Directory, auditor Auditor) *Server {
	srv := &Server{
		settings:    settings,
		auditor:     auditor,
		epoch:       time.Now(),
		events:      eventStream{subscribers: make(map[*func(Event)]struct{})},
		presences:   presences{users: make(map[string]*presence), concealing: make(map[string][]Endpoint)},
		whereabouts: whereaboutsIndex{users: make(map[string]map[string]Whereabouts)},
		leanBursts:  make(chan struct{}, leanBurstsPerCore*runtime.GOMAXPROCS(0)),
		emergencies: make(map[membership]bool),
		loops:       make(map[*loop]struct{}),
		groupLoops:  make(map[string]*loop),
		sessions:    make(map[string]*session),
		endpoints:   make(map[string][]Endpoint),
	}
	srv.directory.Store(directory)
	return srv
}

// Settings returns the settings that the server was made with.
func (srv *Server) Settings() Settings { return srv.settings }

// Directory returns the current directory, which must not be changed.
func (srv *Server) Directory() *Directory { return srv.directory.Load() }

// Close ends every session, and waits for the server's goroutines.
func (srv *Server) Close() {
	srv.mu.Lock()
	srv.closed = true
	srv.mu.Unlock()
	srv.inEverySession(func(s *session) { s.control.end(CauseShutdown, "") })
	srv.running.Wait()
}

// inGroup runs f on the loop that a group's callers reach, and starts that loop if there is none.
func (srv *Server) inGroup(group string, f func(*loop) error) error {
	return srv.inLoop(f, func() *loop {
		if srv.groupLoops[group] == nil {
			srv.groupLoops[group] = srv.startLoop(group)
		}
		return srv.groupLoops[group]
	})
}

// inNewLoop runs f on a new loop that the group's callers do not reach. The group may be empty.
func (srv *Server) inNewLoop(group string, f func(*loop) error) error {
	return srv.inLoop(f, func() *loop { return srv.startLoop(group) })
}

// inLoop runs f on the loop that choose returns. It calls choose with srv.mu
// held, and calls it again if that loop stops before f's turn comes.
func (srv *Server) inLoop(f func(*loop) error, choose func() *loop) error {
	for {
		srv.mu.Lock()
		if srv.closed {
			srv.mu.Unlock()
			return ErrClosed
		}
		l := choose()
		srv.mu.Unlock()

		var err error
		ran := l.do(func() { err = f(l) })
		if ran {
			return err
		}
	}
}

// inSession runs f on the goroutine that owns a running session.
func (srv *Server) inSession(id string, f func(*session) error) error {
	srv.mu.Lock()
	s := srv.sessions[id]
	srv.mu.Unlock()
	if s == nil {
		return ErrNotFound
	}
	var err error = ErrNotFound
	s.loop.do(func() {
		if !s.ended {
			err = f(s)
		}
	})
	return err
}

// inLocalSession is inSession for a command that only the controlling server can carry out.
func (srv *Server) inLocalSession(id string, f func(*localSession) error) error {
	return srv.inSession(id, func(s *session) error {
		local, ok := s.control.(*localSession)
		if !ok {
			return ErrForbidden
		}
		return f(local)
	})
}

func (srv *Server) inEverySession(f func(*session)) {
	for _, l := range srv.runningLoops() {
		l.do(func() { l.each(f) })
	}
}

func (srv *Server) runningLoops() []*loop {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	return slices.Collect(maps.Keys(srv.loops))
}

// register admits a new session, if there is room. A tenth of the room is kept for Resource-Priority.
func (srv *Server) register(s *session, resourcePriority bool) error {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if srv.closed {
		return ErrClosed
	}
	limit := srv.settings.MaxSessions
	if !resourcePriority {
		limit -= limit / 10
	}
	if len(srv.sessions) >= limit {
		return ErrOverloaded
	}
	srv.sessions[s.ID] = s
	return nil
}

func (srv *Server) unregister(s *session) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	delete(srv.sessions, s.ID)
}
