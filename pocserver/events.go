package pocserver

import (
	"sync"
	"time"
)

// Event is one step in the server's ordered stream. It never holds the real
// name behind an alias.
type Event struct {
	Seq     uint64
	Time    time.Time
	Type    EventType
	Session Session // unless the event is about presence or text
	// Participant is the one it is about. For presence, only ID is set.
	Participant ParticipantInfo
	Cause       Cause // for ParticipantLeft and SessionEnded
	Text        Text  // for TextSent and TextStored
}

// EventType says what happened.
type EventType string

// The event types.
const (
	SessionStarted     EventType = "session.started"
	SessionChanged     EventType = "session.changed" // the queue, the invitations, the patch, faults or an upstream roster
	SessionEnded       EventType = "session.ended"
	ParticipantJoined  EventType = "participant.joined"
	ParticipantChanged EventType = "participant.changed"
	ParticipantLeft    EventType = "participant.left"
	BurstStarted       EventType = "burst.started"
	BurstEnded         EventType = "burst.ended"
	TextSent           EventType = "text.sent"
	TextStored         EventType = "text.stored" // follows TextSent, once the text is stored or the wait for that is over
	UserOnline         EventType = "user.online"
	UserOffline        EventType = "user.offline"
)

type eventStream struct {
	mu          sync.Mutex
	seq         uint64
	subscribers map[*func(Event)]struct{}
}

// Subscribe calls f with every later event, in order, until cancel returns.
// Speech waits for f, so it must not block or call the Server.
func (srv *Server) Subscribe(f func(Event)) (cancel func()) {
	e := &srv.events
	e.mu.Lock()
	defer e.mu.Unlock()
	e.subscribers[&f] = struct{}{}
	return func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(e.subscribers, &f)
	}
}

func (e *eventStream) publish(event Event) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.seq++
	event.Seq, event.Time = e.seq, time.Now()
	for f := range e.subscribers {
		(*f)(event)
	}
}

// publish reports an event of this session. p may be nil.
func (s *session) publish(what EventType, p *Participant, cause Cause) {
	event := Event{Type: what, Session: s.Session, Cause: cause}
	if p != nil {
		event.Participant = p.info()
	}
	if what == ParticipantJoined || what == ParticipantChanged || what == ParticipantLeft {
		s.noteParticipant(p, cause)
	}
	s.server.events.publish(event)
}
