package uplink

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/instant"
	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// Lead is how far speech may be ahead of a press that is not late.
	Lead = 300 * time.Millisecond
	// pause is the least silence that parts one stretch of speech from the next.
	pause = 120 * time.Millisecond
	// jitter is the most that speech may slip without that counting as a stall.
	jitter = 40 * time.Millisecond
	// maxLag is the furthest that a press's speech may fall behind. It then jumps to the present.
	maxLag = MaxLate + time.Second
)

// Call is where a press's speech goes. It must be comparable.
type Call interface{ RTP(media.Packet) }

// Switch gives a microphone's speech to the calls in which it is pressed. The zero value is ready to use.
// After each call of a method, and at its Deadline, call Tick.
type Switch struct {
	hold   time.Duration // that of the latest frame
	lanes  []*lane
	recent []Frame   // of the last MaxLate, for a press that comes after its speech
	spent  time.Time // speech up to this time belongs to earlier presses
	// When the latest stretch of speech began, and the one before it.
	stretch, lastStretch time.Time
}

// lane is the speech of one press.
type lane struct {
	to          Call
	from, until time.Time // until is zero while the key is down
	drained     func()    // is called when all up to until has gone

	// paced says that speech has been held up. What follows must not rush after it, as a handset's buffer would overflow.
	paced   bool
	last    media.Packet
	lastDue time.Time
	queue   []duePacket
}

type duePacket struct {
	due time.Time
	media.Packet
}

// Push takes the next frame.
func (s *Switch) Push(now time.Time, f Frame) {
	s.hold = f.Hold
	if !f.Behind {
		s.remember(f)
	}
	for _, l := range s.lanes {
		l.add(now, f)
	}
}

func (s *Switch) remember(f Frame) {
	if len(s.recent) == 0 || f.At.Sub(s.recent[len(s.recent)-1].At) > pause+f.Format.Duration(f.Payload) {
		s.stretch, s.lastStretch = f.At, s.stretch
	}
	if len(s.recent) == maxPackets {
		s.recent = s.recent[1:]
	}
	s.recent = append(s.recent, f)
}

// Start guesses when the speech began for a press of unknown age. If one new stretch of speech has no press yet,
// this is its press. Otherwise only the last moment is sure to be meant for the call.
func (s *Switch) Start(now time.Time) time.Time {
	isNew := func(began time.Time) bool { return began.After(s.spent) && now.Sub(began) <= MaxLate }
	if isNew(s.stretch) && !isNew(s.lastStretch) && now.Sub(s.stretch) > Lead {
		return s.stretch
	}
	return now.Add(-Lead)
}

// Open sends a call all speech from a time on, unless an earlier press has had it. It undoes End.
func (s *Switch) Open(now time.Time, to Call, from time.Time) {
	if l := s.laneTo(to); l != nil {
		if !l.until.IsZero() {
			ended := l.until
			l.until, l.drained = time.Time{}, nil
			s.catchUp(now, l, instant.Latest(from, ended))
		}
		return
	}
	for _, other := range s.lanes {
		if other.until.After(now) {
			other.until = now // or these words would also go to the call just left
		}
		s.spent = instant.Latest(s.spent, other.until)
	}
	l := &lane{to: to, from: instant.Latest(from, s.spent.Add(time.Nanosecond))}
	s.lanes = append(s.lanes, l)
	s.catchUp(now, l, l.from.Add(-time.Nanosecond))
}

// catchUp gives a lane the recent speech that came after a time.
func (s *Switch) catchUp(now time.Time, l *lane, after time.Time) {
	for _, f := range s.recent {
		if f.At.After(after) && f.At.After(s.spent) {
			l.add(now, f)
		}
	}
}

// End sends a call the speech up to a time. Tick then calls drained, once all of that has gone.
func (s *Switch) End(to Call, until time.Time, drained func()) {
	l := s.laneTo(to)
	if l == nil {
		l = &lane{to: to, from: until}
		s.lanes = append(s.lanes, l)
	}
	l.until, l.drained = until, drained
}

// Drop sends a call no more, not even what is on its way. No later press gets the speech so far.
func (s *Switch) Drop(now time.Time, to Call) {
	if at := slices.Index(s.lanes, s.laneTo(to)); at >= 0 {
		s.lanes = slices.Delete(s.lanes, at, at+1)
		s.Spend(now)
	}
}

// Spend keeps the speech so far from any later press, as when its own was refused.
func (s *Switch) Spend(now time.Time) {
	if !slices.ContainsFunc(s.lanes, func(l *lane) bool { return l.until.IsZero() }) {
		s.spent = now
	}
}

func (s *Switch) laneTo(to Call) *lane {
	for _, l := range s.lanes {
		if l.to == to {
			return l
		}
	}
	return nil
}

// Tick sends the speech that is due.
func (s *Switch) Tick(now time.Time) {
	s.lanes = slices.DeleteFunc(s.lanes, func(l *lane) bool {
		l.send(now)
		if l.until.IsZero() || len(l.queue) > 0 || now.Before(l.until.Add(s.hold)) {
			return false
		}
		s.spent = instant.Latest(s.spent, l.until)
		l.drained()
		return true
	})
	for len(s.recent) > 0 && now.Sub(s.recent[0].At) >= MaxLate {
		s.recent = s.recent[1:]
	}
	if len(s.recent) == 0 {
		s.recent = nil
	}
}

// Deadline returns when Tick is next due, or zero.
func (s *Switch) Deadline() (at time.Time) {
	if len(s.recent) > 0 {
		at = s.recent[len(s.recent)-1].At.Add(MaxLate) // to forget it
	}
	for _, l := range s.lanes {
		if len(l.queue) > 0 {
			at = instant.Earliest(at, l.queue[0].due)
		} else if !l.until.IsZero() {
			at = instant.Earliest(at, l.until.Add(s.hold))
		}
	}
	return at
}

func (l *lane) add(now time.Time, f Frame) {
	if f.At.Before(l.from) || !l.until.IsZero() && f.At.After(l.until) {
		return
	}
	if f.Behind {
		l.insert(f.Packet)
		return
	}
	onTime := l.onTime(f)
	due := l.dueTime(now, f, onTime)
	f.Stalled = !l.lastDue.IsZero() && due.Sub(onTime) > jitter
	if due.Sub(now) > maxLag || len(l.queue) == maxPackets {
		l.queue = nil
		due = now
	}
	l.last, l.lastDue = f.Packet, due
	l.queue = append(l.queue, duePacket{due, f.Packet})
	l.send(now)
}

// onTime returns when the next frame in order would go, to follow the last without a break.
func (l *lane) onTime(f Frame) time.Time {
	if l.lastDue.IsZero() || f.SSRC != l.last.SSRC {
		return f.At
	}
	return l.lastDue.Add(between(l.last, f.Packet))
}

// dueTime returns when that frame should go.
func (l *lane) dueTime(now time.Time, f Frame, due time.Time) time.Time {
	if now.Sub(due) > stall {
		l.paced = true
		due = now
	}
	if f.Hold > 0 {
		l.paced = true
		due = instant.Latest(due, f.At.Add(f.Hold))
	}
	if !l.paced && due.After(now) {
		return now
	}
	return due
}

// insert takes a packet that later ones have overtaken. It goes in its place if they are still here, and else at once.
func (l *lane) insert(p media.Packet) {
	if l.lastDue.IsZero() {
		return // a burst must not start with it
	}
	at := slices.IndexFunc(l.queue, func(q duePacket) bool { return int16(q.Seq-p.Seq) > 0 })
	if at < 0 {
		l.to.RTP(p)
		return
	}
	next := l.queue[at]
	l.queue = slices.Insert(l.queue, at, duePacket{next.due.Add(between(next.Packet, p)), p})
}

func (l *lane) send(now time.Time) {
	sent := 0
	for ; sent < len(l.queue) && !l.queue[sent].due.After(now); sent++ {
		l.to.RTP(l.queue[sent].Packet)
	}
	l.queue = slices.Delete(l.queue, 0, sent)
}
