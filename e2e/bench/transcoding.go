//go:build linux

package main

import (
	"fmt"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// transcoding has G.711 handsets hear a talker in their own codec, and one in
// Opus. The difference is the transcoding, which must not grow with their number.
func (b *bench) transcoding(t *scope) {
	const hz = 700
	length := b.length / 2
	fleets := []*rig.Fleet{rig.NewFleet(t, 1, b.listeners*2/5), rig.NewFleet(t, 1, max(b.listeners/25, 1))}
	for range b.rounds {
		for _, fleet := range fleets {
			t.round(func(t *scope) {
				p, g := serve(t, b.cores[:1], fleet), fleet.Groups[0]
				var legs []*handset.Handset
				for _, user := range g.Members {
					legs = append(legs, p.Handset(handset.Config{User: user}))
				}
				cost := func(codec media.Codec) float64 {
					desk := rig.Dial(t, p.Handset(handset.Config{User: g.Dispatcher, Dispatcher: true, Format: media.Format{Codec: codec}}), g.Name)
					var radios []rig.Listener
					for _, leg := range legs {
						radios = append(radios, rig.Answered(t, leg))
					}
					used := b.spend(t, p.Process, "", func() { desk.Say(hz, length) })
					rig.Hears(t, hz, length-200*time.Millisecond, radios...)
					t.must(desk.HangUp(t.ctx))
					p.Await("talkburst_sessions", 0)
					used /= float64(length / frameTime)
					b.add(fmt.Sprintf("CPU per frame from %v, µs: %d G.711 legs", codec, len(legs)), used)
					return used
				}
				b.add(fmt.Sprintf("Transcoding per frame, µs: %d G.711 legs", len(legs)), cost(media.Opus)-cost(media.PCMU))
			})
		}
	}
}
