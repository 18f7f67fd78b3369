//go:build linux

package main

import "github.com/talkburst/talkburst/e2e/internal/rig"

// groups has many groups of 5 all talk at once, with the server free to use every core.
func (b *bench) groups(t *scope) {
	const size = 5
	fleet := rig.NewFleet(t, b.listeners/size, size)
	for range b.rounds {
		t.round(func(t *scope) {
			var listeners audience
			p := serve(t, b.cores, fleet)
			groups := p.callAll(fleet.Groups, listeners.heard)
			talkers := pressAll(groups)
			var delays []float64
			var expected int
			used := b.cpuDuring(t, p.Process, "groups", func() {
				expected = speak(t, b.length, talkers...) * len(groups) * size
				delays = listeners.collect(expected)
			})
			lost := float64(expected - len(delays))
			b.add("Groups of 5, CPU per delivered packet, µs", used/float64(len(delays)))
			b.add("Groups of 5, talker to socket, p99, ms", quantile(delays, 0.99))
			b.add("Groups of 5, packets lost", lost)
			b.add(lossKey, lost)
		})
	}
}
