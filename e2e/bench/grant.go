//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

const (
	idleListeners = 5
	// pressesPerTurn take about six seconds, which is well within the other groups' talk limit.
	pressesPerTurn = 20
	// otherGroupSize is the number of listeners in each of the other groups that talk on the loaded server.
	otherGroupSize = 10
)

// grant times the wait from a press to its grant. The idle server has one
// small call. The loaded server has a large call, and other groups that talk all the time.
func (b *bench) grant(t *scope) {
	otherGroups := max(b.listeners/25, 1)
	idleFleet := rig.NewFleet(t, 1, idleListeners)
	loadedFleet := rig.NewFleet(t, 1, b.listeners)
	addGroups(t, loadedFleet, otherGroups, otherGroupSize)
	idleName := fmt.Sprintf("idle, %d listeners", idleListeners)
	loadedName := fmt.Sprintf("loaded, %d listeners, %d other groups", b.listeners, otherGroups)
	const p95Figure, p50Figure = "Press to grant, p95, ms (MCPTT: 300): ", "Press to grant, p50, ms: "
	for range b.rounds {
		t.round(func(t *scope) {
			idle, loaded := b.grantWaits(t, idleFleet, loadedFleet)
			b.add(p95Figure+loadedName, quantile(loaded, 0.95))
			b.add(p50Figure+loadedName, median(loaded))
			b.add(p95Figure+idleName, quantile(idle, 0.95))
			b.add(p50Figure+idleName, median(idle))
		})
	}
	b.ratio("grant_loaded_vs_idle", p95Figure+loadedName, p95Figure+idleName)
}

// grantWaits has the two servers take turns, so that a drift of the machine's speed touches both alike.
func (b *bench) grantWaits(t *scope, idleFleet, loadedFleet *rig.Fleet) (idleWaits, loadedWaits []float64) {
	idle := serve(t, b.cores.server(), idleFleet)
	loaded := serve(t, b.cores.server(), loadedFleet)
	smallCall := idle.callAll(idleFleet.Groups, nil)[0]
	largeCall := loaded.callAll(loadedFleet.Groups[:1], nil)[0]
	var otherListeners audience
	others := loaded.callAll(loadedFleet.Groups[1:], otherListeners.heard)
	smallCall.awaitSpareSlots()
	largeCall.awaitSpareSlots()

	for len(loadedWaits) < b.presses {
		presses := min(pressesPerTurn, b.presses-len(loadedWaits))
		b.cores.giveTurn(t, idle.Process, loaded.Process)
		idleWaits = append(idleWaits, smallCall.timePresses(presses)...)

		b.cores.giveTurn(t, loaded.Process, idle.Process)
		speakDuring(t, pressAll(others), func() {
			loadedWaits = append(loadedWaits, largeCall.timePresses(presses)...)
		})
		releaseFloors(others...)
		if len(otherListeners.collect(1)) == 0 {
			t.Fatal("the other groups were not heard, so the server was not loaded")
		}
	}
	return idleWaits, loadedWaits
}

// timePresses has the dispatcher make short bursts, and returns the milliseconds that each waited for its grant.
func (g *group) timePresses(presses int) (waits []float64) {
	for range presses {
		// The pause is that of the quickest reply. Its random part keeps the presses out of step with other groups' frames.
		time.Sleep(3*frameTime + rand.N(frameTime))
		waits = append(waits, g.press())
		speak(g.t, 2*frameTime, g.talker())
		releaseFloors(g)
	}
	return waits
}
