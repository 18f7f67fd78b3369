//go:build linux

package main

import (
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

const smallGroupSize = 5

// Each of these figures is taken for each contender, whose name follows it.
const (
	groupsCPUFigure  = "Groups of 5, CPU per delivered packet, µs: "
	groupsP99Figure  = "Groups of 5, talker to socket, p99, ms: "
	groupsLostFigure = "Groups of 5, packets lost: "
)

// groups has many groups of 5 all talk at once, with the server free to use every core.
func (b *bench) groups(t *scope) {
	count := b.listeners / smallGroupSize
	fleet := rig.NewFleet(t, count, smallGroupSize)
	for range b.rounds {
		t.round(func(t *scope) {
			p := serve(t, b.cores, fleet)
			b.talkInGroups(t, nameTalkburst, p.Process, func(heard page.Heard) []talker {
				groups := p.callAll(fleet.Groups, heard)
				for _, g := range groups {
					g.awaitSpareSlots()
				}
				return pressAll(groups)
			})
		})
		t.round(func(t *scope) {
			pion := b.cores.startRole(t, rolePionGroups)
			b.talkInGroups(t, namePion, pion, func(heard page.Heard) []talker { return joinPionGroups(t, pion, count, heard) })
		})
	}
	b.ratio("small_groups_vs_pion", groupsCPUFigure+nameTalkburst, groupsCPUFigure+namePion)
}

// talkInGroups takes one round of a server's figures. gather connects the groups, and returns their talkers.
func (b *bench) talkInGroups(t *scope, name string, server *rig.Process, gather func(page.Heard) []talker) {
	var listeners audience
	talkers := gather(listeners.heard)
	var lost int
	burst := func(length time.Duration) []float64 {
		expected := speak(t, length, talkers...) * len(talkers) * smallGroupSize
		delays := listeners.collect(expected)
		lost += expected - len(delays)
		return delays
	}
	burst(warmUp)
	var delays []float64
	used := b.cpuDuring(t, server, "groups-"+name, func() { delays = burst(b.length) })
	if len(delays) == 0 {
		t.Fatalf("%s delivered nothing", name)
	}
	b.add(groupsCPUFigure+name, used/float64(len(delays)))
	b.add(groupsP99Figure+name, quantile(delays, 0.99))
	b.add(groupsLostFigure+name, float64(lost))
	if name == nameTalkburst {
		b.add(lossKey, float64(lost))
	}
}
