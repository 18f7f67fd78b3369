package floor

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// maxBackdating is how old a request may claim to be. It covers a client's
// repeats; anything older would be jumping the queue.
const maxBackdating = 3 * time.Second

// request is a claim on the floor. Each participant has at most one, which
// bounds the queue.
type request struct {
	from     *participant
	priority tbcp.Priority
	level    int // priority, lifted by rank
	at       time.Time
}

// level puts any rank above every priority.
func (p *participant) level(priority tbcp.Priority) int {
	if p.Rank > RankMember {
		return int(tbcp.PriorityPreemptive) + int(p.Rank)
	}
	return int(priority)
}

func (r request) preempts(holder request) bool {
	return r.level >= int(tbcp.PriorityPreemptive) && r.level > holder.level
}

func (r request) before(other request) bool {
	if r.level != other.level {
		return r.level > other.level
	}
	return r.at.Before(other.at)
}

// Queue returns who is waiting for the floor, next first.
func (f *Floor) Queue() []uint32 {
	var queue []uint32
	for _, r := range f.queue {
		queue = append(queue, r.from.SSRC)
	}
	return queue
}

func (f *Floor) request(now time.Time, p *participant, m tbcp.Request) {
	r := request{from: p, priority: min(max(m.Priority, tbcp.PriorityNormal), p.MaxPriority), at: now}
	r.level = p.level(r.priority)
	if age := now.Sub(m.Time); p.Timestamps && age > 0 && age <= maxBackdating {
		r.at = m.Time
	}
	switch b := f.burst; {
	case f.holds(p) && b.revoked != 0:
		f.send(p, f.revocation())
	case f.holds(p):
		// A repeat, or a new press before the last packet of the old one. T2 runs on.
		b.release = nil
		b.cutAt = time.Time{}
		f.send(p, f.granted())
		f.preemptIfDue(now)
	case p.MaxPriority == tbcp.PriorityNone:
		f.send(p, tbcp.Deny{Reason: tbcp.DenyListenOnly})
	case now.Before(p.barredUntil) && p.Rank != RankEmergency:
		f.send(p, tbcp.Deny{Reason: tbcp.DenyRetryAfter})
	case f.alone():
		f.send(p, tbcp.Deny{Reason: tbcp.DenyAlone})
	case b == nil:
		f.grant(now, r)
	case p.Queuing || r.preempts(b.request):
		f.enqueue(r)
		f.preemptIfDue(now)
	default:
		f.send(p, tbcp.Deny{Reason: tbcp.DenyFloorTaken})
	}
}

func (f *Floor) preemptIfDue(now time.Time) {
	if len(f.queue) > 0 && f.queue[0].preempts(f.burst.request) {
		f.revoke(now, tbcp.RevokePreempted, f.timers.Preemption)
	}
}

func (f *Floor) enqueue(r request) {
	f.forgetStray(r.from)
	firstMoved := len(f.queue) // the first place that changes
	if old := f.place(r.from); old >= 0 {
		if f.queue[old].level == r.level { // a repeat keeps its place
			f.sendPlace(old)
			return
		}
		f.queue = slices.Delete(f.queue, old, old+1)
		firstMoved = old
	}
	at := slices.IndexFunc(f.queue, r.before)
	if at < 0 {
		at = len(f.queue)
	}
	f.queue = slices.Insert(f.queue, at, r)
	f.sendPlacesFrom(min(at, firstMoved))
}

// dequeue reports whether p was in the queue.
func (f *Floor) dequeue(p *participant) bool {
	at := f.place(p)
	if at < 0 {
		return false
	}
	f.queue = slices.Delete(f.queue, at, at+1)
	f.sendPlacesFrom(at)
	return true
}

// place returns p's index in the queue, or -1.
func (f *Floor) place(p *participant) int {
	return slices.IndexFunc(f.queue, func(r request) bool { return r.from == p })
}

// sendPlacesFrom tells everyone from the given place on their new place.
func (f *Floor) sendPlacesFrom(from int) {
	for at := from; at < len(f.queue); at++ {
		f.sendPlace(at)
	}
}

func (f *Floor) sendPlace(at int) {
	r := f.queue[at]
	if !r.from.Queuing {
		return
	}
	if at == 0 && r.preempts(f.burst.request) {
		return // they are about to be granted, and would stop speaking if told that they are queued
	}
	f.send(r.from, f.queueStatus(r.from))
}

func (f *Floor) queueStatus(p *participant) tbcp.QueueStatus {
	at := f.place(p)
	if at < 0 {
		return tbcp.QueueStatus{}
	}
	return tbcp.QueueStatus{Priority: f.queue[at].priority, Position: uint16(min(at+1, tbcp.Unlimited))}
}
