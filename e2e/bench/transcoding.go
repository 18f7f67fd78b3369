//go:build linux

package main

import (
	"fmt"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// transcodingTurn is how long each talker speaks at a time.
const transcodingTurn = 20 * frameTime

// transcoding has G.711 handsets hear a talker in their own codec, and a talker in
// Opus. The difference is the transcoding, which must not grow with the number of handsets.
func (b *bench) transcoding(t *scope) {
	many, few := b.listeners*2/5, max(b.listeners/25, 1)
	// One more member is the G.711 talker.
	fleets := []*rig.Fleet{rig.NewFleet(t, 1, many+1), rig.NewFleet(t, 1, few+1)}
	for range b.rounds {
		for _, fleet := range fleets {
			t.round(func(t *scope) { b.transcode(t, fleet) })
		}
	}
}

// transcode has the two talkers take many short turns, because sending costs far more than transcoding, and drifts.
func (b *bench) transcode(t *scope, fleet *rig.Fleet) {
	const (
		turns  = 8
		g711Hz = 500
		opusHz = 700
	)
	p := serve(t, b.cores.server(), fleet)
	g := fleet.Groups[0]
	p.Run("group", "set", g.Name, "-kind=chat") // so that the talkers can come and go
	p.Stop()
	p.Restart()
	var legs []rig.Listener
	for _, user := range g.Members[1:] {
		legs = append(legs, rig.Dial(t, p.Handset(handset.Config{User: user}), g.Name))
	}
	g711 := p.Handset(handset.Config{User: g.Members[0]})
	opus := p.Handset(handset.Config{User: g.Dispatcher, Format: media.Format{Codec: media.Opus}})
	var sending, transcoding []float64
	for range turns {
		g711Cost := frameCost(p, rig.Dial(t, g711, g.Name), g711Hz)
		opusCost := frameCost(p, rig.Dial(t, opus, g.Name), opusHz)
		sending = append(sending, g711Cost)
		transcoding = append(transcoding, opusCost-g711Cost)
	}
	for _, hz := range []int{g711Hz, opusHz} {
		rig.Hears(t, hz, turns*transcodingTurn*3/4, legs...)
	}
	b.add(fmt.Sprintf("Sending a frame, µs: %d G.711 legs", len(legs)), median(sending))
	b.add(fmt.Sprintf("Transcoding a frame, µs: %d G.711 legs", len(legs)), median(transcoding))
}

// frameCost has a handset talk for a turn and leave. It returns the server's median CPU
// for a frame, in microseconds. The median leaves out the granting and releasing of the floor.
func frameCost(p product, radio rig.Radio, hz float64) float64 {
	done := make(chan error, 1)
	go func() { done <- radio.Talk(p.t.ctx, tone.Sine(hz, handset.Rate, transcodingTurn)) }()
	var costs []float64
	before := cpuTime(p.t, p.Process)
	tick := time.Tick(frameTime)
	for {
		select {
		case <-tick:
			now := cpuTime(p.t, p.Process)
			costs = append(costs, microseconds(now-before))
			before = now
		case err := <-done:
			p.t.must(err)
			p.t.must(radio.HangUp(p.t.ctx))
			return median(costs)
		}
	}
}
