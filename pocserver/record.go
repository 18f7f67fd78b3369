package pocserver

import (
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
)

// Burst describes a talk burst for the record.
type Burst struct {
	Session Session
	Talker  Identity
	Started time.Time
	// Restricted says that only the group's dispatchers heard it.
	Restricted bool
	// Record says that the group has its speech recorded.
	Record bool
}

// Tape takes one burst. Speech waits for its methods, so they must not block.
type Tape interface {
	// Write takes the talker's packets, as they came.
	Write(media.Packet)
	Close()
}

// SetRecorder sets what makes a Tape for each burst.
func (srv *Server) SetRecorder(newTape func(Burst) Tape) { srv.recorder.Store(&newTape) }

// newTape returns the Tape for a burst that starts, or nil if it needs none.
func (s *session) newTape(now time.Time, talker *Participant, restricted bool) Tape {
	newTape := s.server.recorder.Load()
	if newTape == nil {
		return nil
	}
	record := s.Recorded
	if g := talker.guest; g != nil {
		if g.onlyFor != nil {
			return nil // a patch brought it in for only some listeners, and it is on record where it was spoken
		}
		if g.offRecord {
			record = false
		}
	}
	return (*newTape)(Burst{Session: s.Session, Talker: talker.Identity, Started: now, Restricted: restricted, Record: record})
}
