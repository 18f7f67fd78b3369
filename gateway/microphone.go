package gateway

import (
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// earlyHold is how long speech that overtook its press waits for it.
	earlyHold = 300 * time.Millisecond
	maxEarly  = 32
)

// microphone routes a page's one incoming stream to the calls it has keyed.
type microphone struct {
	mu    sync.Mutex
	keyed []*pocserver.Participant
	early []earlyPacket
}

type earlyPacket struct {
	at time.Time
	media.Packet
}

func (m *microphone) speech(packet media.Packet) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range m.keyed {
		p.RTP(packet)
	}
	if len(m.keyed) == 0 {
		m.early = append(m.early[max(len(m.early)+1-maxEarly, 0):], earlyPacket{time.Now(), packet})
	}
}

// route sends speech to p from now on, and at a press also what came just before.
func (m *microphone) route(p *pocserver.Participant, press bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if slices.Contains(m.keyed, p) {
		return
	}
	m.keyed = append(m.keyed, p)
	for _, e := range m.early {
		if press && time.Since(e.at) <= earlyHold {
			p.RTP(e.Packet)
		}
	}
	m.early = nil
}

func (m *microphone) unroute(p *pocserver.Participant) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.keyed = slices.DeleteFunc(m.keyed, func(q *pocserver.Participant) bool { return q == p })
}
