//go:build long

package e2e

import (
	"math/rand/v2"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// probes waits until a page has been probed so many more times, at 2 s each.
func probes(b *rig.Browser, n int) {
	for until := b.Count("received", "probe") + n; b.Count("received", "probe") < until; {
		b.Until(`rig.count('received', 'probe') > $1`, b.Count("received", "probe"))
	}
}

func TestLongHiddenConsoleAndSilentHandsetOutlastTenMinutes(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := s.Open("dispatch-1", rig.Options{Hz: deskHz, NewProcess: true}) // so that a new tab opens in its window
	desk.Click("Call group fleet")
	desk.Sees("You are the dispatcher")
	radio := rig.Answered(t, unit7)
	desk.Do("Target.createTarget", rig.Params{"url": "about:blank"})
	desk.Until(`document.hidden`)
	probes(desk, 300)
	radio.Say(radioHz, 600*ms)
	rig.Hears(t, radioHz, 500*ms, desk)
	desk.Do("Page.bringToFront", nil)
	talk(t, desk, deskHz, radio)
	if calls := desk.Count("received", "connect"); calls != 1 {
		t.Errorf("the console entered the call %d times", calls)
	}
}

// Not parallel: a jitter buffer grows when other tests make its packets late.
func TestLongDelayStaysFlatOver200Bursts(t *testing.T) {
	s := rig.Demo(t)
	handsets := []*handset.Handset{s.Handset(handset.Config{User: "unit-7"}), s.Handset(handset.Config{User: "unit-8"})}
	desk := callFleet(s)
	radios := []rig.Radio{rig.Answered(t, handsets[0]), rig.Answered(t, handsets[1])}
	desk.Eval(`window.buffered = async () => {
		const [now] = [...(await rig.connections.at(-1).getStats()).values()].filter((s) => s.type === 'inbound-rtp' && s.jitterBufferEmittedCount);
		const before = window.stats ?? {jitterBufferDelay: 0, jitterBufferEmittedCount: 0};
		window.stats = now;
		return 1000 * (now.jitterBufferDelay - before.jitterBufferDelay) / (now.jitterBufferEmittedCount - before.jitterBufferEmittedCount);
	}`)
	random := rand.New(rand.NewPCG(1, 2))
	var delays []float64
	for burst := range 200 {
		before := desk.Heard(radioHz)
		radios[burst%2].Say(radioHz, 400*ms)
		rig.Hears(t, radioHz, before+enough, desk)
		if burst%20 == 19 {
			delays = append(delays, desk.Eval(`buffered()`).(float64))
		}
		switch gap := random.IntN(40); {
		case gap == 0:
			probes(desk, 15)
		case gap < 10:
			probes(desk, 1)
		}
	}
	t.Logf("the jitter buffer's mean delay over each 20 bursts, in ms: %.0f", delays)
	if err := checkDelays(delays); err != nil {
		t.Error(err)
	}
}
