package rig

import (
	"math/rand/v2"
	"time"
)

// longestQueue is how long a packet may wait for its turn under a rate cap. A packet that would wait longer is lost.
const longestQueue = 2 * time.Second

// Conditions are what one direction of a Link does to packets. The zero value does nothing to them.
type Conditions struct {
	// A packet takes Delay, give or take up to Jitter. It never overtakes another.
	Delay, Jitter time.Duration
	// Loss is the share of the time that is spent in fades, from 0 to 1. A fade loses every packet.
	Loss float64
	// Fade is the mean length of a fade. It must be set if Loss is.
	Fade time.Duration
	// PerFlow gives each socket of the far side fades of its own.
	PerFlow bool
	// Seed chooses the fades and the jitter.
	Seed uint64
	// Kbps caps the rate of IP bytes, unless it is 0.
	Kbps int
	// Outage loses every packet.
	Outage bool
}

// Cellular is a good mobile link, with 100 ms of round trip. Its fades begin once Loss is set.
var Cellular = Conditions{Delay: 50 * time.Millisecond, Jitter: 30 * time.Millisecond, Fade: 40 * time.Millisecond}

// Fades divides time into fades and clear spells, whose lengths are exponentially distributed.
// The division depends only on the seed, and not on the traffic.
type Fades struct {
	random              *rand.Rand
	meanFade, meanClear time.Duration
	begins, ends        time.Time // of the current or the next fade
}

// NewFades returns fades of a mean length that take a share of the time after start. The share must be above 0.
func NewFades(share float64, mean time.Duration, seed uint64, start time.Time) *Fades {
	return &Fades{
		random:    rand.New(rand.NewPCG(seed, 0)),
		meanFade:  mean,
		meanClear: time.Duration(float64(mean) * (1 - share) / share),
		ends:      start,
	}
}

// Covers reports whether a time falls in a fade. The times that it is given must not go back.
func (f *Fades) Covers(now time.Time) bool {
	for !now.Before(f.ends) {
		f.begins = f.ends.Add(f.draw(f.meanClear))
		f.ends = f.begins.Add(f.draw(f.meanFade))
	}
	return !now.Before(f.begins)
}

func (f *Fades) draw(mean time.Duration) time.Duration {
	return time.Duration(f.random.ExpFloat64() * float64(mean))
}

// flow names a socket of the far side.
type flow struct {
	protocol byte
	port     uint16
}

// impairment decides the fate of each packet in one direction. It has no clock of its own.
type impairment struct {
	conditions Conditions
	jitter     *rand.Rand
	seeds      *rand.Rand // for each flow's fades
	fades      map[flow]*Fades
	since      time.Time // when the conditions were set
	busyUntil  time.Time // when the rate cap will have let the queue through
	lastDue    time.Time
}

// set starts new conditions. Packets that are under way keep their times. With one seed, two directions fade apart.
func (m *impairment) set(c Conditions, direction uint64, now time.Time) {
	m.conditions = c
	m.jitter = rand.New(rand.NewPCG(c.Seed, 2*direction))
	m.seeds = rand.New(rand.NewPCG(c.Seed, 2*direction+1))
	m.fades = make(map[flow]*Fades)
	m.since = now
}

// admit returns when a packet that is sent now arrives, or false if it is lost.
func (m *impairment) admit(now time.Time, f flow, size int) (due time.Time, arrives bool) {
	c := m.conditions
	if c.Outage || m.faded(now, f) {
		return time.Time{}, false
	}
	sent := now
	if c.Kbps > 0 {
		if m.busyUntil.Sub(now) > longestQueue {
			return time.Time{}, false
		}
		sent = later(now, m.busyUntil).Add(time.Duration(8*size) * time.Millisecond / time.Duration(c.Kbps))
		m.busyUntil = sent
	}
	wander := time.Duration((2*m.jitter.Float64() - 1) * float64(c.Jitter))
	m.lastDue = later(m.lastDue, sent.Add(max(c.Delay+wander, 0)))
	return m.lastDue, true
}

func (m *impairment) faded(now time.Time, f flow) bool {
	c := m.conditions
	if c.Loss == 0 {
		return false
	}
	if !c.PerFlow {
		f = flow{}
	}
	if m.fades[f] == nil {
		m.fades[f] = NewFades(c.Loss, c.Fade, m.seeds.Uint64(), m.since)
	}
	return m.fades[f].Covers(now)
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
