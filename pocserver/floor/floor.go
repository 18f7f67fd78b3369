// Package floor is the server's side of talk burst control, as a pure machine.
// Events and the time go in; messages and the next deadline come out. It has no
// clock, lock or goroutine.
//
// After each call, send what Drain returns and call Tick again at Deadline.
//
// Package pocserver runs the floors of its sessions itself. Use this package
// directly only in a program that builds its own edge or client.
package floor

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/instant"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// Timers holds a floor's time limits, with their names in the OMA User Plane.
type Timers struct {
	EndOfRTP   time.Duration // T1: a silent talker loses the floor
	TalkLimit  time.Duration // T2: 0 is unlimited
	Grace      time.Duration // T3: from Revoke until the talker is cut off
	Preemption time.Duration // T3 when someone more urgent is waiting
	Repeat     time.Duration // T8 and T20, and the first step of T7
	RetryAfter time.Duration // T9: the wait after talking too long
}

// Rank lifts a participant above TBCP's single pre-emptive priority.
type Rank uint8

// The ranks, lowest first.
const (
	RankMember Rank = iota
	RankEmergency
	RankDispatcher
)

// Participant is someone who may ask for the floor.
type Participant struct {
	SSRC        uint32 // not 0; identifies the participant in every call
	URI, Name   string // as shown in Taken
	Queuing     bool
	Timestamps  bool
	MaxPriority tbcp.Priority
	Rank        Rank
}

// Send is a message for one participant.
type Send struct {
	To      uint32
	Message tbcp.Message
}

type participant struct {
	Participant
	barredUntil   time.Time // T9
	noRevokeUntil time.Time // speech without the floor draws no Revoke before this
}

// burst is one talker's turn on the floor.
type burst struct {
	request
	spoke   bool              // a packet has come
	lastSeq uint16            // the highest sequence number so far
	release *tbcp.Release     // pending release: its last packet is still to come
	revoked tbcp.RevokeReason // 0 unless the talker has been told to stop
	repeats int               // of Granted

	// A zero time is a timer that is not running.
	silentAt time.Time // T1: the burst ends for want of speech
	limitAt  time.Time // T2: the talker is told to stop
	cutAt    time.Time // the burst ends, after a Revoke or a pending release
	repeatAt time.Time // Granted or Revoke is sent again
}

// Floor is one floor of one session.
type Floor struct {
	timers       Timers
	participants []*participant // in order of joining, so that output is repeatable
	bySSRC       map[uint32]*participant
	expecting    bool   // see Expect
	burst        *burst // nil while idle
	bursts       uint64 // how many have started
	queue        []request
	strays       []stray
	idleSince    time.Time
	idleRepeats  int
	idleRepeatAt time.Time
	out          []Send // for Drain
}

// New returns an idle floor with no participants.
func New(now time.Time, timers Timers) *Floor {
	return &Floor{timers: timers, bySSRC: make(map[uint32]*participant), idleSince: now}
}

// Drain returns the messages to send, in order, and forgets them.
func (f *Floor) Drain() []Send {
	out := f.out
	f.out = nil
	return out
}

// Holder returns who has the floor, and a number that is new for each burst.
// Both are 0 while the floor is idle.
func (f *Floor) Holder() (ssrc uint32, burst uint64) {
	if f.burst == nil {
		return 0, 0
	}
	return f.burst.from.SSRC, f.bursts
}

// IdleSince returns when the floor last fell idle, or zero while it is held.
func (f *Floor) IdleSince() time.Time { return f.idleSince }

// Join adds a participant and tells them the state of the floor. For someone
// already there it replaces their terms, and ends a burst or a wait that the
// new terms forbid.
func (f *Floor) Join(now time.Time, terms Participant) {
	p := f.bySSRC[terms.SSRC]
	if p == nil {
		p = &participant{Participant: terms}
		f.participants = append(f.participants, p)
		f.bySSRC[p.SSRC] = p
		f.send(p, f.state())
		return
	}
	p.Participant = terms
	if f.holds(p) {
		f.burst.level = p.level(f.burst.priority)
	}
	if p.MaxPriority != tbcp.PriorityNone {
		return
	}
	if f.holds(p) {
		f.revoke(now, tbcp.RevokeNoPermission, 0)
	} else if f.dequeue(p) {
		f.send(p, tbcp.Deny{Reason: tbcp.DenyListenOnly})
	}
}

// Leave removes a participant, freeing the floor or their place in the queue.
func (f *Floor) Leave(now time.Time, ssrc uint32) {
	p := f.bySSRC[ssrc]
	if p == nil {
		return
	}
	delete(f.bySSRC, ssrc)
	f.participants = slices.DeleteFunc(f.participants, func(q *participant) bool { return q == p })
	f.forgetStray(p)
	f.dequeue(p)
	if f.holds(p) {
		f.endBurst(now)
	}
	f.revokeIfAlone(now)
}

// Expect says whether invited listeners are on their way. While they are, a
// lone participant may talk.
func (f *Floor) Expect(now time.Time, expecting bool) {
	f.expecting = expecting
	f.revokeIfAlone(now)
}

// Seize gives a participant the floor at once, ahead of the queue and whoever is talking.
func (f *Floor) Seize(now time.Time, ssrc uint32) {
	p := f.bySSRC[ssrc]
	if p == nil || f.holds(p) {
		return
	}
	f.dequeue(p)
	if b := f.burst; b != nil {
		f.send(b.from, tbcp.Revoke{Reason: tbcp.RevokePreempted})
		b.from.noRevokeUntil = now.Add(strayTolerance)
	}
	f.grant(now, request{from: p, priority: tbcp.PriorityNormal, level: p.level(tbcp.PriorityNormal), at: now})
}

// Cut takes the floor from whoever is talking, at once.
func (f *Floor) Cut(now time.Time) {
	if f.burst != nil {
		f.revoke(now, tbcp.RevokePreempted, 0)
	}
}

// Receive takes a message from a participant. Messages that only a server
// sends are ignored.
func (f *Floor) Receive(now time.Time, from uint32, m tbcp.Message) {
	p := f.bySSRC[from]
	if p == nil {
		return
	}
	switch m := m.(type) {
	case tbcp.Request:
		f.request(now, p, m)
	case tbcp.Release:
		f.release(now, p, m)
	case tbcp.QueueStatusRequest:
		f.send(p, f.queueStatus(p))
	}
}

// Speech takes note of an RTP packet, and reports whether it may be forwarded.
// The packet may be the one that ends the burst: forward it before Drain.
func (f *Floor) Speech(now time.Time, from uint32, seq uint16) bool {
	p := f.bySSRC[from]
	if p == nil {
		return false
	}
	if !f.holds(p) {
		f.noteStray(now, p)
		return false
	}
	b := f.burst
	if !b.spoke && b.revoked == 0 {
		b.repeatAt = time.Time{} // the Granted has arrived
		if f.timers.TalkLimit > 0 {
			b.limitAt = now.Add(f.timers.TalkLimit)
		}
	}
	if !b.spoke || reached(seq, b.lastSeq) {
		b.spoke = true
		b.lastSeq = seq
	}
	b.silentAt = now.Add(f.timers.EndOfRTP)
	if b.release != nil && reached(seq, b.release.LastSeq) {
		f.endBurst(now)
	}
	return true
}

func (f *Floor) release(now time.Time, p *participant, m tbcp.Release) {
	f.forgetStray(p)
	if !f.holds(p) {
		f.dequeue(p)
		p.noRevokeUntil = now.Add(strayTolerance)
		f.send(p, f.state())
		return
	}
	b := f.burst
	hasLastPacket := b.spoke && reached(b.lastSeq, m.LastSeq)
	if m.IgnoreSeq || hasLastPacket || b.revoked != 0 {
		f.endBurst(now)
		return
	}
	if b.release == nil {
		b.release = &m
		b.cutAt = now.Add(lastPacketWait) // shorter than T1, as the last packet may have been lost
		b.repeatAt = time.Time{}
	}
}

func (f *Floor) grant(now time.Time, r request) {
	f.forgetStray(r.from)
	f.bursts++
	f.burst = &burst{request: r, silentAt: now.Add(f.timers.EndOfRTP)}
	f.idleSince = time.Time{}
	f.idleRepeatAt = time.Time{}
	f.send(r.from, f.granted()) // first: the talker is the one waiting
	f.broadcast(f.state(), r.from)
}

// revoke tells the talker to stop, and cuts them off after grace.
func (f *Floor) revoke(now time.Time, reason tbcp.RevokeReason, grace time.Duration) {
	b := f.burst
	if b.revoked == 0 && b.release == nil {
		b.revoked = reason
		b.limitAt = time.Time{}
		b.repeatAt = now.Add(f.timers.Repeat)
		f.send(b.from, f.revocation())
	}
	b.cutAt = instant.Earliest(b.cutAt, now.Add(grace))
	if grace == 0 {
		f.endBurst(now)
	}
}

func (f *Floor) revokeIfAlone(now time.Time) {
	if f.burst != nil && f.alone() {
		f.revoke(now, tbcp.RevokeAlone, f.timers.Grace)
	}
}

// endBurst frees the floor, and gives it to the next in the queue if there is one.
func (f *Floor) endBurst(now time.Time) {
	b := f.burst
	f.burst = nil
	b.from.noRevokeUntil = now.Add(strayTolerance)
	if b.revoked == tbcp.RevokeTooLong {
		b.from.barredUntil = now.Add(f.timers.RetryAfter)
	}
	if len(f.queue) > 0 && f.alone() {
		f.send(f.queue[0].from, tbcp.Deny{Reason: tbcp.DenyAlone})
		f.queue = nil
	}
	if len(f.queue) == 0 {
		f.idleSince = now
		f.idleRepeats = 0
		f.idleRepeatAt = now.Add(f.timers.Repeat)
		f.broadcast(tbcp.Idle{}, nil)
		return
	}
	next := f.queue[0]
	f.queue = slices.Delete(f.queue, 0, 1)
	f.grant(now, next)
	f.burst.repeatAt = now.Add(f.timers.Repeat) // a client does not repeat a queued Request, so Granted is repeated
	f.sendPlacesFrom(0)
}

func (f *Floor) holds(p *participant) bool { return f.burst != nil && f.burst.from == p }

// alone says that a talker would have no listener, now or soon.
func (f *Floor) alone() bool { return len(f.participants) < 2 && !f.expecting }

// reached says that seq is mark or comes after it. RTP sequence numbers wrap.
func reached(seq, mark uint16) bool { return int16(seq-mark) >= 0 }
