package gateway

import (
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// earlyHold is how long speech that overtook its press waits for it.
	earlyHold = 300 * time.Millisecond
	maxEarly  = 32
)

// microphone routes a page's one incoming stream to the calls in which it is pressed.
type microphone struct {
	mu     sync.Mutex
	routes []participant
	early  []earlyPacket
}

type earlyPacket struct {
	at time.Time
	media.Packet
}

func (m *microphone) speech(packet media.Packet) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range m.routes {
		p.RTP(packet)
	}
	if len(m.routes) == 0 {
		if len(m.early) == maxEarly {
			m.early = m.early[1:]
		}
		m.early = append(m.early, earlyPacket{time.Now(), packet})
	}
}

// route sends speech to p from now on, and at a press also what came just before.
func (m *microphone) route(p participant, press bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if slices.Contains(m.routes, p) {
		return
	}
	m.routes = append(m.routes, p)
	for _, e := range m.early {
		if press && time.Since(e.at) <= earlyHold {
			p.RTP(e.Packet)
		}
	}
	m.early = nil
}

func (m *microphone) unroute(p participant) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.routes = slices.DeleteFunc(m.routes, func(q participant) bool { return q == p })
}
