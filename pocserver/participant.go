package pocserver

import (
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const (
	// maxInFlight is one leg's share of the mailbox, so that a flood from one leg
	// cannot crowd out the talker.
	maxInFlight = 64

	// Each press may be news to every listener, so a faulty button must not flood them.
	pressRate  = 10 // a second, which is faster than a thumb
	pressBurst = 30

	// Nor must a faulty microphone.
	packetRate  = 200 // a second, which allows packets of 5 ms
	packetBurst = 400 // for seconds of speech that were held up on the way
)

// Participant is a leg's handle on its session. The exported fields never
// change once Leg.Start has been called. The methods are safe for concurrent
// use, and do nothing once the participant has been removed.
//
// RTP, Relay, Alive, Hearing and Narrow never wait. The other methods wait for the
// session, so their effects have reached every Leg when they return. The one
// exception is a Request that is granted at once: see TBCP.
type Participant struct {
	Identity
	SSRC    uint32
	Session Session
	// Agreed is what the session granted of the terms that were offered.
	Agreed Terms
	// Originated says that this leg's call started the session.
	Originated bool
	// Unconfirmed says that nobody had answered yet when this leg's call was accepted.
	Unconfirmed bool
	// Warning tells a caller why part of their list was not invited.
	Warning error

	session *session
	user    string // the real name
	leg     Leg

	presses, packets *rate.Limiter // nil for a guest, or an upstream server

	inFlight        atomic.Int32 // packets in the loop's mailbox
	narrow          atomic.Bool
	aliveAt         atomic.Int64 // the last sign of life, as time since Server.epoch
	cannotHearSince atomic.Int64 // as time since Server.epoch, plus 1; 0 while sound can play

	// Only the session's loop touches the rest.
	terms     Terms
	rights    Rights
	emergency bool
	guest     *guest // nil unless this is a guest

	setup   chan error // receives once: nil at Leg.Start, else why there was none
	refusal error      // for a caller who waits, why the latest invitation failed
	started bool
	removed bool

	status      Status
	statusSince time.Time
	faults      fault.Set
	probedAt    time.Time
	lostAt      time.Time // the leg is unresponsive until a sign of life later than this

	requestedAt time.Time    // when the floor was last requested
	held        []heldPacket // speech that waits for a grant
}

// TBCP passes on a message for the speech floor.
//
// For a Request that is granted at once, it returns as soon as this participant's
// Leg has the Granted, so that the talker does not wait for the listeners. Their
// Taken and the BurstStarted event follow, before the session does anything else.
func (p *Participant) TBCP(m tbcp.Message) {
	p.do(func() {
		now := time.Now()
		if _, isRequest := m.(tbcp.Request); isRequest {
			if !p.allowPress(now) {
				p.sendFloorMessage(tbcp.Deny{Reason: tbcp.DenyRetryAfter})
				return
			}
			if now.Sub(p.requestedAt) > grantHold { // any sooner, it repeats the same press
				p.requestedAt = now
			}
		}
		p.session.loop.requester = p
		p.session.control.floorMessage(now, p, m)
	})
}

// allowPress counts a Request against the limit on presses. A repeat of one that has succeeded is free.
func (p *Participant) allowPress(now time.Time) bool {
	if p.presses == nil || p.isPressing() {
		return true
	}
	return p.presses.AllowN(now, 1)
}

// RTP passes on speech. The payload must not be changed afterwards.
func (p *Participant) RTP(packet media.Packet) {
	if p.packets != nil && !p.packets.Allow() {
		return
	}
	p.post(func() { p.session.control.speech(time.Now(), p, packet) })
}

// Alive reports a sign of life. Each kind of leg decides what counts as one.
func (p *Participant) Alive() {
	p.aliveAt.Store(int64(time.Since(p.session.server.epoch)))
}

// Hearing reports whether sound can play at the participant's end.
func (p *Participant) Hearing(can bool) {
	if can {
		p.cannotHearSince.Store(0)
	} else {
		p.cannotHearSince.CompareAndSwap(0, int64(time.Since(p.session.server.epoch))+1)
	}
}

// Narrow reports whether the link of a leg that plays Opus is too narrow for speech as talkers send it.
// The leg then gets lean Opus, if that can be encoded here. All the narrow legs of a session share one encoding.
func (p *Participant) Narrow(narrow bool) { p.narrow.Store(narrow) }

// ReportFaults says what is wrong with the participant's equipment, for the roster.
func (p *Participant) ReportFaults(faults fault.Set) {
	p.do(func() {
		if p.faults != faults {
			p.faults = faults
			p.session.publish(SessionChanged, nil, "")
		}
	})
}

// Unreachable reports that the leg has lost its path for now. The participant
// loses the floor, and is shown as unresponsive until the next Alive. They stay
// in the session until the still-alive limit.
func (p *Participant) Unreachable() {
	p.do(func() {
		p.lostAt = time.Now()
		p.setStatus(p.lostAt, Unresponsive)
	})
}

// Gone reports that the leg is dead for certain, so the limit need not run out.
func (p *Participant) Gone() {
	p.do(func() { p.session.control.gone(p) })
}

// Leave is the participant's release request.
func (p *Participant) Leave() {
	p.do(func() { p.session.control.leave(p) })
}

// LeaveDevice is Leave for a device that closes or signs out. Its user has not
// chosen to leave the session, and so is invited again wherever they next appear.
func (p *Participant) LeaveDevice() {
	p.do(func() {
		p.session.control.leave(p)
		p.ifLocal(func(s *localSession) { s.invitations.expectBack(p) })
	})
}

// do runs f on the session's loop and waits, unless p has been removed by then.
func (p *Participant) do(f func()) {
	p.session.loop.do(func() {
		if !p.removed {
			f()
		}
	})
}

// post is do for media. It never waits, and drops f if p's share of the mailbox is full.
func (p *Participant) post(f func()) {
	if p.inFlight.Add(1) > maxInFlight {
		p.inFlight.Add(-1)
		return
	}
	posted := p.session.loop.post(func() {
		p.inFlight.Add(-1)
		if !p.removed {
			f()
		}
	})
	if !posted {
		p.inFlight.Add(-1)
	}
}

// ifLocal runs f if p's session is controlled here. It needs the session's loop.
func (p *Participant) ifLocal(f func(*localSession)) {
	if s, ok := p.session.control.(*localSession); ok {
		f(s)
	}
}

// start fills in the exported fields, and hands p to its leg.
func (p *Participant) start() {
	p.Session = p.session.Session
	p.Agreed = p.agreed()
	p.started = true
	p.Alive()
	p.leg.Start(p)
	p.setup <- nil
}

// hangUp ends p's leg or, if p is a caller who still waits, fails their Call.
func (p *Participant) hangUp(cause Cause) {
	p.removed = true
	if p.Anonymous {
		p.session.server.presences.countAlias(p.user, -1)
	}
	switch {
	case p.started:
		p.leg.End(cause)
	case cause == CauseShutdown:
		p.setup <- ErrClosed
	case p.refusal != nil:
		p.setup <- p.refusal
	default:
		p.setup <- ErrUnavailable
	}
}

// agreed returns p's terms as far as the session grants them now.
func (p *Participant) agreed() Terms {
	terms := p.terms
	terms.Anonymous = p.Anonymous
	terms.MaxPriority = p.maxPriority()
	terms.Timestamps = terms.Timestamps && terms.Queuing
	return terms
}

func (p *Participant) hasSpeech() bool { return len(p.terms.Formats) > 0 }
