package quality

import (
	"testing"
	"time"
)

const ms = time.Millisecond

var start = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func TestThePlanFollowsTheLossInEachDirection(t *testing.T) {
	for name, c := range map[string]struct {
		every time.Duration
		lose  func(*Meter, time.Time)
		want  Plan
	}{
		"0.1% down":      {20 * time.Second, func(m *Meter, now time.Time) { m.LostDown(now, 1) }, Plan{}},
		"2% down":        {time.Second, func(m *Meter, now time.Time) { m.LostDown(now, 1) }, Plan{Copies: 1, ListenBuffer: listenBuffer}},
		"15% down":       {260 * ms, func(m *Meter, now time.Time) { m.LostDown(now, 2) }, Plan{Copies: 2, ListenBuffer: deepListenBuffer}},
		"15% up":         {260 * ms, func(m *Meter, now time.Time) { m.LostUp(now, 2) }, Plan{LossyTalker: true}},
		"a rare check":   {time.Minute, (*Meter).LostCheck, Plan{}},
		"checks, silent": {3 * time.Second, (*Meter).LostCheck, Plan{Copies: 1, ListenBuffer: listenBuffer, LossyTalker: true}},
	} {
		var m Meter
		now := start
		for range 100 {
			now = now.Add(c.every)
			c.lose(&m, now)
		}
		if got := m.Plan(now, true); got != c.want {
			t.Errorf("%s: the plan is %+v, want %+v", name, got, c.want)
		}
		if got := m.Plan(now.Add(time.Minute), true); got != (Plan{}) {
			t.Errorf("%s: after a clean minute, the plan is %+v", name, got)
		}
	}
}

func TestOnlyAQueueDuringSpeechMakesALinkNarrow(t *testing.T) {
	for name, c := range map[string]struct {
		roundTrips []time.Duration
		flowing    bool
		want       bool
	}{
		"a queue that grows":         {[]time.Duration{200, 350, 480}, true, true},
		"a short queue that is full": {[]time.Duration{400, 400, 400, 400, 400, 400}, true, true},
		"a busy machine":             {[]time.Duration{200, 350, 480, 2}, true, false},
		"a throttled fast link":      {[]time.Duration{200, 350, 480, 2, 400, 700, 2}, true, true},
		"a hiccup on a fast link":    {[]time.Duration{2, 180, 230, 270}, true, false},
		"a queue that creeps":        {[]time.Duration{150, 190, 230, 270, 310}, true, true},
		"jitter":                     {[]time.Duration{160, 40, 240, 100, 280, 60}, true, false},
		"a stall":                    {[]time.Duration{900, 750, 600, 450, 310, 150}, true, false},
		"a slower path in silence":   {[]time.Duration{400, 500, 600, 600, 600, 600, 600}, false, false},
	} {
		var m Meter
		m.Answered(start, 100*ms, false)
		for _, roundTrip := range c.roundTrips {
			m.Answered(start, roundTrip*ms, c.flowing)
		}
		if got := m.Plan(start, c.flowing).Narrow; got != c.want {
			t.Errorf("%s: narrow is %v", name, got)
		}
	}
}

func TestANarrowLinkGetsNoCopiesAndIsTriedAgainLessAndLessOften(t *testing.T) {
	var m Meter
	now := start
	for _, minutes := range []time.Duration{2, 4, 8, 16, 16} {
		m.Overloaded(now)
		now = now.Add(minutes * time.Minute)
		m.LostDown(now, 3)
		if plan := m.Plan(now, false); !plan.Narrow || plan.Copies > 0 {
			t.Fatalf("after %d minutes, the plan is %+v", minutes, plan)
		}
		now = now.Add(time.Second)
		if !m.Plan(now, true).Narrow || m.Plan(now, false).Narrow {
			t.Fatalf("after %d minutes, it was not tried again, or in the middle of speech", minutes)
		}
	}
	now = now.Add(time.Hour)
	if m.Overloaded(now); m.Plan(now.Add(firstNarrowTime+time.Second), false).Narrow {
		t.Error("a good hour was not counted in its favour")
	}
}

func TestATalkersBufferFollowsTheRoundTripUpToALimit(t *testing.T) {
	for roundTrip, want := range map[time.Duration]time.Duration{100 * ms: 220 * ms, 2 * time.Second: 500 * ms} {
		var m Meter
		if m.Answered(start, roundTrip, false); m.TalkBuffer() != want {
			t.Errorf("at %v it is %v, want %v", roundTrip, m.TalkBuffer(), want)
		}
	}
}
