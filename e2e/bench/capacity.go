//go:build linux

package main

import (
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// capacity adds talking groups until one core loses a packet, or is late with one in a hundred.
func (b *bench) capacity(t *scope) {
	const (
		most, first = 32, 6 // groups
		late        = 100   // milliseconds
		// The load's own core could not decrypt it all, so the others' sockets only count.
		decrypting = 5
	)
	size := max(b.listeners/2, decrypting)
	fleet := rig.NewFleet(t, most, size)
	p := serve(t, b.cores[:1], fleet)
	var a audience
	var groups []*group
	var talkers []mouth
	var served, load float64
	t.Logf("in steps of %d listeners", size)
	for counted := 0; len(groups) < most; {
		g := p.connect(fleet.Groups[len(groups)], a.heard).call()
		g.await("offer", 2)
		for _, member := range g.members[decrypting:] {
			t.must(member.Ear().CountOnly())
		}
		if groups, talkers = append(groups, g), append(talkers, g.mouth()); len(groups) < first {
			continue
		}
		for _, g := range groups {
			g.press()
			speak(t, frameTime, g.mouth()) // or the floor would time out while the others are told
		}
		a.collect(len(groups) * decrypting)
		var frames int
		var delays []float64
		start := time.Now()
		used := b.spend(t, p.Process, "capacity", func() {
			frames = speak(t, b.length, talkers...)
			delays = a.collect(frames * len(groups) * decrypting)
		})
		busy := used / float64(time.Since(start).Microseconds())
		delivered := len(delays) + len(groups)*decrypting - counted
		counted = 0
		for _, g := range groups {
			for _, member := range g.members[decrypting:] {
				n, err := member.Ear().Counted()
				t.must(err)
				counted += n
			}
		}
		listeners := len(groups) * size
		lost, p99 := (frames+1)*listeners-delivered-counted, quantile(delays, 0.99)
		t.Logf("  %d listeners: %d lost, p99 %.1f ms, %.0f%% of the core", listeners, lost, p99, 100*busy)
		if lost != 0 || p99 > late {
			break
		}
		served, load = float64(listeners), 100*busy
		for _, g := range groups {
			g.release()
		}
	}
	b.add("Most listeners on one core without loss", served)
	b.add("Share of the core that they take, %", load)
}
