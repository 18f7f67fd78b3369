//go:build linux

package main

import (
	"fmt"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// setup measures calling a group and ending the call, and what its members cost between calls.
func (b *bench) setup(t *scope) {
	large, small := 2*b.listeners, b.listeners/5
	largeFleet, smallFleet := rig.NewFleet(t, 1, large), rig.NewFleet(t, 1, small)
	for range b.rounds {
		t.round(func(t *scope) {
			p := serve(t, b.cores.server(), largeFleet)
			b.callAndEnd(t, p)
			b.rest(t, p, large)
		})
		t.round(func(t *scope) { b.callAndEnd(t, serve(t, b.cores.server(), smallFleet)) })
	}
	b.ratio("setup_1000_vs_100", setupFigure(large), setupFigure(small))
}

func setupFigure(members int) string {
	return fmt.Sprintf("CPU to call and release, ms: %d members", members)
}

func (b *bench) callAndEnd(t *scope, p product) {
	const calls = 5
	g := p.connect(p.fleet.Groups[0], nil)
	g.call()
	g.awaitSpareSlots()
	g.endCall()
	used := b.cpuDuring(t, p.Process, fmt.Sprint("setup-", len(g.members)), func() {
		for range calls {
			g.call()
			g.endCall() // confirmed only once the call's history is on the disk
		}
	})
	b.add(setupFigure(len(g.members)), used/calls/1000)
}

// rest measures a server whose users are connected, and do nothing.
func (b *bench) rest(t *scope, p product, users int) {
	const length = 4 * time.Second // twice the time between probes
	used := b.cpuDuring(t, p.Process, "idle", func() { time.Sleep(length) })
	b.add("Idle CPU per connected user, µs a second", used/length.Seconds()/float64(users))
}
