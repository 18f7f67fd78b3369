// Package quality judges one browser's link by its losses and round trips, and plans how speech should cross it.
// It has no clock, lock or goroutine.
package quality

import (
	"math"
	"time"
)

// Losses are scored, and a score fades. During speech, a loss of 1% keeps it at about 5.
const (
	scoreLife = 10 * time.Second // in which a score falls to 37%
	// A link is lossy from one score until it is below the other, so that a stray loss costs no delay.
	lossyFrom, lossyUntil = 2.5, 0.5
	// The same goes for a link that is very lossy.
	veryLossyFrom, veryLossyUntil = 15, 4
	// maxScore lets a link be clean again within a minute.
	maxScore = 60
	// maxFade is the most packets that count in one loss. An outage says little of the time after it.
	maxFade = 3
	// checkScore is for a lost ICE check. Checks are few, so two are enough to make a link lossy.
	checkScore = 1.5
)

// FastRoundTrip is less than a narrow link takes to carry a check.
const FastRoundTrip = 20 * time.Millisecond

const (
	// queueDelay is how much longer than in silence a round trip is when speech queues on the way.
	queueDelay = 150 * time.Millisecond
	// A link that was fast within fastLife may just have become an ordinary one, so it needs a longer queue.
	fastQueueDelay, fastLife = 280 * time.Millisecond, 5 * time.Second
	// queueGrowth is how much a queue must grow from one check to the next. After a mere stall, it shrinks.
	queueGrowth = 30 * time.Millisecond
	// fullQueueChecks is how many slow checks in a row show a queue that has stopped growing because it is full.
	fullQueueChecks = 6

	// narrowQueue is the queue that builds up before a link is found to be narrow.
	narrowQueue = 800 * time.Millisecond

	// A link that was narrow is tried at the full rate again, and less often each time that fails.
	firstNarrowTime, maxNarrowTime = 2 * time.Minute, 16 * time.Minute
)

// The buffers. Fades last some tens of milliseconds, and seldom more than 120.
const (
	listenBuffer     = 160 * time.Millisecond
	deepListenBuffer = 220 * time.Millisecond
	longFade         = 120 * time.Millisecond
	maxTalkBuffer    = 500 * time.Millisecond
)

// Plan says how speech should cross a link. The zero value suits a clean link.
type Plan struct {
	// Copies is how many times each packet to the browser is sent again unasked.
	Copies int
	// ListenBuffer is the least that the browser should buffer, so that copies come in time.
	ListenBuffer time.Duration
	// LossyTalker says that the browser's own speech needs repair.
	LossyTalker bool
	// Narrow says that speech must be lean, both ways.
	Narrow bool
}

// Meter gathers what is known of one link. The zero value knows nothing.
type Meter struct {
	up, down losses

	roundTrip  time.Duration // smoothed, with no queue in it
	quiet      time.Duration // the same, but speech never raises it, so that a slow queue cannot creep in
	latest     time.Duration // the latest round trip
	fastAt     time.Time     // when the latest fast answer came
	slowChecks int           // in a row, during speech

	narrow      bool
	narrowTime  time.Duration
	narrowUntil time.Time
	excusedAt   time.Time // when a fast answer last ended it early
}

// losses is the score of one direction.
type losses struct {
	score            float64
	at               time.Time
	lossy, veryLossy bool
}

func (l *losses) add(now time.Time, score float64) {
	if l.score == 0 && score == 0 {
		return
	}
	l.score = min(l.score*math.Exp(-now.Sub(l.at).Seconds()/scoreLife.Seconds())+score, maxScore)
	l.at = now
	l.lossy = l.score >= lossyFrom || l.lossy && l.score >= lossyUntil
	l.veryLossy = l.score >= veryLossyFrom || l.veryLossy && l.score >= veryLossyUntil
}

// LostUp notes that some packets in a row did not come from the browser.
func (m *Meter) LostUp(now time.Time, packets int) { m.up.add(now, float64(min(packets, maxFade))) }

// LostDown notes that some packets in a row did not reach the browser.
func (m *Meter) LostDown(now time.Time, packets int) { m.down.add(now, float64(min(packets, maxFade))) }

// LostCheck notes that a check or its answer was lost.
func (m *Meter) LostCheck(now time.Time) {
	m.up.add(now, checkScore)
	m.down.add(now, checkScore)
}

// Answered takes the round trip of a check. flowing says that speech was on the link meanwhile.
// It reports whether a queue may be building, which the next check would show.
func (m *Meter) Answered(now time.Time, roundTrip time.Duration, flowing bool) (suspect bool) {
	growing := roundTrip >= m.latest+queueGrowth
	m.latest = roundTrip
	if roundTrip < FastRoundTrip {
		m.fastAt = now
	}
	// Most likely a busy machine held the speech up. If it happens again, the link is fast but throttled.
	if m.narrow && roundTrip < FastRoundTrip && now.Sub(m.excusedAt) > maxNarrowTime {
		m.narrow, m.narrowUntil, m.excusedAt = false, time.Time{}, now
	}
	if m.roundTrip == 0 {
		m.roundTrip, m.quiet = roundTrip, roundTrip
	}
	if !flowing || roundTrip < m.quiet {
		m.quiet += (roundTrip - m.quiet) / 4
	}
	if !flowing || roundTrip < m.quiet+queueDelay {
		m.roundTrip += (roundTrip - m.roundTrip) / 4
		m.slowChecks = 0
		return false
	}
	m.slowChecks++
	isQueue := m.slowChecks >= 2 && growing || m.slowChecks >= fullQueueChecks
	if isQueue && (!m.WasFast(now) || roundTrip >= fastQueueDelay) {
		m.Overloaded(now)
	}
	return !m.narrow
}

// WasFast reports whether the link has lately been too fast to be narrow.
func (m *Meter) WasFast(now time.Time) bool { return now.Sub(m.fastAt) <= fastLife }

// Overloaded notes that speech comes faster than the link can carry it.
func (m *Meter) Overloaded(now time.Time) {
	if !m.narrow {
		relapsed := now.Sub(m.narrowUntil) < maxNarrowTime
		m.narrowTime = min(2*m.narrowTime, maxNarrowTime)
		if !relapsed {
			m.narrowTime = firstNarrowTime
		}
	}
	m.narrow = true
	m.narrowUntil = now.Add(m.narrowTime)
}

// RoundTrip returns the link's usual round trip, or 0 until a check has been answered.
func (m *Meter) RoundTrip() time.Duration { return m.roundTrip }

// LatestRoundTrip returns that of the latest check, with any queue in it.
func (m *Meter) LatestRoundTrip() time.Duration { return m.latest }

// Patience returns how long an answer may take with nothing amiss. On a narrow link, it may wait in a queue.
func (m *Meter) Patience() time.Duration {
	if m.narrow {
		return max(m.roundTrip, m.latest) + narrowQueue
	}
	return m.roundTrip
}

// TalkBuffer returns how long a lossy talker's speech must wait for a lost packet to be asked for and sent again.
func (m *Meter) TalkBuffer() time.Duration { return min(m.roundTrip+longFade, maxTalkBuffer) }

// Plan returns the plan for now. While speech is flowing, a narrow link stays narrow.
func (m *Meter) Plan(now time.Time, flowing bool) Plan {
	m.up.add(now, 0)
	m.down.add(now, 0)
	if m.narrow && !flowing && now.After(m.narrowUntil) {
		m.narrow = false
		m.narrowUntil = now
	}
	plan := Plan{LossyTalker: m.up.lossy, Narrow: m.narrow}
	switch {
	case m.narrow && m.down.lossy: // there is no room for copies, so lost packets must be asked for
		plan.ListenBuffer = 2 * listenBuffer
	case m.narrow:
		plan.ListenBuffer = listenBuffer
	case m.down.veryLossy:
		plan.Copies, plan.ListenBuffer = 2, deepListenBuffer
	case m.down.lossy:
		plan.Copies, plan.ListenBuffer = 1, listenBuffer
	}
	return plan
}
