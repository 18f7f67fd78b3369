package pocserver

import (
	"context"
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
	TextStored         EventType = "text.stored" // or the wait for that is over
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
func (s *Server) Subscribe(f func(Event)) (cancel func()) {
	e := &s.events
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

// Auditor keeps the audit log: the only place where an alias meets its user.
type Auditor interface {
	// Audit takes an entry. It must not block.
	Audit(AuditEntry)
	// Sync returns when the entries taken so far are stored, and any events that are kept with them.
	Sync(context.Context) error
}

// AuditEntry records who did what to whom.
type AuditEntry struct {
	Time           time.Time
	Action         AuditAction
	Session, Group string
	Actor          string // a user's name; empty when the server acted by itself
	Cause          Cause  // of a release
	Subjects       []AuditSubject
}

// AuditAction says what an AuditEntry records.
type AuditAction string

// The actions.
const (
	AuditAlias    AuditAction = "alias"
	AuditExpel    AuditAction = "expel"
	AuditRelease  AuditAction = "release"
	AuditPatch    AuditAction = "patch"
	AuditTransfer AuditAction = "transfer"
)

// AuditSubject is a user, with the alias they went by if any.
type AuditSubject struct {
	User, Alias string
}

func (s *session) audit(action AuditAction, actor string, cause Cause, subjects ...*Participant) {
	entry := AuditEntry{Time: time.Now(), Action: action, Session: s.ID, Group: s.Group, Actor: actor, Cause: cause}
	for _, p := range subjects {
		subject := AuditSubject{User: p.user}
		if p.Anonymous {
			subject.Alias = p.ID
		}
		entry.Subjects = append(entry.Subjects, subject)
	}
	s.server.auditor.Audit(entry)
}
