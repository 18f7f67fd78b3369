//go:build linux

package main

import (
	"fmt"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// grant times the wait for the tone, in a large call and in a small one.
func (b *bench) grant(t *scope) {
	const presses, few = 40, 5
	figure := func(listeners int) string {
		return fmt.Sprintf("Press to grant, p95, ms (MCPTT: 300): %d listeners", listeners)
	}
	fleets := []*rig.Fleet{rig.NewFleet(t, 1, b.listeners), rig.NewFleet(t, 1, few)}
	for range b.rounds {
		for _, fleet := range fleets {
			t.round(func(t *scope) {
				var waits []float64
				g := serve(t, b.cores[:1], fleet).connect(fleet.Groups[0], nil).call()
				for range presses {
					time.Sleep(60 * time.Millisecond) // the quickest reply
					waits = append(waits, g.press())
					speak(t, 2*frameTime, g.mouth())
					g.release()
				}
				b.add(figure(len(g.members)), quantile(waits, 0.95))
				b.add(fmt.Sprintf("Press to grant, p50, ms: %d listeners", len(g.members)), quantile(waits, 0.5))
			})
		}
	}
	b.ratio("grant_loaded_vs_idle", figure(b.listeners), figure(few))
}

// setup measures calling a group and releasing it, and what its members cost between calls.
func (b *bench) setup(t *scope) {
	const calls, rest = 5, 4 * time.Second // twice the time between probes
	large, small := 2*b.listeners, b.listeners/5
	figure := func(members int) string { return fmt.Sprintf("CPU to call and release, ms: %d members", members) }
	fleets := []*rig.Fleet{rig.NewFleet(t, 1, large), rig.NewFleet(t, 1, small)}
	for range b.rounds {
		for _, fleet := range fleets {
			t.round(func(t *scope) {
				p := serve(t, b.cores[:1], fleet)
				g := p.connect(fleet.Groups[0], nil).call()
				g.await("offer", 2) // a page's first call gives it a spare slot
				g.releaseAll()
				used := b.spend(t, p.Process, fmt.Sprint("setup-", len(g.members)), func() {
					for range calls {
						g.call().releaseAll() // confirmed only once its history is on the disk
					}
				})
				if b.add(figure(len(g.members)), used/calls/1000); len(g.members) == large {
					used = b.spend(t, p.Process, "idle", func() { time.Sleep(rest) })
					b.add("Idle CPU per connected user, µs a second", used/rest.Seconds()/float64(large))
				}
			})
		}
	}
	b.ratio("setup_1000_vs_100", figure(large), figure(small))
}
