package peer

import (
	"sync"
	"time"
)

const (
	// strainDelay is how late a timer is on a server that cannot keep up.
	strainDelay = 100 * time.Millisecond
	// strainLife is how long a sign of strain counts.
	strainLife = time.Second
)

// strain notices when packets are slow because of the server or its surroundings, and not because of one link.
type strain struct {
	mu     sync.Mutex
	feltAt time.Time
	slowed string // the latest peer whose fast link has become slow
	slowAt time.Time
}

// noteTimer takes the time at which one of the server's timers ran.
func (s *strain) noteTimer(now, due time.Time) {
	if now.Sub(due) > strainDelay {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.feltAt = now
	}
}

// noteSlowdown takes a peer whose fast link has become slow. Two at once have a common cause.
func (s *strain) noteSlowdown(now time.Time, ufrag string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if ufrag != s.slowed && now.Sub(s.slowAt) < strainLife {
		s.feltAt = now
	}
	s.slowed, s.slowAt = ufrag, now
}

func (s *strain) isFelt(now time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return now.Sub(s.feltAt) < strainLife
}
