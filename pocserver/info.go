package pocserver

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/fault"
)

// Session is what never changes about a session.
type Session struct {
	ID    string // the user part of the PoC Session Identity
	Kind  Kind
	Scope Scope  // of a dispatch session
	Group string // empty for a 1-1 or ad hoc session
	// GroupName is the group's display name when the session started.
	GroupName    string
	Started      time.Time
	Originator   Identity
	QoE          QoE
	QoEMandatory bool
	// Recorded says that speech is being kept.
	Recorded bool
	// Incident is the CAD system's id, if the session's group is an incident.
	Incident string
	// Announcement says that the session exists only to play an announcement. Nobody else may talk in it.
	Announcement bool
	// Upstream says that another PoC server controls the session.
	Upstream bool
}

// Scope is the Dispatch Type of a dispatch session.
type Scope string

// The scopes.
const (
	EntireGroup Scope = "entire-group"
	SubGroup    Scope = "sub-group"
)

// Identity is a participant as others may know them. For someone anonymous,
// every field comes from an alias that means nothing outside the session.
type Identity struct {
	ID        string // the user's name, or an alias such as anonymous-1
	Address   string // the PoC Address
	Name      string // the nick name
	Anonymous bool
}

// ParticipantInfo is one row of a roster.
type ParticipantInfo struct {
	Identity
	// SSRC is assigned by the server, for this session alone, and shown in Taken.
	SSRC       uint32
	Dispatcher bool // the active one
	Standby    bool // another of the group's dispatchers
	Status     Status
	Talking    bool
	Queued     int // place in the floor's queue, from 1
	// Faults is what their page says is wrong with their equipment.
	Faults fault.Set
}

// Status says whether a participant can be reached.
type Status string

// The statuses.
const (
	Connected    Status = "connected"
	Unresponsive Status = "unresponsive"
	CannotHear   Status = "cannot-hear"
)

// SessionInfo is a session at one moment.
type SessionInfo struct {
	Session
	// Calling counts invitations not yet answered. The invitees are not named:
	// a name that gave way to an alias would unmask it.
	Calling      int
	Participants []ParticipantInfo
	// Talker has the floor, if anyone has. It may be a guest, who is on no roster.
	Talker Identity
	// Expelled lists, as they were known, those who cannot return until invited.
	Expelled []Identity
	// Patch identifies the patch that the session is in. It is empty if there is none.
	Patch string
}

// Diff returns the rows that are new or changed since an earlier snapshot, and
// the rows that have gone.
func (s SessionInfo) Diff(earlier SessionInfo) (changed, gone []ParticipantInfo) {
	was := make(map[string]ParticipantInfo, len(earlier.Participants))
	for _, p := range earlier.Participants {
		was[p.ID] = p
	}
	for _, p := range s.Participants {
		if was[p.ID] != p {
			changed = append(changed, p)
		}
		delete(was, p.ID)
	}
	for _, p := range earlier.Participants {
		if _, ok := was[p.ID]; ok {
			gone = append(gone, p)
		}
	}
	return changed, gone
}

// Session returns a snapshot of a running session, or ErrNotFound.
func (srv *Server) Session(id string) (info SessionInfo, err error) {
	err = srv.inSession(id, func(s *session) error {
		info = s.control.info()
		return nil
	})
	return info, err
}

// Sessions returns the running sessions, oldest first.
func (srv *Server) Sessions() []Session {
	srv.mu.Lock()
	sessions := make([]Session, 0, len(srv.sessions))
	for _, s := range srv.sessions {
		sessions = append(sessions, s.Session)
	}
	srv.mu.Unlock()
	slices.SortFunc(sessions, func(a, b Session) int { return a.Started.Compare(b.Started) })
	return sessions
}

// snapshot is the shared part of sessionControl.info.
func (s *session) snapshot() SessionInfo {
	info := SessionInfo{Session: s.Session}
	for _, p := range s.participants {
		info.Participants = append(info.Participants, p.info())
	}
	if s.burst != nil {
		info.Talker = s.burst.talker.Identity
	}
	return info
}

func (p *Participant) info() ParticipantInfo {
	s := p.session
	return ParticipantInfo{
		Identity:   p.Identity,
		SSRC:       p.SSRC,
		Dispatcher: p == s.dispatcher,
		Standby:    p != s.dispatcher && p.rights.Dispatcher,
		Status:     p.status,
		Talking:    p.isTalking(),
		Queued:     slices.Index(s.queue, p.SSRC) + 1,
		Faults:     p.faults,
	}
}
