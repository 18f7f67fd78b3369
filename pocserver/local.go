package pocserver

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/instant"
	"github.com/talkburst/talkburst/pocserver/floor"
)

// localSession is a session that this server controls: OMA's controlling function.
// It runs the floors, invites users, and applies the release policy.
type localSession struct {
	session
	policy      Policy
	checkPolicy bool // something happened that the release policy must look at

	caller      *Participant // who started the session, until they are answered
	invitations invitations
	candidates  []string            // the dispatchers still to try for a member's call
	expelled    map[string]Identity // by user, as they were known

	floor   *floor.Floor // for speech
	streams streams
	patch   *patch // or nil
}

func (l *loop) newLocalSession(about Session, group Group, call Call) *localSession {
	s := &localSession{
		policy:   l.server.settings.Policy.of(about.Kind, group.Policy),
		expelled: make(map[string]Identity),
		floor:    floor.New(time.Now(), l.server.settings.Floor),
	}
	s.session = l.newSession(s, about, group, call.From)
	s.invitations = invitations{session: s, byUser: make(map[string]*invitee), boxes: call.Boxes, content: call.Content}
	s.streams = streams{session: s}
	return s
}

// open starts a session with its caller in it, not yet answered.
func (l *loop) open(about Session, group Group, call Call, leg Leg) (*localSession, error) {
	s := l.newLocalSession(about, group, call)
	s.caller = s.newParticipant(call.From, leg, call.Terms)
	s.Originator = s.caller.Identity
	if err := s.begin(call.ResourcePriority); err != nil {
		return nil, err
	}
	s.add(s.caller)
	return s, nil
}

// openWithoutCaller starts a session, and invites the whole group on an actor's behalf.
// The invitations show name as the caller's.
func (l *loop) openWithoutCaller(about Session, group Group, actor, name string) (*localSession, error) {
	about.QoE = group.QoE
	about.QoEMandatory = group.QoE != ""
	about.Originator = l.server.identityOf(actor)
	about.Originator.Name = name
	s := l.newLocalSession(about, group, Call{From: actor})
	if err := s.begin(false); err != nil {
		return nil, err
	}
	s.invitations.inviteAll(group.dispatchers())
	s.invitations.inviteAll(group.units())
	return s, nil
}

// join admits one more participant, which also answers a caller who is waiting.
func (s *localSession) join(user string, leg Leg, terms Terms) *Participant {
	p := s.newParticipant(user, leg, terms)
	s.add(p)
	if p != s.caller { // a caller who calls again goes on waiting
		s.answerCaller()
		s.connect(p)
	}
	return p
}

// add puts a participant on the roster, in place of the same user's older leg.
func (s *localSession) add(p *Participant) {
	old := s.byUser[p.user]
	sameIdentity := old != nil && old.SSRC == p.SSRC
	if old != nil {
		s.inherit(p, old)
		if !sameIdentity {
			s.publish(ParticipantLeft, old, CauseLeft)
		}
		s.disconnect(old, CauseReplaced)
	}
	s.addToRoster(p)
	s.invitations.joined(p.user)
	s.checkPolicy = true
	if sameIdentity {
		s.publish(ParticipantChanged, p, "")
	} else {
		s.publishJoin(p)
	}
}

// inherit gives a user's new leg the parts that their old one played.
func (s *localSession) inherit(p, old *Participant) {
	if old == s.dispatcher {
		s.dispatcher = p
	}
	if old == s.caller {
		s.caller = p
		p.refusal = old.refusal
	}
}

// answerCaller lets the caller's Call return, if it is still waiting.
func (s *localSession) answerCaller() {
	p := s.caller
	if p == nil {
		return
	}
	s.caller = nil
	p.Originated = true
	p.Unconfirmed = len(s.participants) == 1 && s.invitations.unanswered > 0
	s.floor = floor.New(time.Now(), s.server.settings.Floor) // a new one, so that ringing does not count as inactivity
	s.connect(p)
}

// noteRefusal keeps the error that the caller gets if nobody answers.
func (s *localSession) noteRefusal(err error) {
	if s.caller != nil {
		s.caller.refusal = err
	}
}

// connect starts a participant's leg, and puts them on the floors.
func (s *localSession) connect(p *Participant) {
	p.terms.Streams = s.streams.merge(p, p.terms.Streams)
	p.Warning = s.invitations.warning
	p.start()
	s.joinFloors(p)
}

// disconnect takes a participant off the floors and the roster, and publishes nothing.
func (s *localSession) disconnect(p *Participant, cause Cause) {
	s.leaveFloors(p)
	s.dropFromRoster(p, cause)
	s.checkPolicy = true
}

// remove takes one participant out. The release policy follows in loop.settle.
func (s *localSession) remove(p *Participant, cause Cause) {
	switch {
	case p.removed:
	case p == s.dispatcher:
		s.removeAndEnd(p, cause, CauseDispatcherLeft)
	case p == s.caller:
		s.removeAndEnd(p, cause, CauseOriginatorLeft)
	case p.user == s.originator && s.needsOriginator():
		s.removeAndEnd(p, cause, CauseOriginatorLeft)
	default:
		s.publish(ParticipantLeft, p, cause)
		s.disconnect(p, cause)
	}
}

// removeAndEnd removes p for one cause, and then everyone else for another.
func (s *localSession) removeAndEnd(p *Participant, cause, causeForOthers Cause) {
	s.publish(ParticipantLeft, p, cause)
	s.disconnect(p, cause)
	s.end(causeForOthers, actorOfRemoval(p, cause))
}

func (s *localSession) end(cause Cause, actor string) {
	if s.ended {
		return
	}
	s.endBurst()
	s.unpatch()
	s.finish(cause, actor)
	s.invitations.withdrawAll(ErrNotFound)
}

func (s *localSession) info() SessionInfo {
	info := s.snapshot()
	info.Calling = s.invitations.unanswered
	info.Expelled = slices.SortedFunc(maps.Values(s.expelled), func(a, b Identity) int { return cmp.Compare(a.ID, b.ID) })
	if s.patch != nil {
		info.Patch = s.patch.id
	}
	return info
}

func (s *localSession) deadline() time.Time {
	at := instant.Earliest(s.sweepAt, s.floor.Deadline())
	at = instant.Earliest(at, s.backlogDeadline())
	for _, f := range s.streams.floors {
		at = instant.Earliest(at, f.Deadline())
	}
	return at
}

func (s *localSession) tick(now time.Time) {
	s.playBacklog(now)
	s.floor.Tick(now)
	for _, f := range s.streams.floors {
		f.Tick(now)
	}
	if s.startSweep(now) {
		s.invitations.retry(now)
		s.watchLegs(now)
		s.checkPolicy = true // for its limits of time
	}
}
