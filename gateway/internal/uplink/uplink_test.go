package uplink

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/instant"
	"github.com/talkburst/talkburst/pocserver/media"
)

const ms = time.Millisecond

var start = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

// packet returns the nth packet of 20 ms. The numbers wrap early.
func packet(n int) media.Packet {
	return media.Packet{Format: media.Format{Codec: media.Opus}, SSRC: 7, Seq: uint16(65530 + n), Timestamp: uint32(n*960 - 5000), Payload: []byte{0x78, 1}}
}

func numberOf(seq uint16) int { return int(seq - 65530) }

// call notes which packets it gets, and when.
type call struct {
	*world
	got     []int
	at      []time.Duration
	stalls  int
	drained time.Duration
}

func (c *call) RTP(p media.Packet) {
	c.got = append(c.got, numberOf(p.Seq))
	c.at = append(c.at, c.elapsed)
	if p.Stalled {
		c.stalls++
	}
}

// world joins a Repair to a Switch, and runs them only when they ask to be.
type world struct {
	repair  Repair
	routes  Switch
	elapsed time.Duration
	events  map[time.Duration][]func()
	asked   func(n int) // or nil
}

func newWorld(wait time.Duration) *world {
	return &world{repair: Repair{Wait: wait}, events: make(map[time.Duration][]func())}
}

func (w *world) now() time.Time { return start.Add(w.elapsed) }

func (w *world) when(at time.Duration, f func()) { w.events[at] = append(w.events[at], f) }

func (w *world) arrive(at time.Duration, n int) {
	w.when(at, func() { w.repair.Push(w.now(), packet(n)) })
}

// speak has the packets from first up to end arrive on time, except those that are lost.
func (w *world) speak(first, end int, lost ...int) {
	for n := first; n < end; n++ {
		if !slices.Contains(lost, n) {
			w.arrive(time.Duration(n)*20*ms, n)
		}
	}
}

// press has a press of unknown age arrive.
func (w *world) press(at time.Duration) *call {
	c := &call{world: w}
	w.when(at, func() {
		from := w.routes.Start(w.now())
		w.routes.Open(w.now(), c, from)
		w.repair.Pressed(from)
	})
	return c
}

func (w *world) release(at time.Duration, c *call) {
	w.when(at, func() { w.routes.End(c, w.now().Add(200*ms), func() { c.drained = w.elapsed }) })
}

func (w *world) run(length time.Duration) {
	for ; w.elapsed <= length; w.elapsed += ms {
		events := w.events[w.elapsed]
		if due := instant.Earliest(w.repair.Deadline(), w.routes.Deadline()); !due.IsZero() && !due.After(w.now()) {
			events = append(events, func() {})
		}
		for _, f := range events {
			f()
			w.advance()
		}
	}
}

func (w *world) advance() {
	for _, f := range w.repair.Pop(w.now()) {
		w.routes.Push(w.now(), f)
	}
	_, missing := w.repair.Ask(w.now(), false)
	for _, seq := range missing {
		if w.asked != nil {
			w.asked(numberOf(seq))
		}
	}
	w.routes.Tick(w.now())
}

func (w *world) resendsAfter(roundTrip time.Duration) {
	w.asked = func(n int) { w.arrive(w.elapsed+roundTrip, n) }
}

func (c *call) hasExactly(t *testing.T, first, end int) {
	t.Helper()
	var want []int
	for n := first; n < end; n++ {
		want = append(want, n)
	}
	if !slices.Equal(c.got, want) {
		t.Fatalf("the call got %v, want %d up to %d", c.got, first, end)
	}
}

// isLateBy checks that the packets from an index on came at the pace of speech.
func (c *call) isLateBy(t *testing.T, from int, want time.Duration) {
	t.Helper()
	for i := from; i < len(c.got); i++ {
		if late := c.at[i] - time.Duration(c.got[i])*20*ms; late != want {
			t.Fatalf("packet %d was late by %v, want %v", c.got[i], late, want)
		}
	}
}

func TestACleanLinkGainsNoDelay(t *testing.T) {
	w, random := newWorld(0), rand.New(rand.NewPCG(1, 1))
	c := w.press(0)
	var arrivals []time.Duration
	for n := range 200 {
		arrivals = append(arrivals, time.Duration(n*20+random.IntN(20))*ms)
		w.arrive(arrivals[n], n)
	}
	w.release(4*time.Second, c)
	w.run(8 * time.Second)
	if c.hasExactly(t, 0, 200); !slices.Equal(c.at, arrivals) || c.drained != 4200*ms {
		t.Errorf("packets that came at %v went at %v, and the press ended at %v", arrivals, c.at, c.drained)
	}
	if w.routes.recent != nil || !w.routes.Deadline().IsZero() || !w.repair.Deadline().IsZero() {
		t.Error("speech or a timer is left over")
	}
}

func TestARepairMakesNoGapAndTheReleaseWaitsForIt(t *testing.T) {
	w := newWorld(220 * ms)
	w.resendsAfter(100 * ms)
	c := w.press(0)
	w.speak(0, 50, 5, 6, 7, 30, 48)
	w.release(900*ms, c)
	w.run(2 * time.Second)
	c.hasExactly(t, 0, 50)
	if c.isLateBy(t, 0, 220*ms); c.drained != 1320*ms || c.stalls > 0 {
		t.Errorf("the press ended at %v, with %d stalls", c.drained, c.stalls)
	}
}

func TestALossThatIsNeverRepairedHoldsNothingUp(t *testing.T) {
	w, asks := newWorld(220*ms), 0
	w.asked = func(int) { asks++ }
	c := w.press(0)
	w.speak(0, 20, 5)
	w.run(10 * time.Second)
	if c.isLateBy(t, 0, 220*ms); len(c.got) != 19 || asks != maxAsks || !w.repair.Deadline().IsZero() {
		t.Errorf("the call got %v, after %d requests", c.got, asks)
	}
}

func TestAStrayLossOnACleanLinkIsRepairedForTheRecordingAlone(t *testing.T) {
	w := newWorld(0)
	w.resendsAfter(30 * ms)
	c := w.press(0)
	w.speak(0, 8, 3)
	w.run(time.Second)
	if want := []int{0, 1, 2, 4, 5, 3, 6, 7}; !slices.Equal(c.got, want) || c.at[3] != 80*ms {
		t.Errorf("the call got %v at %v, want %v", c.got, c.at, want)
	}
}

func TestABrowserThatRepairsNothingIsNotWaitedFor(t *testing.T) {
	w := newWorld(220 * ms)
	var lost []int
	for n := range maxFutile {
		lost = append(lost, 1+2*n)
	}
	w.speak(0, 50, lost...)
	c := w.press(5 * time.Second)
	w.speak(250, 260)
	w.run(6 * time.Second)
	c.hasExactly(t, 250, 260)
	c.isLateBy(t, 0, 0)
}

func TestAllThatWasSaidInAGapOfTwoSecondsIsHeardAfterIt(t *testing.T) {
	w := newWorld(220 * ms)
	w.resendsAfter(100 * ms)
	c := w.press(0)
	w.speak(0, 50)
	w.speak(150, 200)
	w.release(4*time.Second, c)
	w.run(8 * time.Second)
	c.hasExactly(t, 0, 200)
	if c.isLateBy(t, 50, 2100*ms); c.stalls != 1 || c.drained < c.at[199] {
		t.Errorf("there were %d stalls, and the press ended at %v", c.stalls, c.drained)
	}
}

func TestAGapIsWaitedForWhileTheBrowserSendsItAgainAtItsOwnPace(t *testing.T) {
	w := newWorld(220 * ms)
	w.asked = func(n int) { w.arrive(w.elapsed+100*ms+time.Duration(n-50)*8*ms, n) }
	c := w.press(0)
	w.speak(0, 50)
	w.speak(175, 250)
	w.run(10 * time.Second)
	c.hasExactly(t, 0, 250)
}

func TestABurstDoesNotWaitForWhatAGapTookFromTheLast(t *testing.T) {
	for _, pressed := range []time.Duration{2950 * ms, 3100 * ms} { // before and after its first packet
		w := newWorld(220 * ms)
		w.release(time.Second, w.press(0))
		w.speak(0, 25)
		c := w.press(pressed)
		w.speak(150, 200)
		w.run(8 * time.Second)
		c.hasExactly(t, 150, 200)
		c.isLateBy(t, 0, 220*ms)
	}
}

func TestSpeechThatWasHeldUpDoesNotRush(t *testing.T) {
	w := newWorld(0)
	c := w.press(0)
	w.speak(0, 10)
	for n := 10; n < 40; n++ {
		w.arrive(800*ms, n)
	}
	w.speak(40, 60)
	w.run(3 * time.Second)
	c.hasExactly(t, 0, 60)
	c.isLateBy(t, 10, 600*ms)
}

func TestTheFirstWordSurvivesALatePress(t *testing.T) {
	for _, late := range []time.Duration{200 * ms, 700 * ms, 2900 * ms} {
		t.Run(fmt.Sprint(late), func(t *testing.T) {
			w := newWorld(0)
			w.speak(0, 50)
			c := w.press(late)
			w.release(max(late, time.Second), c)
			w.run(6 * time.Second)
			c.hasExactly(t, 0, 50)
			c.isLateBy(t, 0, late)
		})
	}
}

func TestAPressGetsNoSpeechThatWasNotMeantForIt(t *testing.T) {
	const pressAt = 5 * time.Second
	for name, c := range map[string]struct {
		before func(*world)
		first  int
	}{
		"a microphone that is always sent": {func(w *world) { w.speak(0, 250) }, 235},
		"two stretches with no press":      {func(w *world) { w.speak(150, 170); w.speak(200, 250) }, 235},
		"a stretch long ago":               {func(w *world) { w.speak(0, 20) }, 250},
		"speech after a Deny": {func(w *world) {
			w.speak(200, 230)
			denied := w.press(4 * time.Second)
			w.when(4100*ms, func() { w.routes.Drop(w.now(), denied) })
		}, 250},
		"speech whose press was given up": {func(w *world) {
			w.speak(200, 230)
			w.when(4700*ms, func() { w.routes.Spend(w.now()) })
		}, 250},
		"the tail of a press in another call": {func(w *world) {
			w.speak(200, 250)
			w.release(4900*ms, w.press(4*time.Second))
		}, 251},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(0)
			c.before(w)
			call := w.press(pressAt)
			w.speak(250, 260)
			w.run(7 * time.Second)
			call.hasExactly(t, c.first, 260)
		})
	}
}

func TestTheCallJustLeftGetsItsOwnWordsAndNoOthers(t *testing.T) {
	w := newWorld(220 * ms)
	w.speak(0, 100)
	left := w.press(0)
	w.release(950*ms, left)
	next := w.press(1010 * ms)
	w.run(4 * time.Second)
	left.hasExactly(t, 0, 51)
	next.hasExactly(t, 51, 100)
}

func TestAPressInTheTailGoesOnWithTheSameBurst(t *testing.T) {
	w := newWorld(220 * ms)
	w.speak(0, 100)
	c := w.press(0)
	w.release(500*ms, c)
	w.when(800*ms, func() { w.routes.Open(w.now(), c, w.now().Add(-Lead)) })
	w.run(4 * time.Second)
	if c.hasExactly(t, 0, 100); c.drained != 0 {
		t.Error("the press ended")
	}
}

func TestOnlyAQueueThatGrowsIsAnOverload(t *testing.T) {
	for name, c := range map[string]struct {
		arrival func(n int) time.Duration
		want    bool
	}{
		"32 kbit/s":                            {func(n int) time.Duration { return time.Duration(n) * 37 * ms }, true},
		"32 kbit/s with large packets between": {func(n int) time.Duration { return time.Duration(n*37+n/8*200) * ms }, true},
		"jitter":                               {func(n int) time.Duration { return time.Duration(n/4*80+60) * ms }, false},
		"a stall":                              {func(n int) time.Duration { return time.Duration(max(n, min(n/20, 1)*60)*20) * ms }, false},
		"pauses":                               {func(n int) time.Duration { return time.Duration(n*20+n/50*300) * ms }, false},
		"a slow clock":                         {func(n int) time.Duration { return time.Duration(n) * 20100 * time.Microsecond }, false},
	} {
		var r Repair
		found := false
		for n := range 3000 {
			r.Push(start.Add(c.arrival(n)), packet(n))
			found = found || r.Overloaded()
			if c.want && n == 15 && !found {
				t.Errorf("%s was not found at once", name)
			}
		}
		if found != c.want {
			t.Errorf("%s counts as an overload: %v", name, found)
		}
	}
}

func TestAShortPauseBetweenPressesIsNoOverload(t *testing.T) {
	for _, pressAt := range []int{50, 51} { // just before its speech, and just after
		var r Repair
		for n := range 100 {
			jitter := time.Duration(n%2*10) * ms
			now := start.Add(time.Duration(n*20+n/50*130)*ms + jitter)
			if n == pressAt {
				r.Pressed(now)
			}
			r.Push(now, packet(n))
			if r.Overloaded() {
				t.Fatalf("packet %d shows an overload, with the press before packet %d", n, pressAt)
			}
		}
	}
}

// fading returns whether a link is in a fade, for each millisecond: 15% of the time, and 40 ms on average.
func fading(random *rand.Rand, length int) (faded []bool) {
	for len(faded) < length {
		faded = append(faded, make([]bool, int(random.ExpFloat64()*227))...)
		faded = append(faded, slices.Repeat([]bool{true}, int(random.ExpFloat64()*40))...)
	}
	return faded
}

func TestSpeechThroughFadesIsNearlyWholeAndNeverRepeated(t *testing.T) {
	const packets = 1000
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 2))
		up, down := fading(random, 30_000), fading(random, 30_000)
		w := newWorld(220 * ms)
		send := func(at time.Duration, n int) {
			if !up[at/ms] || n == 0 || n == packets-1 {
				w.arrive(at+50*ms, n)
			}
		}
		w.asked = func(n int) {
			if !down[w.elapsed/ms] {
				send(w.elapsed+50*ms, n)
			}
		}
		c := w.press(0)
		for n := range packets {
			send(time.Duration(n)*20*ms, n)
		}
		w.run(25 * time.Second)
		inOrder, highest := 0, -1
		for _, n := range c.got {
			if n > highest {
				inOrder, highest = inOrder+1, n
			}
		}
		if distinct := len(slices.Compact(slices.Sorted(slices.Values(c.got)))); distinct != len(c.got) || distinct < packets*99/100 || inOrder < packets*97/100 {
			t.Errorf("seed %d: %d packets went, %d of them distinct and %d in order", seed, len(c.got), distinct, inOrder)
		}
	}
}

func TestAFaultyMicrophoneFillsNoQueue(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 3))
		w := newWorld(220 * ms)
		c := w.press(0)
		w.run(0)
		n := 0
		for range 3000 {
			n += random.IntN(int(seed)*20+2) - int(seed)*5
			p := packet(n)
			p.Timestamp += uint32(random.IntN(2) * random.IntN(1<<seed))
			w.elapsed += time.Duration(random.IntN(3)) * ms
			w.repair.Push(w.now(), p)
			w.advance()
			if size := max(len(w.repair.waiting), len(w.repair.holes), len(w.routes.recent), len(w.routes.lanes[0].queue)); size > maxPackets+maxBehind {
				t.Fatalf("seed %d: a queue holds %d", seed, size)
			}
		}
		w.release(w.elapsed, c)
		if w.run(w.elapsed + maxLag + time.Second); c.drained == 0 {
			t.Fatalf("seed %d: the press never ended", seed)
		}
	}
}
