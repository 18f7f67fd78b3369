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
func (s *Server) SetRecorder(newTape func(Burst) Tape) { s.recorder.Store(&newTape) }

func (s *session) newTape(now time.Time, talker *Participant) Tape {
	newTape := s.server.recorder.Load()
	// Speech that a patch brought in for only some listeners is on record where it was spoken.
	if newTape == nil || talker.voice != nil && talker.voice.audience != nil {
		return nil
	}
	record := s.Recorded && (talker.voice == nil || !talker.voice.offRecord)
	return (*newTape)(Burst{s.Session, talker.Identity, now, s.restricted(talker) && s.relay == nil, record})
}
