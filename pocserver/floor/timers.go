package floor

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/instant"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const (
	// strayTolerance covers speech that overtakes its Request or trails its
	// Release, as RTP and TBCP travel apart.
	strayTolerance = 300 * time.Millisecond
	// lastPacketWait is how long a Release waits for the packet it names.
	lastPacketWait = 500 * time.Millisecond
	// grantedRepeats is how often Granted is sent again to a talker from the queue who stays silent.
	grantedRepeats = 3
)

// idleBackoff is T7, in units of Timers.Repeat.
var idleBackoff = [...]time.Duration{1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89}

// stray is someone sending speech without the floor.
type stray struct {
	from     *participant
	revokeAt time.Time
}

// Deadline returns when Tick is next due, or zero if no timer is running.
func (f *Floor) Deadline() time.Time {
	at := f.idleRepeatAt
	if b := f.burst; b != nil {
		at = instant.Earliest(instant.Earliest(b.silentAt, b.limitAt), instant.Earliest(b.cutAt, b.repeatAt))
	}
	for _, s := range f.strays {
		at = instant.Earliest(at, s.revokeAt)
	}
	return at
}

// Tick runs the timers that are due.
func (f *Floor) Tick(now time.Time) {
	switch b := f.burst; {
	case b == nil:
		f.repeatIdle(now)
	case due(now, b.silentAt) || due(now, b.cutAt):
		f.endBurst(now)
	case due(now, b.limitAt):
		b.limitAt = time.Time{}
		f.revoke(now, tbcp.RevokeTooLong, f.timers.Grace)
	case due(now, b.repeatAt):
		f.repeatToTalker(now)
	}
	f.revokeStrays(now)
}

func (f *Floor) revokeStrays(now time.Time) {
	for _, s := range f.strays {
		if due(now, s.revokeAt) {
			f.send(s.from, tbcp.Revoke{Reason: tbcp.RevokeNoPermission})
			s.from.noRevokeUntil = now.Add(f.timers.Repeat - strayTolerance)
		}
	}
	f.strays = slices.DeleteFunc(f.strays, func(s stray) bool { return due(now, s.revokeAt) })
}

func (f *Floor) repeatIdle(now time.Time) {
	if !due(now, f.idleRepeatAt) {
		return
	}
	f.broadcast(tbcp.Idle{}, nil)
	f.idleRepeatAt = time.Time{}
	f.idleRepeats++
	if f.idleRepeats < len(idleBackoff) {
		f.idleRepeatAt = now.Add(idleBackoff[f.idleRepeats] * f.timers.Repeat)
	}
}

func (f *Floor) repeatToTalker(now time.Time) {
	b := f.burst
	b.repeatAt = now.Add(f.timers.Repeat)
	if b.revoked != 0 {
		f.send(b.from, f.revocation())
		return
	}
	f.send(b.from, f.granted())
	b.repeats++
	if b.repeats == grantedRepeats {
		b.repeatAt = time.Time{}
	}
}

// noteStray schedules a Revoke. Someone queued gets none: they would answer it
// with Release and lose their place.
func (f *Floor) noteStray(now time.Time, p *participant) {
	if now.Before(p.noRevokeUntil) || f.place(p) >= 0 {
		return
	}
	p.noRevokeUntil = now.Add(f.timers.Repeat)
	f.forgetStray(p)
	f.strays = append(f.strays, stray{p, now.Add(strayTolerance)})
}

func (f *Floor) forgetStray(p *participant) {
	f.strays = slices.DeleteFunc(f.strays, func(s stray) bool { return s.from == p })
}

func due(now, at time.Time) bool { return !at.IsZero() && !now.Before(at) }
