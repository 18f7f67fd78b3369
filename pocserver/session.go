package pocserver

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/pocserver/floor"
)

// session is a PoC Session. Only its controller's goroutine touches it, apart
// from the embedded Session, which never changes.
type session struct {
	Session
	*controller
	group  Group
	policy Policy
	ended  bool
	over   chan struct{} // closed once ended

	participants []*Participant // in order of joining
	byUser       map[string]*Participant
	bySSRC       map[uint32]*Participant
	originator   string
	dispatcher   *Participant
	aliases      map[string]string   // alias to user, for as long as the session lasts
	expelled     map[string]Identity // by user
	noted        map[string]bool     // the users whose Whereabouts name this session
	subGroup     []string            // whom the dispatcher listed

	// caller waits for the first answer. The session stands once it is nil.
	caller     *Participant
	invitees   map[string]*invitee
	unsettled  int
	refusal    error    // the latest, for a caller whom nobody answers
	warning    error    // why part of a list was not invited
	candidates []string // dispatchers still to try for a member's call
	boxes      bool
	content    Content

	floor   *floor.Floor // for speech
	queue   []uint32
	burst   *burst
	streams streams
	patch   *patch
	relay   *relay // instead of the floor, if the session is controlled upstream

	changed bool // the release policy needs a look
	sweepAt time.Time
}

// open starts a session with its caller in it, not yet answered.
func (c *controller) open(about Session, group Group, call Call, leg Leg) (*session, error) {
	s := c.newSession(about, group, call)
	s.caller = s.newParticipant(call.From, leg, call.Terms)
	s.Originator = cmp.Or(about.Originator, s.caller.Identity)
	if err := s.begin(call.ResourcePriority); err != nil {
		return nil, err
	}
	s.add(s.caller)
	return s, nil
}

func (c *controller) newSession(about Session, group Group, call Call) *session {
	now := time.Now()
	about.ID, about.Started = cmp.Or(about.ID, newID("s")), now
	about.Group, about.GroupName, about.Recorded, about.Incident = group.Name, group.title(), group.Record, group.Incident
	return &session{
		Session: about, controller: c, group: group,
		policy:     c.server.settings.Policy.of(about.Kind, group.Policy),
		over:       make(chan struct{}),
		byUser:     make(map[string]*Participant),
		bySSRC:     make(map[uint32]*Participant),
		originator: call.From,
		aliases:    make(map[string]string),
		expelled:   make(map[string]Identity),
		noted:      make(map[string]bool),
		invitees:   make(map[string]*invitee),
		boxes:      call.Boxes,
		content:    call.Content,
		floor:      floor.New(now, c.server.settings.Floor),
		sweepAt:    now,
	}
}

func (s *session) begin(priority bool) error {
	if err := s.server.register(s, priority); err != nil {
		return err
	}
	s.sessions = append(s.sessions, s)
	s.publish(SessionStarted, nil, "")
	return nil
}

func newID(prefix string) string { return prefix + "-" + strings.ToLower(rand.Text()[:16]) }

// newParticipant gives a leg its identity. A user who is already in the session
// keeps theirs, unless they are putting on or taking off an alias.
func (s *session) newParticipant(user string, leg Leg, terms Terms) *Participant {
	emergency := s.server.inEmergency(s.Group, user)
	terms.Anonymous = terms.Anonymous && !emergency
	p := &Participant{
		session: s, user: user, leg: leg, terms: terms, emergency: emergency,
		rights: s.rightsOf(user), status: Connected, setup: make(chan error, 1),
		presses: rate.NewLimiter(pressRate, pressBurst), packets: rate.NewLimiter(packetRate, packetBurst),
	}
	p.Alive()
	if old := s.byUser[user]; old != nil && old.Anonymous == terms.Anonymous {
		p.Identity, p.SSRC = old.Identity, old.SSRC
		return p
	}
	p.SSRC = s.newSSRC()
	if p.Identity = s.server.identityOf(user); terms.Anonymous {
		n := len(s.aliases) + 1
		alias := fmt.Sprint("anonymous-", n)
		s.aliases[alias] = user
		p.Identity = Identity{alias, "sip:" + alias + "@anonymous.invalid", fmt.Sprint("Anonymous-", n), true}
	}
	return p
}

func (s *session) newSSRC() (ssrc uint32) {
	for ssrc == 0 || ssrc == ^uint32(0) || s.bySSRC[ssrc] != nil {
		var b [4]byte
		rand.Read(b[:])
		ssrc = binary.BigEndian.Uint32(b[:])
	}
	return ssrc
}

func (s *Server) identityOf(user string) Identity {
	if IsOperator(user) {
		return Identity{ID: user, Address: "sip:conference@" + s.settings.Domain, Name: strings.TrimPrefix(user, operatorMark)}
	}
	return Identity{ID: user, Address: "sip:" + user + "@" + s.settings.Domain,
		Name: cmp.Or(s.Directory().Users[user].DisplayName, user)}
}

func (s *session) rightsOf(user string) Rights {
	if s.Group == "" {
		return Rights{Anonymous: true, Invite: true, Expel: user == s.originator}
	}
	rights := s.group.Members[user]
	if s.Announcement {
		return Rights{Anonymous: rights.Anonymous, ListenOnly: true}
	}
	rights.Dispatcher = rights.Dispatcher && s.Kind == Dispatch
	return rights
}

// add puts a participant on the roster, in place of the same user's older leg.
func (s *session) add(p *Participant) {
	old := s.byUser[p.user]
	same := old != nil && old.SSRC == p.SSRC
	if old != nil {
		if old == s.dispatcher {
			s.dispatcher = p
		}
		if old == s.caller {
			s.caller = p
		}
		if !same {
			s.publish(ParticipantLeft, old, CauseLeft)
		}
		s.unlink(old, CauseReplaced)
	}
	s.participants = append(s.participants, p)
	s.byUser[p.user], s.bySSRC[p.SSRC] = p, p
	s.joined(p.user)
	if p.Anonymous {
		s.server.countAlias(p.user, 1)
	}
	s.changed = true
	if same {
		s.publish(ParticipantChanged, p, "")
		return
	}
	if p.Anonymous {
		s.audit(AuditAlias, p.user, "", p)
	}
	s.publish(ParticipantJoined, p, "")
}

// start connects a participant's leg to the floors.
func (s *session) start(p *Participant) {
	p.terms.Streams = s.offerStreams(p, p.terms.Streams)
	p.Session, p.Agreed, p.Warning, p.started = s.Session, p.agreed(), s.warning, true
	p.Alive()
	p.leg.Start(p)
	p.setup <- nil
	s.joinFloors(p)
}

// stand answers the caller.
func (s *session) stand() {
	if p := s.caller; p != nil {
		s.caller = nil
		p.Originated, p.Unconfirmed = true, len(s.participants) == 1 && s.unsettled > 0
		s.floor = floor.New(time.Now(), s.server.settings.Floor) // ringing is not inactivity
		s.start(p)
	}
}

// join admits one more participant, which also answers a caller who is waiting.
func (s *session) join(user string, leg Leg, terms Terms) *Participant {
	p := s.newParticipant(user, leg, terms)
	s.add(p)
	if p != s.caller {
		s.stand()
		s.start(p)
	}
	return p
}

// remove takes one participant out. The release policy follows in settle.
func (s *session) remove(p *Participant, cause Cause) {
	if p.removed {
		return
	}
	switch {
	case p == s.dispatcher:
		s.endAfter(p, cause, CauseDispatcherLeft)
	case p == s.caller || s.relay != nil,
		p.user == s.originator && (s.Group == "" || s.Kind == Prearranged && s.policy.AutoRelease):
		s.endAfter(p, cause, CauseOriginatorLeft)
	default:
		s.publish(ParticipantLeft, p, cause)
		s.unlink(p, cause)
	}
}

// endAfter removes p for one cause, and then everyone else for another.
func (s *session) endAfter(p *Participant, cause, others Cause) {
	s.publish(ParticipantLeft, p, cause)
	s.unlink(p, cause)
	if cause == CauseLeft {
		s.end(others, p.user)
	} else {
		s.end(others, "")
	}
}

func (s *session) unlink(p *Participant, cause Cause) {
	s.participants = slices.DeleteFunc(s.participants, func(q *Participant) bool { return q == p })
	delete(s.byUser, p.user)
	delete(s.bySSRC, p.SSRC)
	s.leaveFloors(p)
	s.changed = true
	s.hangUp(p, cause)
}

func (s *session) hangUp(p *Participant, cause Cause) {
	if p.removed = true; p.Anonymous {
		s.server.countAlias(p.user, -1)
	}
	switch {
	case p.started:
		p.leg.End(cause)
	case cause == CauseShutdown:
		p.setup <- ErrClosed
	default:
		p.setup <- cmp.Or[error](s.refusal, ErrUnavailable)
	}
}

// end releases the session. actor is who asked, if anyone did.
func (s *session) end(cause Cause, actor string) {
	if s.ended {
		return
	}
	s.endBurst()
	s.unpatch()
	s.ended = true
	close(s.over)
	s.server.unregister(s)
	s.audit(AuditRelease, actor, cause, s.participants...)
	for _, iv := range s.invitees {
		s.withdraw(iv, ErrNotFound)
	}
	for _, p := range s.participants {
		s.publish(ParticipantLeft, p, cause)
		s.hangUp(p, cause)
	}
	if s.relay != nil {
		s.hangUp(s.relay.far, cause)
	}
	s.participants = nil
	for user := range s.noted {
		s.forgetWhereabouts(user)
	}
	s.publish(SessionEnded, nil, cause)
}

func (s *session) deadline() time.Time {
	at := earliest(s.sweepAt, earliest(s.floor.Deadline(), s.burst.deadline()))
	for _, f := range s.streams.floors {
		at = earliest(at, f.Deadline())
	}
	return at
}

func (s *session) tick(now time.Time) {
	s.playBacklog(now)
	s.floor.Tick(now)
	for _, f := range s.streams.floors {
		f.Tick(now)
	}
	if now.Before(s.sweepAt) {
		return
	}
	// One coarse sweep serves every slow timer, so that the deadline computed
	// after each packet does not depend on the size of the roster.
	s.sweepAt = now.Add(s.server.settings.StillAlive.Probe / 10)
	s.retryInvitations(now)
	s.watchLegs(now)
	s.changed = true
}
