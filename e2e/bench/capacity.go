//go:build linux

package main

import (
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// decrypting is how many members of each group decrypt. The load's core could
// not decrypt for them all, so the sockets of the other members only count packets.
const decrypting = 5

// capacity adds talking groups until one core loses a packet, or is late with one in a hundred.
func (b *bench) capacity(t *scope) {
	const (
		leastGroups = 6
		mostGroups  = 32
		late        = 100 // milliseconds
	)
	size := max(b.listeners/2, decrypting)
	fleet := rig.NewFleet(t, mostGroups, size)
	p := serve(t, b.cores.server(), fleet)
	var listeners audience
	var groups []*group
	var served, share float64
	t.Logf("in steps of %d listeners", size)
	for _, stored := range fleet.Groups {
		groups = append(groups, p.callCounting(stored, listeners.heard))
		if len(groups) < leastGroups {
			continue
		}
		lost, p99, busy := b.talkInAll(t, p, groups, &listeners)
		t.Logf("  %d listeners: %d lost, p99 %.1f ms, %.0f%% of the core", len(groups)*size, lost, p99, busy)
		if lost != 0 || p99 > late {
			break
		}
		served, share = float64(len(groups)*size), busy
		releaseFloors(groups...)
	}
	b.add("Most listeners on one core without loss", served)
	b.add("Share of the core that they take, %", share)
}

// callCounting calls a group in which most members only count packets.
func (p product) callCounting(stored rig.Group, heard page.Heard) *group {
	g := p.connect(stored, heard)
	g.call()
	g.awaitSpareSlots()
	for _, member := range g.members[decrypting:] {
		p.t.must(member.Ear().CountOnly())
	}
	return g
}

// talkInAll has every group talk for one burst. It returns the packets
// lost, the p99 of their delay, and the percentage of the core that the server used.
func (b *bench) talkInAll(t *scope, p product, groups []*group, listeners *audience) (lost int, p99, busy float64) {
	countedBefore := countedPackets(t, groups)
	var talkers []talker
	for _, g := range groups {
		g.press()
		speak(t, frameTime, g.talker()) // or the floor would time out while the other groups press
		talkers = append(talkers, g.talker())
	}
	firstFrames := listeners.collect(len(groups) * decrypting)

	var frames int
	var delays []float64
	start := time.Now()
	used := b.cpuDuring(t, p.Process, "capacity", func() {
		frames = speak(t, b.length, talkers...)
		delays = listeners.collect(frames * len(groups) * decrypting)
	})
	busy = 100 * used / microseconds(time.Since(start))

	sent := (1 + frames) * len(groups) * len(groups[0].members)
	decrypted := len(firstFrames) + len(delays)
	counted := countedPackets(t, groups) - countedBefore
	return sent - decrypted - counted, quantile(delays, 0.99), busy
}

// countedPackets returns how many packets the members who only count have had so far.
func countedPackets(t *scope, groups []*group) (packets int) {
	for _, g := range groups {
		for _, member := range g.members[decrypting:] {
			n, err := member.Ear().Counted()
			t.must(err)
			packets += n
		}
	}
	return packets
}
