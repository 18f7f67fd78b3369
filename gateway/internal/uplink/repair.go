// Package uplink turns the packets from a page's microphone into steady speech for its calls. A Repair asks for
// lost packets and puts them in order. A Switch gives each press the speech that belongs to it, at the pace of speech.
// On a clean link, neither holds a packet back. The package has no clock, lock or goroutine.
package uplink

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/instant"
	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// MaxLate is how long after it was spoken a packet can still be asked for, or find its press.
	MaxLate = 3 * time.Second
	// maxPackets is enough for MaxLate and a buffer, at 10 ms each.
	maxPackets = 400
	// maxBehind is how far behind the newest a packet may be passed on out of order. Listeners drop any later one.
	maxBehind = 60
	// stall is more than jitter. A packet that is this late starts a new timeline.
	stall = 150 * time.Millisecond

	// A lost packet is asked for often while listeners may wait for it, and then now and again for the recording.
	askInterval, slowAskInterval = 40 * time.Millisecond, 250 * time.Millisecond
	maxAsks                      = 12
	// A loss of more than longestFade is a gap. A browser sends that much again at about resendSpeed
	// times the pace of speech, so it is given longer, and is not asked so often.
	longestFade, resendSpeed = 400 * time.Millisecond, 2
	// maxFutile is how many losses go unrepaired before a browser is taken never to send a packet again.
	maxFutile = 20

	// Speech is too much for its link once it has fallen behind by queueDelay, and queuedPackets then fall further.
	queueDelay    = 100 * time.Millisecond
	queuedPackets = 3
)

// Frame is a packet with its place in time.
type Frame struct {
	media.Packet
	// At is when the packet came, or would have come had it not been lost.
	At time.Time
	// Behind says that later packets have gone ahead without it.
	Behind bool
	// Hold is how long after At it should go to listeners, so that a repair makes no gap in the speech.
	Hold time.Duration
}

// hole is a packet that has not come.
type hole struct {
	seq      uint16
	followed time.Time     // the At of the packet that showed it to be missing
	loss     time.Duration // how much speech was lost with it
	askAt    time.Time
	asks     int
}

// Repair mends one microphone's stream. The zero value is ready to use.
// After each Push, and at its Deadline, call Pop and Ask.
type Repair struct {
	// Wait is how long later packets should wait for a lost one.
	Wait time.Duration

	pressed time.Time // when the latest press's speech begins
	futile  int       // losses so far, or -1 once the browser has sent a packet again
	newest  Frame
	arrived time.Time // when newest came
	next    uint16    // the sequence number that comes next in order
	ready   []Frame
	waiting []Frame // in order, behind a hole
	holes   []hole  // in order

	queue  time.Duration // how far speech has fallen behind since it last paused
	queued int           // packets that have added to a long queue
	paused bool          // a press has come since the newest packet, so the next may follow a pause
}

// Push takes a packet, and returns how many it shows to have been lost just before it.
func (r *Repair) Push(now time.Time, p media.Packet) (lost int) {
	ahead := int(int16(p.Seq - r.newest.Seq))
	sameSource := !r.arrived.IsZero() && p.SSRC == r.newest.SSRC && p.Format == r.newest.Format
	switch {
	case !sameSource || ahead > maxPackets || ahead < -maxPackets:
		*r = Repair{Wait: r.Wait, pressed: r.pressed, futile: r.futile, next: p.Seq, ready: append(r.ready, r.waiting...)}
		r.newest = Frame{Packet: p, At: now}
	case ahead <= 0:
		r.fill(p)
		return 0
	default:
		lost = ahead - 1
		if lost > 0 && r.futile >= 0 {
			r.futile++
		}
		f := Frame{Packet: p, At: r.timeOf(p)}
		if late := now.Sub(f.At); late < 0 || late > stall {
			f.At = now
		}
		r.noteHoles(now, f)
		r.noteQueue(now, p)
		r.newest = f
	}
	r.arrived = now
	r.waiting = append(r.waiting, r.newest)
	return lost
}

// timeOf returns when a packet should have come, going by the newest.
func (r *Repair) timeOf(p media.Packet) time.Time {
	return r.newest.At.Add(between(r.newest.Packet, p))
}

// between returns how much later b was spoken than a.
func between(a, b media.Packet) time.Duration {
	return time.Duration(int32(b.Timestamp-a.Timestamp)) * time.Second / time.Duration(b.Format.Codec.ClockRate())
}

func (r *Repair) noteHoles(now time.Time, p Frame) {
	length := p.Format.Duration(p.Payload)
	loss := time.Duration(p.Seq-r.newest.Seq-1) * length
	for seq := r.newest.Seq + 1; seq != p.Seq; seq++ {
		if time.Duration(p.Seq-seq)*length <= MaxLate {
			r.holes = append(r.holes, hole{seq: seq, followed: p.At, loss: loss, askAt: now})
		}
	}
	r.holes = slices.DeleteFunc(r.holes, func(h hole) bool { return p.Seq-h.seq > maxPackets })
}

// noteQueue adds up how much slower than speech the packets come.
func (r *Repair) noteQueue(now time.Time, p media.Packet) {
	took, spoken := now.Sub(r.arrived), between(r.newest.Packet, p)
	drift := spoken / 10 // a busy device drops some sound, which must not add up
	switch {
	case r.paused || took > longestFade:
		r.queue, r.paused = 0, false
	case took <= stall: // a longer wait may be a fade, or a large packet in the same queue, so it shows nothing
		r.queue = max(r.queue+took-spoken-drift, 0)
	}
	if r.queue < queueDelay {
		r.queued = 0
	} else if took > spoken+drift {
		r.queued++
	}
}

// Overloaded reports whether the microphone sends more than its link can carry.
func (r *Repair) Overloaded() bool { return r.queued >= queuedPackets }

// fill takes a packet that is not the newest. Unless it is missing, it is a duplicate.
func (r *Repair) fill(p media.Packet) {
	at := slices.IndexFunc(r.holes, func(h hole) bool { return h.seq == p.Seq })
	if at < 0 {
		return
	}
	r.holes = slices.Delete(r.holes, at, at+1)
	r.futile = -1
	f := Frame{Packet: p, At: r.timeOf(p), Behind: int16(p.Seq-r.next) < 0}
	if !f.Behind {
		at, _ = slices.BinarySearchFunc(r.waiting, p.Seq, func(w Frame, seq uint16) int { return int(int16(w.Seq - seq)) })
		r.waiting = slices.Insert(r.waiting, at, f)
	} else if r.next-p.Seq <= maxBehind {
		r.ready = append(r.ready, f)
	}
}

// Pop returns the frames that need wait no longer. They are good until the next call of a method.
func (r *Repair) Pop(now time.Time) []Frame {
	for len(r.waiting) > 0 && (!now.Before(r.waitEnds()) || len(r.waiting) > maxPackets) {
		r.ready = append(r.ready, r.waiting[0])
		r.next = r.waiting[0].Seq + 1
		r.waiting = slices.Delete(r.waiting, 0, 1)
	}
	for i := range r.ready {
		r.ready[i].Hold = r.wait()
	}
	ready := r.ready
	r.ready = r.ready[:0]
	return ready
}

func (r *Repair) wait() time.Duration {
	if r.futile >= maxFutile {
		return 0
	}
	return r.Wait
}

// Pressed takes the time from which speech belongs to a new press.
// A gap may have taken the end of the last burst, and this one must not wait for that.
// A browser's timestamps stand still between presses, so a pause must not pass for a queue either.
func (r *Repair) Pressed(from time.Time) {
	r.pressed, r.paused = from, true
}

// extraWait returns the further wait for a packet of a gap.
func (r *Repair) extraWait(h hole) time.Duration {
	loss := min(h.loss, MaxLate)
	if r.pressed.Before(h.followed) {
		loss = min(loss, h.followed.Sub(r.pressed))
	}
	if loss <= longestFade {
		return 0
	}
	return loss / resendSpeed
}

// waitEnds returns until when the first waiting frame waits for those before it. It is zero if none is missing.
func (r *Repair) waitEnds() time.Time {
	first := r.waiting[0]
	for _, h := range r.holes {
		if int16(h.seq-r.next) >= 0 && int16(h.seq-first.Seq) < 0 {
			if r.wait() == 0 {
				return h.followed
			}
			return h.followed.Add(r.wait() + r.extraWait(h))
		}
	}
	return time.Time{}
}

// Ask returns the packets to ask for now. On a thrifty link each is asked for once, as the browser answers every request.
func (r *Repair) Ask(now time.Time, thrifty bool) (ssrc uint32, missing []uint16) {
	r.holes = slices.DeleteFunc(r.holes, func(h hole) bool {
		tooLate := int16(r.next-h.seq) > maxBehind
		return tooLate || h.asks == maxAsks && !now.Before(h.askAt)
	})
	for i := range r.holes {
		h := &r.holes[i]
		if now.Before(h.askAt) {
			continue
		}
		missing = append(missing, h.seq)
		h.asks++
		h.askAt = now.Add(askInterval)
		if thrifty {
			h.asks = maxAsks
		} else if h.loss > longestFade || now.Sub(h.followed) > r.wait() {
			h.askAt = now.Add(slowAskInterval)
		}
		if h.asks == maxAsks {
			h.askAt = now.Add(MaxLate) // when it is given up
		}
	}
	return r.newest.SSRC, missing
}

// Deadline returns when Pop or Ask is next due, or zero.
func (r *Repair) Deadline() (at time.Time) {
	if len(r.waiting) > 0 {
		at = r.waitEnds()
	}
	for _, h := range r.holes {
		at = instant.Earliest(at, h.askAt)
	}
	return at
}
