//go:build linux

package main

import (
	"fmt"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/tone"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// transcoding has G.711 handsets hear a talker in their own codec, and one in
// Opus. The difference is the transcoding, which must not grow with their number.
// Sending costs far more and drifts, so the talkers take many short turns.
func (b *bench) transcoding(t *scope) {
	const turns = 8
	fleets := []*rig.Fleet{rig.NewFleet(t, 1, b.listeners*2/5+1), rig.NewFleet(t, 1, max(b.listeners/25, 1)+1)}
	for range b.rounds {
		for _, fleet := range fleets {
			t.round(func(t *scope) {
				p, g := serve(t, b.cores[:1], fleet), fleet.Groups[0]
				p.Run("group", "set", g.Name, "-kind=chat") // so that the talkers can come and go
				p.Stop()
				p.Restart()
				var legs []rig.Listener
				for _, user := range g.Members[1:] {
					legs = append(legs, rig.Dial(t, p.Handset(handset.Config{User: user}), g.Name))
				}
				same := p.Handset(handset.Config{User: g.Members[0]})
				opus := p.Handset(handset.Config{User: g.Dispatcher, Format: media.Format{Codec: media.Opus}})
				var sending, transcoding []float64
				for range turns {
					plain := frameCost(p, rig.Dial(t, same, g.Name), 500)
					sending, transcoding = append(sending, plain), append(transcoding, frameCost(p, rig.Dial(t, opus, g.Name), 700)-plain)
				}
				for _, hz := range []int{500, 700} {
					rig.Hears(t, hz, turns*turnLength*3/4, legs...)
				}
				b.add(fmt.Sprintf("Sending a frame, µs: %d G.711 legs", len(legs)), quantile(sending, 0.5))
				b.add(fmt.Sprintf("Transcoding a frame, µs: %d G.711 legs", len(legs)), quantile(transcoding, 0.5))
			})
		}
	}
}

const turnLength = 20 * frameTime

// frameCost has a talker take a turn and leave. It returns the server's median CPU for a
// frame, in microseconds, which leaves out the granting and releasing of the floor.
func frameCost(p product, talker rig.Radio, hz float64) float64 {
	done := make(chan error, 1)
	go func() { done <- talker.Talk(p.t.ctx, tone.Sine(hz, handset.Rate, turnLength)) }()
	var costs []float64
	for before, tick := cpu(p.t, p.Process), time.Tick(frameTime); ; {
		select {
		case <-tick:
			now := cpu(p.t, p.Process)
			costs, before = append(costs, float64(now-before)/float64(time.Microsecond)), now
		case err := <-done:
			p.t.must(err, talker.HangUp(p.t.ctx))
			return quantile(costs, 0.5)
		}
	}
}
