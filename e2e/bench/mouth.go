//go:build linux

package main

import (
	_ "embed" // mouth.js
	"fmt"
	"slices"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

//go:embed mouth.js
var mouthScript string

// mouthToEar times a tone that starts with the press, from one Chromium's
// microphone track to the track that another plays. The same two pages then call each other directly.
func (b *bench) mouthToEar(t *scope) {
	const perRound, inAll = 12, 200
	// After a silence a burst starts cold. A direct call never stops sending, so it has no use for one.
	const silence, breath = time.Second, 300 * time.Millisecond
	const through, direct = "Mouth to ear, ms (MCPTT: 300): Talkburst", "Mouth to ear, ms: direct call"
	b.cores.move(t) // the browsers need both
	t.Cleanup(func() { b.cores[1:].move(t) })
	fleet := rig.NewFleet(t, 1, 1)
	p, g := serve(t, b.cores, fleet), fleet.Groups[0]
	open := func(user string) *rig.Browser {
		browser := rig.NewBrowser(t, rig.Options{Script: mouthScript, Flags: map[string]any{"autoplay-policy": "no-user-gesture-required"}})
		browser.Go(p.URL + "healthz")
		browser.Eval(`document.cookie = 'talkburst=' + $1; bench.connect($2)`, fleet.SignIns[user], user == g.Dispatcher)
		browser.Until(`bench.radio.state === 'ready' && bench.radio.problems.length === 0`)
		return browser
	}
	talker, listener := open(g.Dispatcher), open(g.Members[0])
	talker.Eval(`bench.radio.call({group: $1, dispatcher: true}).then((call) => void (bench.call = call))`, g.Name)
	listener.Until(`bench.radio.calls.size === 1`)
	listener.Eval(`bench.watch(rig.elements[0].srcObject.getTracks()[0], 'through')`)

	bursts := func(n int, way string, gap time.Duration) (delays []float64) {
		for i := range n {
			time.Sleep(gap + time.Duration(i%7*13)*time.Millisecond) // out of step with the audio's own beat
			listener.Eval(`bench.onsets = {}`)
			spoken := talker.Eval(`bench.speak($1)`, way == "through").(float64)
			listener.Until(`$1 in bench.onsets`, way)
			delays = append(delays, listener.Eval(`bench.onsets[$1]`, way).(float64)-spoken)
		}
		return delays
	}
	var all []float64
	for range b.rounds {
		delays := bursts(perRound, "through", silence)
		all = append(all, delays...)
		b.add(through, quantile(delays, 0.5))

		talker.Eval(`bench.direct.setRemoteDescription($1)`, listener.Eval(`bench.answer($1)`, talker.Eval(`bench.offer()`)))
		listener.Until(`bench.direct.connectionState === 'connected'`)
		bursts(6, "direct", breath) // it is measured at its steadiest
		b.add(direct, quantile(bursts(perRound, "direct", breath), 0.5))
		for _, browser := range []*rig.Browser{talker, listener} {
			browser.Eval(`bench.direct.close()`)
		}
	}
	b.ratio("mouth_to_ear_vs_direct", through, direct)
	all = slices.Concat(all, bursts(inAll-len(all), "through", breath))
	last := bursts(perRound, "through", silence)
	b.add("Mouth to ear, ms: first burst", all[0])
	b.add(fmt.Sprintf("Mouth to ear, ms: first %d bursts", perRound), quantile(all[:perRound], 0.5))
	b.add(fmt.Sprintf("Mouth to ear, ms: %d bursts after %d", perRound, len(all)), quantile(last, 0.5))
}
