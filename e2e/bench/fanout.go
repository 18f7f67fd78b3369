//go:build linux

package main

import (
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// contender is a server that has started. gather connects its listeners, and returns its talker.
type contender struct {
	process *rig.Process
	gather  func(listeners int, heard page.Heard) mouth
}

const (
	cpuFigure    = "CPU per delivered packet, µs: "
	p99Figure    = "Talker to socket, p99, ms: "
	memoryFigure = "Memory per listener, KiB: "
)

// fanOut has one talker reach many listeners, through each server in turn.
func (b *bench) fanOut(t *scope) {
	fleet := rig.NewFleet(t, 1, b.listeners)
	talkburst := func(t *scope, on cores) contender {
		p := serve(t, on, fleet)
		return contender{p.Process, func(_ int, heard page.Heard) mouth {
			g := p.connect(fleet.Groups[0], heard).call()
			g.press()
			return g.mouth()
		}}
	}
	for range b.rounds {
		t.round(func(t *scope) { b.burst(t, "Talkburst", talkburst(t, b.cores[:1])) })
		t.round(func(t *scope) { b.burst(t, "pion", startPion(t, b.cores[:1])) })
		t.round(func(t *scope) { b.burst(t, "Janus", startJanus(t, b.cores[:1])) })
		t.round(b.limit)
	}
	b.ratio("cpu_vs_pion", cpuFigure+"Talkburst", cpuFigure+"pion")
	b.ratio("cpu_vs_janus", cpuFigure+"Talkburst", cpuFigure+"Janus")
	b.ratio("cpu_vs_limit", cpuFigure+"Talkburst", cpuFigure+"limit")
	b.ratio("p99_vs_pion", p99Figure+"Talkburst", p99Figure+"pion")
	b.ratio("memory_vs_pion", memoryFigure+"Talkburst", memoryFigure+"pion")
}

func (b *bench) burst(t *scope, name string, c contender) {
	var a audience
	empty := resident(t, c.process)
	talker := c.gather(b.listeners, a.heard)
	var sent, delivered int
	say := func(length time.Duration) []float64 {
		expected := speak(t, length, talker) * b.listeners
		delays := a.collect(expected)
		sent, delivered = sent+expected, delivered+len(delays)
		return delays
	}
	unmeasured := len(say(warmUp))
	var delays []float64
	var taken float64
	used := b.spend(t, c.process, name, func() {
		delays, taken = calmest(t, c.process, b.idle, func() []float64 { return say(b.length) })
	})
	if delivered < sent/2 {
		t.Fatalf("%s delivered %d of %d packets", name, delivered, sent)
	}
	b.add(cpuFigure+name, used/float64(delivered-unmeasured))
	b.add("Talker to socket, p50, ms: "+name, quantile(delays, 0.5))
	b.add(p99Figure+name, quantile(delays, 0.99))
	b.add("Server's core taken by others, %: "+name, taken)
	b.add(memoryFigure+name, (resident(t, c.process)-empty)/float64(b.listeners))
	if b.add("Packets lost: "+name, float64(sent-delivered)); name == "Talkburst" {
		b.add("loss", float64(sent-delivered))
	}
}

// groups has 100 groups of 5 all talk at once, with the server free to use every core.
func (b *bench) groups(t *scope) {
	const size = 5
	fleet := rig.NewFleet(t, b.listeners/size, size)
	for range b.rounds {
		t.round(func(t *scope) {
			var a audience
			var groups []*group
			var talkers []mouth
			p := serve(t, b.cores, fleet)
			for _, g := range fleet.Groups {
				groups = append(groups, p.connect(g, a.heard).call())
			}
			for _, g := range groups {
				g.press()
				talkers = append(talkers, g.mouth())
			}
			var delays []float64
			var expected int
			used := b.spend(t, p.Process, "groups", func() {
				expected = speak(t, b.length, talkers...) * len(groups) * size
				delays = a.collect(expected)
			})
			b.add("Groups of 5, CPU per delivered packet, µs", used/float64(len(delays)))
			b.add("Groups of 5, talker to socket, p99, ms", quantile(delays, 0.99))
			b.add("Groups of 5, packets lost", float64(expected-len(delays)))
			b.add("loss", float64(expected-len(delays)))
		})
	}
}
