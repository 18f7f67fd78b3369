package peer

import (
	"math/rand/v2"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/quality"
	"github.com/talkburst/talkburst/internal/instant"
)

// When the selected path is checked. The answers show gaps, losses and queues.
const (
	checkInterval = time.Second
	// idleCheckInterval is for a page in no call, whose user pays for the data. The browser's own checks come
	// every few seconds, and if they stop for browserSilence, the path is checked at once.
	idleCheckInterval = 14 * time.Second
	browserSilence    = 3500 * time.Millisecond
	// retryInterval follows a check whose answer is overdue, and slowRetryInterval once it is by longOutage.
	// The slow one also serves where the browser's answers would compete with speech.
	retryInterval, slowRetryInterval = 150 * time.Millisecond, 500 * time.Millisecond
	longOutage                       = 5 * time.Second

	// As speech starts, checks are frequent, so that a queue is found while it is short. That is done once
	// in trialInterval, and the first check ends it on a fast link.
	trialCheckInterval = 150 * time.Millisecond
	trialLength        = 1500 * time.Millisecond
	trialInterval      = 10 * time.Second

	// lateAfter is how overdue an answer is when the path counts as having a gap.
	lateAfter = 700 * time.Millisecond
	// flowsFor is how long after a packet speech counts as flowing.
	flowsFor = 500 * time.Millisecond
)

// Status is how a peer's path is doing.
type Status struct {
	State State
	// Late says that the path has a gap just now, and Overdue for how long an answer has been due.
	Late    bool
	Overdue time.Duration
	// LastGap is the latest gap that has ended.
	LastGap Gap
	quality.Plan
}

// Gap is a time in which a path may have carried nothing.
type Gap struct{ From, To time.Time }

// watch is what a peer knows of its selected path. The peer's lock guards it.
type watch struct {
	interval  time.Duration
	nextCheck time.Time
	askedAt   time.Time // when the first check went that is still unanswered, or zero
	answerAt  time.Time // when the latest answer came
	throughAt time.Time // when that or a NACK came
	calledAt  time.Time // when the browser's own latest check came
	spokeAt   time.Time // when the microphone's latest packet came
	trialAt   time.Time // when the latest trial began
	listening bool      // speech is going to the browser

	meter   quality.Meter
	plan    quality.Plan
	late    bool
	lastGap Gap
}

// Status returns how the path is doing.
func (p *Peer) Status() Status {
	p.mu.Lock()
	defer p.mu.Unlock()
	return Status{State: p.State(), Late: p.late, Overdue: p.overdue(time.Now()), LastGap: p.lastGap, Plan: p.plan}
}

// SetIdle says whether the page is in no call, so that its path need seldom be checked.
func (p *Peer) SetIdle(idle bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.interval = checkInterval
	if idle {
		p.interval = idleCheckInterval
	} else {
		p.checkBy(p.answerAt.Add(checkInterval))
	}
}

// Check has the path checked at once, unless a check is on its way in good time. It is for when something else suggests that it has failed or come back.
func (p *Peer) Check() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.askedAt.IsZero() || p.late {
		p.checkBy(time.Now())
	}
}

func (p *Peer) checkBy(at time.Time) {
	if at.Before(p.nextCheck) {
		p.nextCheck = at
	}
}

func (p *Peer) overdue(now time.Time) time.Duration {
	if p.askedAt.IsZero() {
		return 0
	}
	return max(now.Sub(p.askedAt)-p.meter.Patience(), 0)
}

func (p *Peer) mayBeNarrow(now time.Time) bool {
	return p.meter.LatestRoundTrip() >= quality.FastRoundTrip || !p.askedAt.IsZero() && now.Sub(p.askedAt) >= quality.FastRoundTrip
}

func (p *Peer) isFlowing(now time.Time) bool { return p.listening || now.Sub(p.spokeAt) < flowsFor }

// takeCheck reports whether a check is due, and if so counts it as sent.
func (p *Peer) takeCheck(now time.Time) bool {
	heardAt := instant.Latest(p.answerAt, p.calledAt)
	browserIsSilent := p.askedAt.IsZero() && now.Sub(heardAt) > browserSilence
	if now.Before(p.nextCheck) && !browserIsSilent {
		return false
	}
	switch {
	case p.askedAt.IsZero():
		p.askedAt = now
		p.nextCheck = now.Add(p.meter.Patience() + retryInterval) // an answer puts it off
		if p.isOnTrial(now) {
			p.nextCheck = now.Add(trialCheckInterval)
		}
	case p.overdue(now) < longOutage && !p.plan.Narrow && now.Sub(p.spokeAt) >= flowsFor:
		p.nextCheck = now.Add(retryInterval)
	default:
		p.nextCheck = now.Add(slowRetryInterval)
	}
	return true
}

// noteAnswer takes the answer to a check that went at a time. moved says that it came by a newly selected path.
func (p *Peer) noteAnswer(now, sent time.Time, moved bool) {
	p.noteThrough(now)
	const rounding = 2 * time.Millisecond
	if !moved && !p.askedAt.IsZero() && sent.Sub(p.askedAt) > rounding {
		p.meter.LostCheck(now)
	}
	suspect := false
	if flowing := p.isFlowing(now) && !moved; !flowing || !p.port.strain.isFelt(now) {
		suspect = p.meter.Answered(now, max(now.Sub(sent), time.Millisecond), flowing)
	}
	if suspect && p.meter.WasFast(now) {
		p.port.strain.noteSlowdown(now, p.local.ufrag)
	}
	p.askedAt, p.answerAt = time.Time{}, now
	switch {
	case suspect:
		p.nextCheck = now
	case p.isOnTrial(now) && p.mayBeNarrow(now):
		p.nextCheck = sent.Add(trialCheckInterval)
	default:
		p.nextCheck = now.Add(p.interval - rand.N(2*sweepInterval)) // spreads the checks of a fleet that connected at once
	}
	p.review(now)
}

// noteThrough takes a sign that packets reach the browser. On a very lossy link, several checks in a row
// may be lost while speech gets through, so a gap ends at any such sign, and only a long one counts.
func (p *Peer) noteThrough(now time.Time) {
	if p.late && now.Sub(p.throughAt) > lateAfter {
		p.lastGap = Gap{From: p.throughAt, To: now}
	}
	p.throughAt = now
}

// review brings the plan up to date, and tells the owner of any change.
func (p *Peer) review(now time.Time) {
	sentAt := time.Duration(p.sentAt.Load())
	listening := sentAt > 0 && now.Sub(p.born)-sentAt < flowsFor
	if listening && !p.listening {
		p.startTrial(now)
	}
	if p.listening && !listening && p.repair.Load() > 0 {
		p.sender.add(job{peer: p, task: p.forgetHistory})
	}
	p.listening = listening

	plan, late := p.meter.Plan(now, p.isFlowing(now)), p.State() == Up && p.overdue(now) >= lateAfter
	if plan == p.plan && late == p.late {
		return
	}
	if plan.ListenBuffer > 0 {
		p.repair.Store(uint32(1 + plan.Copies))
	} else if p.repair.Swap(0) > 0 {
		p.sender.add(job{peer: p, task: p.forgetHistory})
	}
	p.plan, p.late = plan, late
	p.owner.Changed()
}

func (p *Peer) isOnTrial(now time.Time) bool {
	return now.Sub(p.trialAt) < trialLength && p.listening && !p.plan.Narrow
}

func (p *Peer) startTrial(now time.Time) {
	if !p.plan.Narrow && now.Sub(p.trialAt) >= trialInterval {
		p.trialAt = now
		p.checkBy(now)
	}
}

// noteSpeech takes what a packet from the microphone has shown. It returns how long a lost one should be waited for,
// and whether the link is narrow.
func (p *Peer) noteSpeech(now time.Time, lost int, overloaded bool) (wait time.Duration, narrow bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if now.Sub(p.spokeAt) >= flowsFor && p.askedAt.IsZero() {
		p.checkBy(now) // so that the round trip is known
	}
	p.spokeAt = now
	overloaded = overloaded && p.mayBeNarrow(now) && !p.port.strain.isFelt(now) // or else it is a machine that cannot keep up
	if lost > 0 {
		p.meter.LostUp(now, lost)
	}
	if overloaded {
		p.meter.Overloaded(now)
	}
	if lost > 0 || overloaded {
		p.review(now)
	}
	if p.plan.LossyTalker {
		wait = p.meter.TalkBuffer()
	}
	return wait, p.plan.Narrow
}

// noteLostDown takes the browser's word that packets did not reach it. It reports whether they could still come in time.
func (p *Peer) noteLostDown(now time.Time, lost int) (worthResending bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.noteThrough(now)
	if lost > 0 {
		p.meter.LostDown(now, lost)
		p.review(now)
	}
	return p.meter.RoundTrip() < p.plan.ListenBuffer
}
