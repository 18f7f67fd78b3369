package pocserver

import (
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/pocserver/floor"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// maxInFlight is one leg's share of the mailbox, so that a flood from one leg
// cannot crowd out the talker.
const maxInFlight = 64

// Participant is a leg's handle on its session. The exported fields never
// change once Leg.Start has been called. The methods are safe for concurrent
// use, and do nothing once the participant has been removed. Those that carry
// no media wait for the session, so their effects have reached the Leg when
// they return.
type Participant struct {
	Identity
	SSRC    uint32
	Session Session
	// Agreed is what the session granted of the terms that were offered.
	Agreed Terms
	// Originated says that this leg's call started the session.
	Originated bool
	// Unconfirmed says that the call stands on a promise: nobody has answered yet.
	Unconfirmed bool
	// Warning tells a caller why part of their list was not invited.
	Warning error

	session *session
	user    string
	leg     Leg

	presses, packets *rate.Limiter // nil for a guest, or an upstream server

	inFlight  atomic.Int32
	heard     atomic.Int64 // since Server.epoch
	deafSince atomic.Int64 // likewise, plus 1; 0 while sound can play

	// The rest belongs to the controller.
	terms       Terms
	rights      Rights
	emergency   bool
	voice       *voice     // of a guest
	setup       chan error // receives once: nil at Leg.Start, else why there was none
	started     bool
	removed     bool
	status      Status
	statusSince time.Time
	faults      fault.Set
	probed      time.Time
	lost        time.Time // when the leg last reported itself unreachable
	asked       time.Time // when the floor was last requested
	held        []heldPacket
}

// TBCP passes on a message for the speech floor.
func (p *Participant) TBCP(m tbcp.Message) {
	p.do(func(s *session) {
		s.asker = p
		s.control(time.Now(), p, m)
	})
}

// RTP passes on speech. The payload must not be changed afterwards.
func (p *Participant) RTP(packet media.Packet) {
	if p.packets == nil || p.packets.Allow() {
		p.post(func(s *session) { s.speech(time.Now(), p, packet) })
	}
}

// Alive reports a sign of life. Each kind of leg decides what counts as one.
func (p *Participant) Alive() {
	p.heard.Store(int64(time.Since(p.session.server.epoch)))
}

// Hearing reports whether sound can play at the participant's end.
func (p *Participant) Hearing(can bool) {
	if can {
		p.deafSince.Store(0)
	} else {
		p.deafSince.CompareAndSwap(0, int64(time.Since(p.session.server.epoch))+1)
	}
}

// ReportFaults says what is wrong with the participant's equipment, for the roster.
func (p *Participant) ReportFaults(faults fault.Set) {
	p.do(func(s *session) {
		if p.faults != faults {
			p.faults = faults
			s.publish(SessionChanged, nil, "")
		}
	})
}

// Unreachable reports that the leg has lost its path for now. The participant
// is unkeyed and shown as unresponsive until the next Alive, but keeps their
// place until the still-alive limit.
func (p *Participant) Unreachable() {
	p.do(func(s *session) {
		p.lost = time.Now()
		s.setStatus(p.lost, p, Unresponsive)
	})
}

// Gone reports that the leg is dead for certain, so the limit need not run out.
func (p *Participant) Gone() {
	p.do(func(s *session) { s.gone(p) })
}

// Leave is the participant's release request.
func (p *Participant) Leave() {
	p.do(func(s *session) { s.leave(p) })
}

// LeaveDevice is Leave for a device that closes or signs out. Its user has not
// chosen to leave the session, and so is invited again wherever they next appear.
func (p *Participant) LeaveDevice() {
	p.do(func(s *session) {
		s.leave(p)
		s.expectBack(p)
	})
}

func (p *Participant) do(f func(*session)) {
	p.session.do(func() {
		if !p.removed {
			f(p.session)
		}
	})
}

func (p *Participant) post(f func(*session)) {
	if p.inFlight.Add(1) > maxInFlight || !p.session.post(func() {
		p.inFlight.Add(-1)
		if !p.removed {
			f(p.session)
		}
	}) {
		p.inFlight.Add(-1)
	}
}

// maxPriority is the lower of what the device offered and the group allows.
func (p *Participant) maxPriority() tbcp.Priority {
	switch {
	case p.session.Announcement: // an emergency belongs in the group's own call, which outlasts it
		return tbcp.PriorityNone
	case p.emergency:
		return max(p.terms.MaxPriority, tbcp.PriorityNormal)
	case p.rights.ListenOnly:
		return tbcp.PriorityNone
	case p.rights.Dispatcher && p == p.session.dispatcher:
		return p.terms.MaxPriority
	}
	return min(p.terms.MaxPriority, max(p.rights.Priority, tbcp.PriorityNormal))
}

func (p *Participant) agreed() Terms {
	terms := p.terms
	terms.Anonymous, terms.MaxPriority = p.Anonymous, p.maxPriority()
	terms.Timestamps = terms.Timestamps && terms.Queuing
	return terms
}

func (p *Participant) onFloor() floor.Participant {
	terms := p.agreed()
	return floor.Participant{
		SSRC: p.SSRC, URI: p.Address, Name: p.Name, Rank: p.rank(),
		Queuing: terms.Queuing, Timestamps: terms.Timestamps, MaxPriority: terms.MaxPriority,
	}
}

func (p *Participant) rank() floor.Rank {
	switch {
	case p.voice != nil:
		return p.voice.rank
	case p == p.session.dispatcher:
		return floor.RankDispatcher
	case p.emergency:
		return floor.RankEmergency
	}
	return floor.RankMember
}
