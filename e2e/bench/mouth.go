//go:build linux

package main

import (
	_ "embed" // mouth.js
	"fmt"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

//go:embed mouth.js
var mouthScript string

// The two ways by which a tone can reach the listening browser.
const (
	throughTalkburst = "through"
	directCall       = "direct"
)

// The gaps between bursts. After the long gap, a burst through Talkburst starts
// cold. A direct call never stops sending, so the short gap is enough for it.
const (
	longGap  = time.Second
	shortGap = 300 * time.Millisecond
)

// mouthToEar times a tone that starts with the press, from one Chromium's microphone
// track to the track that another plays. The same two pages then call each other directly.
func (b *bench) mouthToEar(t *scope) {
	const (
		perRound      = 12
		inAll         = 200
		throughFigure = "Mouth to ear, ms (MCPTT: 300): Talkburst"
		directFigure  = "Mouth to ear, ms: direct call"
	)
	b.cores.useAll(t)
	fleet := rig.NewFleet(t, 1, 1)
	makeSignInsLast(t, fleet)
	pair := callBrowser(serve(t, b.cores, fleet))
	var all []float64
	for range b.rounds {
		delays := pair.delays(perRound, throughTalkburst, longGap)
		if all == nil {
			b.add(fmt.Sprintf("Jitter buffer's target, ms: first %d bursts", perRound), pair.bufferTarget())
		}
		all = append(all, delays...)
		b.add(throughFigure, median(delays))
		b.add(directFigure, median(pair.directDelays(perRound)))
	}
	b.ratio("mouth_to_ear_vs_direct", throughFigure, directFigure)
	all = append(all, pair.delays(inAll-len(all), throughTalkburst, shortGap)...)
	pair.bufferTarget()
	last := pair.delays(perRound, throughTalkburst, longGap)
	b.add(fmt.Sprintf("Jitter buffer's target, ms: %d bursts after %d", perRound, len(all)), pair.bufferTarget())
	b.add("Mouth to ear, ms: first burst", all[0])
	b.add(fmt.Sprintf("Mouth to ear, ms: first %d bursts", perRound), median(all[:perRound]))
	b.add(fmt.Sprintf("Mouth to ear, ms: %d bursts after %d", perRound, len(all)), median(last))
}

// browserPair is two browsers that run mouth.js.
type browserPair struct{ talker, listener *rig.Browser }

// callBrowser has a dispatcher's browser call a member's.
func callBrowser(p product) browserPair {
	g := p.fleet.Groups[0]
	open := func(user string) *rig.Browser {
		flags := map[string]any{"autoplay-policy": "no-user-gesture-required"}
		browser := rig.NewBrowser(p.t, rig.Options{Script: mouthScript, Flags: flags})
		browser.Go(p.URL + "healthz")
		browser.Eval(`document.cookie = 'talkburst=' + $1; bench.connect($2)`, p.fleet.SignIns[user], user == g.Dispatcher)
		browser.Until(`bench.radio.state === 'ready' && bench.radio.problems.length === 0`)
		return browser
	}
	pair := browserPair{talker: open(g.Dispatcher), listener: open(g.Members[0])}
	pair.talker.Eval(`bench.radio.call({group: $1, dispatcher: true}).then((call) => void (bench.call = call))`, g.Name)
	pair.listener.Until(`bench.radio.calls.size === 1`)
	pair.listener.Eval(`bench.watch(rig.elements[0].srcObject.getTracks()[0], $1)`, throughTalkburst)
	return pair
}

// delays sends bursts of a tone by one way, and returns the milliseconds that each took to start.
func (p browserPair) delays(bursts int, way string, gap time.Duration) (delays []float64) {
	for i := range bursts {
		extra := time.Duration(i%7*13) * time.Millisecond // keeps the bursts out of step with the audio's own frames
		time.Sleep(gap + extra)
		p.listener.Eval(`bench.onsets = {}`)
		spoken := p.talker.Eval(`bench.speak($1)`, way == throughTalkburst).(float64)
		p.listener.Until(`$1 in bench.onsets`, way)
		heard := p.listener.Eval(`bench.onsets[$1]`, way).(float64)
		delays = append(delays, heard-spoken)
	}
	return delays
}

// bufferTarget returns the mean delay that the listener's jitter buffer has aimed at since the last call, in milliseconds.
func (p browserPair) bufferTarget() float64 {
	return p.listener.Eval(`bench.bufferTarget(rig.connections[0])`).(float64)
}

// directDelays is delays over a new WebRTC call between the two browsers, once that call has settled.
func (p browserPair) directDelays(bursts int) []float64 {
	const settling = 6 // bursts
	offer := p.talker.Eval(`bench.offer()`)
	answer := p.listener.Eval(`bench.answer($1)`, offer)
	p.talker.Eval(`bench.direct.setRemoteDescription($1)`, answer)
	p.listener.Until(`bench.direct.connectionState === 'connected'`)
	p.delays(settling, directCall, shortGap)
	delays := p.delays(bursts, directCall, shortGap)
	p.talker.Eval(`bench.direct.close()`)
	p.listener.Eval(`bench.direct.close()`)
	return delays
}
