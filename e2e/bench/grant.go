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
				g := serve(t, b.cores.server(), fleet).connect(fleet.Groups[0], nil)
				g.call()
				for range presses {
					time.Sleep(60 * time.Millisecond) // the quickest reply
					waits = append(waits, g.press())
					speak(t, 2*frameTime, g.talker())
					g.release()
				}
				b.add(figure(len(g.members)), quantile(waits, 0.95))
				b.add(fmt.Sprintf("Press to grant, p50, ms: %d listeners", len(g.members)), median(waits))
			})
		}
	}
	b.ratio("grant_loaded_vs_idle", figure(b.listeners), figure(few))
}
