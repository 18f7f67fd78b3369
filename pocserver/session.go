package pocserver

import (
	"crypto/rand"
	"slices"
	"strings"
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// session is what every PoC Session has, whichever server controls it: a roster
// and a talk burst. It is always part of a localSession or an upstreamSession.
//
// Only its loop's goroutine touches it, apart from the fields that never change.
type session struct {
	// These never change.
	Session
	server  *Server
	loop    *loop
	control sessionControl // the localSession or upstreamSession that this is part of
	done    chan struct{}  // closed when the session ends

	group   Group // as the directory last had it
	ended   bool
	sweepAt time.Time // when the slow timers are next looked at

	participants []*Participant // in order of joining
	byUser       map[string]*Participant
	bySSRC       map[uint32]*Participant // guests too
	originator   string                  // the real name of whoever started the session
	dispatcher   *Participant            // the active one, or nil
	aliases      map[string]string       // alias to user, for as long as the session lasts
	noted        map[string]bool         // the users whose Whereabouts name this session
	subGroup     []string                // whom the dispatcher listed

	burst *burst   // nil while nobody talks
	queue []uint32 // the SSRCs that wait for the speech floor, next first
}

// sessionControl is all that depends on which server controls a session.
// A localSession decides these things itself. An upstreamSession leaves them to another server.
type sessionControl interface {
	// What a participant does. The methods of Participant describe each.
	floorMessage(now time.Time, from *Participant, m tbcp.Message)
	speech(now time.Time, from *Participant, packet media.Packet)
	modify(p *Participant, offer Terms) error
	setTerms(p *Participant, terms Terms)
	leave(p *Participant)
	gone(p *Participant)

	// rejoin admits a caller to the running session.
	rejoin(call Call, leg Leg) (*Participant, error)
	// applyDirectory makes the current directory true for the session.
	applyDirectory()
	info() SessionInfo
	// end releases the session. actor is who asked, if anyone did.
	end(cause Cause, actor string)

	// deadline returns when tick is next due.
	deadline() time.Time
	tick(now time.Time)
}

func (l *loop) newSession(control sessionControl, about Session, group Group, originator string) session {
	if about.ID == "" {
		about.ID = newID("s")
	}
	about.Started = time.Now()
	about.Group = group.Name
	about.GroupName = group.title()
	about.Recorded = group.Record
	about.Incident = group.Incident
	return session{
		Session:    about,
		server:     l.server,
		loop:       l,
		control:    control,
		done:       make(chan struct{}),
		group:      group,
		sweepAt:    about.Started,
		byUser:     make(map[string]*Participant),
		bySSRC:     make(map[uint32]*Participant),
		originator: originator,
		aliases:    make(map[string]string),
		noted:      make(map[string]bool),
	}
}

func newID(prefix string) string { return prefix + "-" + strings.ToLower(rand.Text()[:16]) }

// begin makes the session known to the server and to its loop.
func (s *session) begin(resourcePriority bool) error {
	if err := s.server.register(s, resourcePriority); err != nil {
		return err
	}
	s.loop.sessions = append(s.loop.sessions, s)
	s.publish(SessionStarted, nil, "")
	return nil
}

// finish hangs up on everyone, and undoes begin. It is the shared part of sessionControl.end.
func (s *session) finish(cause Cause, actor string) {
	s.ended = true
	close(s.done)
	s.server.unregister(s)
	s.audit(AuditRelease, actor, cause, s.participants...)
	for _, p := range s.participants {
		s.publish(ParticipantLeft, p, cause)
		p.hangUp(cause)
	}
	s.participants = nil
	for user := range s.noted {
		s.forgetWhereabouts(user)
	}
	s.publish(SessionEnded, nil, cause)
}

func (s *session) addToRoster(p *Participant) {
	s.participants = append(s.participants, p)
	s.byUser[p.user] = p
	s.bySSRC[p.SSRC] = p
	if p.Anonymous {
		s.server.presences.countAlias(p.user, 1)
	}
}

// dropFromRoster undoes addToRoster, and hangs up on p.
func (s *session) dropFromRoster(p *Participant, cause Cause) {
	s.participants = slices.DeleteFunc(s.participants, func(other *Participant) bool { return other == p })
	delete(s.byUser, p.user)
	delete(s.bySSRC, p.SSRC)
	p.hangUp(cause)
}

// publishJoin reports a new participant. Only the audit log learns who is behind an alias.
func (s *session) publishJoin(p *Participant) {
	if p.Anonymous {
		s.audit(AuditAlias, p.user, "", p)
	}
	s.publish(ParticipantJoined, p, "")
}

// actorOfRemoval returns whom the audit log names when removing p ends the session: p, if they chose to leave.
func actorOfRemoval(p *Participant, cause Cause) string {
	if cause == CauseLeft {
		return p.user
	}
	return ""
}

func (s *session) isDispatcher(user string) bool {
	return s.dispatcher != nil && s.dispatcher.user == user
}

// startSweep reports whether the slow timers are due for a look, and if so plans the next.
// One coarse sweep serves them all, so that the deadline computed after each
// packet does not depend on the size of the roster.
func (s *session) startSweep(now time.Time) bool {
	if now.Before(s.sweepAt) {
		return false
	}
	s.sweepAt = now.Add(s.server.settings.StillAlive.Probe / 10)
	return true
}
