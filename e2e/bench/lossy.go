//go:build linux

package main

import (
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

const (
	// One listener in lossyEvery is lossy.
	lossyEvery = 5
	// adapting is how long the talker speaks between the start of the loss and the measuring.
	adapting = 3 * time.Second

	lossyCPUFigure     = "A fifth lossy, CPU per delivered packet, µs"
	lossyLostFigure    = "A fifth lossy, packets that clean listeners lost"
	lossyDroppedFigure = "A fifth lossy, packets that the fades took, % of their listeners' frames"
	allCleanCPUFigure  = "The same call with none lossy, CPU per delivered packet, µs"
)

// lossyListeners measures what bad links cost the server, and the listeners whose links are clean.
func (b *bench) lossyListeners(t *scope) {
	fleet := rig.NewFleet(t, 1, b.listeners)
	for range b.rounds {
		t.round(func(t *scope) { b.lossyRound(t, serve(t, b.cores.server(), fleet)) })
	}
	b.ratio("cpu_lossy_vs_clean", lossyCPUFigure, allCleanCPUFigure)
}

func (b *bench) lossyRound(t *scope, p product) {
	var clean audience
	lossy := b.listeners / lossyEvery
	g := p.connectEach(p.fleet.Groups[0], func(member int) page.Heard {
		if member%lossyEvery == lossyEvery-1 {
			return nil
		}
		return clean.heard
	})
	g.call()
	g.awaitSpareSlots()
	g.press()

	var lost int
	// A packet counts as delivered to every listener, so that repairs add to its cost.
	burst := func(length time.Duration, profile string) (cpu float64, delays []float64) {
		var frames int
		used := b.cpuDuring(t, p.Process, profile, func() {
			frames = speak(t, length, g.talker())
			delays = clean.collect(frames * (b.listeners - lossy))
		})
		lost += frames*(b.listeners-lossy) - len(delays)
		return used / float64(frames*b.listeners), delays
	}
	burst(warmUp, "lossy-warm-up")
	cpu, delays := burst(b.length, "lossy-none")
	b.add(allCleanCPUFigure, cpu)
	b.add("The same call with none lossy, talker to socket, p99, ms", quantile(delays, 0.99))

	for i := lossyEvery - 1; i < len(g.members); i += lossyEvery {
		g.members[i].Ear().Lose(rig.NewFades(lossyShare, rig.Cellular.Fade, b.links.seed+uint64(i), time.Now()))
	}
	burst(adapting, "lossy-adapting")
	cpu, delays = burst(b.length, "lossy-fifth")
	b.add(lossyCPUFigure, cpu)
	b.add("A fifth lossy, talker to a clean listener's socket, p99, ms", quantile(delays, 0.99))
	b.add(lossyLostFigure, float64(lost))
	var dropped int
	for _, member := range g.members {
		dropped += member.Ear().Dropped()
	}
	b.add(lossyDroppedFigure, percent(dropped, lossy*int((adapting+b.length)/frameTime)))
	b.add(lossKey, float64(lost))
}
