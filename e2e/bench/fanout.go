//go:build linux

package main

import (
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// warmUp is how long a talker speaks before the measuring starts.
const warmUp = time.Second

// Each of these figures is taken for each contender, whose name follows it.
const (
	cpuFigure    = "CPU per delivered packet, µs: "
	p50Figure    = "Talker to socket, p50, ms: "
	p99Figure    = "Talker to socket, p99, ms: "
	takenFigure  = "Server's core taken by others, %: "
	memoryFigure = "Memory per listener, KiB: "
	lostFigure   = "Packets lost: "
)

const (
	nameTalkburst   = "Talkburst"
	namePion        = "pion"
	namePionBatched = "batched pion"
	nameJanus       = "Janus"
	nameLimit       = "limit"
	nameLimitWebRTC = "limit, same readers"
)

// contender is a server that has started.
type contender struct {
	process *rig.Process
	// gather connects the listeners, and returns the talker that they hear.
	gather func(listeners int, heard page.Heard) talker
}

// fanOut has one talker reach many listeners, through each contender in turn.
func (b *bench) fanOut(t *scope) {
	fleet := rig.NewFleet(t, 1, b.listeners)
	core := b.cores.server()
	for range b.rounds {
		t.round(func(t *scope) { b.bursts(t, nameTalkburst, serve(t, core, fleet).contender()) })
		t.round(func(t *scope) { b.bursts(t, namePion, startBaseline(t, core, rolePion)) })
		t.round(func(t *scope) { b.bursts(t, namePionBatched, startBaseline(t, core, rolePionBatched)) })
		t.round(func(t *scope) { b.bursts(t, nameJanus, startJanus(t, core)) })
		t.round(b.limit)
		t.round(func(t *scope) { b.bursts(t, nameLimitWebRTC, startBaseline(t, core, roleLimitWebRTC)) })
	}
	b.ratio("cpu_vs_pion", cpuFigure+nameTalkburst, cpuFigure+namePion)
	b.ratio("cpu_vs_pion_batched", cpuFigure+nameTalkburst, cpuFigure+namePionBatched)
	b.ratio("cpu_vs_janus", cpuFigure+nameTalkburst, cpuFigure+nameJanus)
	b.ratio("cpu_vs_limit", cpuFigure+nameTalkburst, cpuFigure+nameLimit)
	b.ratio("cpu_vs_limit_same_readers", cpuFigure+nameTalkburst, cpuFigure+nameLimitWebRTC)
	b.ratio("p99_vs_pion", p99Figure+nameTalkburst, p99Figure+namePion)
	b.ratio("p99_vs_pion_batched", p99Figure+nameTalkburst, p99Figure+namePionBatched)
	b.ratio("memory_vs_pion", memoryFigure+nameTalkburst, memoryFigure+namePion)
	b.ratio("memory_vs_pion_batched", memoryFigure+nameTalkburst, memoryFigure+namePionBatched)
}

// bursts takes one round of a contender's figures.
func (b *bench) bursts(t *scope, name string, c contender) {
	var listeners audience
	emptyKiB := residentKiB(t, c.process)
	send := c.gather(b.listeners, listeners.heard)
	var sent, delivered int
	burst := func(length time.Duration) []float64 {
		expected := speak(t, length, send) * b.listeners
		delays := listeners.collect(expected)
		sent += expected
		delivered += len(delays)
		return delays
	}
	unmeasured := len(burst(warmUp))
	var delays []float64
	var taken float64
	used := b.cpuDuring(t, c.process, name, func() {
		delays, taken = b.leastDisturbed(t, c.process, func() []float64 { return burst(b.length) })
	})
	if delivered < sent/2 {
		t.Fatalf("%s delivered %d of %d packets", name, delivered, sent)
	}
	b.add(cpuFigure+name, used/float64(delivered-unmeasured))
	b.add(p50Figure+name, median(delays))
	b.add(p99Figure+name, quantile(delays, 0.99))
	b.add(takenFigure+name, taken)
	b.add(memoryFigure+name, (residentKiB(t, c.process)-emptyKiB)/float64(b.listeners))
	b.add(lostFigure+name, float64(sent-delivered))
	if name == nameTalkburst {
		b.add(lossKey, float64(sent-delivered))
	}
}
