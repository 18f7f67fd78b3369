package rig

import (
	"math"
	"slices"
	"testing"
	"time"
)

const ms = time.Millisecond

var epoch = time.Unix(0, 0)

func impaired(c Conditions, direction uint64) *impairment {
	m := &impairment{}
	m.set(c, direction, epoch)
	return m
}

// losses sends a packet each millisecond, and returns which were lost.
func losses(m *impairment, packets int) (lost []bool) {
	for i := range packets {
		_, arrives := m.admit(epoch.Add(time.Duration(i)*ms), flow{}, 100)
		lost = append(lost, !arrives)
	}
	return lost
}

func TestFadesHaveTheirShareAndLength(t *testing.T) {
	for _, c := range []Conditions{{Loss: 0.05, Fade: 20 * ms}, {Loss: 0.15, Fade: 40 * ms}, {Loss: 0.3, Fade: 80 * ms}} {
		lost := losses(impaired(c, source), 2_000_000)
		var faded, fades float64
		for i := 1; i < len(lost); i++ {
			if lost[i] {
				faded++
			}
			if lost[i] && !lost[i-1] {
				fades++
			}
		}
		if share := faded / float64(len(lost)); math.Abs(share/c.Loss-1) > 0.06 {
			t.Errorf("%.3f of the packets were lost, want %v", share, c.Loss)
		}
		if mean := faded / fades; math.Abs(mean/float64(c.Fade/ms)-1) > 0.06 {
			t.Errorf("a fade lasts %.1f ms, want %v", mean, c.Fade)
		}
	}
}

func TestFadesDependOnTheSeedAndNotOnTheTraffic(t *testing.T) {
	const packets = 10_000
	c := Conditions{Loss: 0.3, Fade: 40 * ms, Seed: 1}
	busy := losses(impaired(c, source), packets)
	quiet := impaired(c, source)
	for i := 50; i < packets; i += 97 {
		if _, arrives := quiet.admit(epoch.Add(time.Duration(i)*ms), flow{}, 100); arrives == busy[i] {
			t.Fatalf("at %d ms, a quiet link and a busy one differ", i)
		}
	}
	if slices.Equal(busy, losses(impaired(c, destination), packets)) {
		t.Error("the two directions fade together")
	}
	c.Seed++
	if slices.Equal(busy, losses(impaired(c, source), packets)) {
		t.Error("another seed gives the same fades")
	}
}

func TestFlowsShareFadesUnlessEachHasItsOwn(t *testing.T) {
	for _, perFlow := range []bool{false, true} {
		m := impaired(Conditions{Loss: 0.3, Fade: 40 * ms, PerFlow: perFlow}, source)
		differ := false
		for now := epoch; now.Before(epoch.Add(10 * time.Second)); now = now.Add(ms) {
			if m.faded(now, flow{protocolUDP, 1}) != m.faded(now, flow{protocolTCP, 1}) {
				differ = true
			}
		}
		if differ != perFlow {
			t.Errorf("with PerFlow %v, the flows differ: %v", perFlow, differ)
		}
	}
}

func TestJitterKeepsItsBoundsAndTheOrder(t *testing.T) {
	m := impaired(Cellular, source)
	var last time.Time
	var delays []time.Duration
	for i := range 1000 {
		now := epoch.Add(time.Duration(i) * 20 * ms)
		due, arrives := m.admit(now, flow{}, 100)
		if !arrives || due.Before(last) {
			t.Fatalf("packet %d was lost, or overtook another", i)
		}
		last = due
		delays = append(delays, due.Sub(now))
	}
	if least := slices.Min(delays); least < 20*ms || least > 25*ms {
		t.Errorf("the least delay is %v, want about 20 ms", least)
	}
	if most := slices.Max(delays); most < 75*ms || most > 80*ms {
		t.Errorf("the greatest delay is %v, want about 80 ms", most)
	}
}

func TestARateCapQueuesPacketsUntilItsQueueIsFull(t *testing.T) {
	const size, each = 400, 100 * ms // at 32 kbit/s
	m := impaired(Conditions{Kbps: 32}, source)
	for wait := time.Duration(0); wait <= longestQueue; wait += each {
		if due, arrives := m.admit(epoch, flow{}, size); !arrives || due.Sub(epoch) != wait+each {
			t.Fatalf("behind a queue of %v, a packet arrives (%v) after %v", wait, arrives, due.Sub(epoch))
		}
	}
	if _, arrives := m.admit(epoch, flow{}, size); arrives {
		t.Error("a full queue took a packet")
	}
	if _, arrives := m.admit(epoch.Add(each), flow{}, size); !arrives {
		t.Error("a queue with room again lost a packet")
	}
}

func TestAnOutageLosesEverything(t *testing.T) {
	if slices.Contains(losses(impaired(Conditions{Outage: true}, source), 100), false) {
		t.Error("a packet arrived")
	}
}

func TestANATThatForgetsGivesANewPortAndClosesTheOldOne(t *testing.T) {
	const inside = 40000
	var n nat
	through := func(farEnd int, port uint16) (uint16, bool) {
		p := make(packet, 28)
		p[0], p[9] = 0x45, protocolUDP
		p.setUDPPort(farEnd, port)
		passes := n.translate(p, farEnd)
		return p.port(farEnd), passes
	}
	old, _ := through(source, inside)
	for range 2 {
		n.forget()
		outside, _ := through(source, inside)
		if again, _ := through(source, inside); outside == old || again != outside {
			t.Errorf("port %d became %d, and then %d", old, outside, again)
		}
		if port, passes := through(destination, outside); !passes || port != inside {
			t.Errorf("an answer passes (%v) to port %d", passes, port)
		}
		if _, passes := through(destination, old); passes {
			t.Errorf("the old port %d is still open", old)
		}
		old = outside
	}
}
