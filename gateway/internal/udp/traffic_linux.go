//go:build !portable

package udp

import "time"

// When many talk at once, waking the reader, a session and the senders for each packet costs more than the packet does.
// So under heavy traffic, packets are left to gather for a moment, and each waking does more.
const (
	gatherTime = 4 * time.Millisecond
	// Traffic is heavy from heavyCount packets in meterWindow, which is 60 talkers.
	heavyCount  = 1500
	meterWindow = 500 * time.Millisecond
)

// trafficMeter counts the packets that come in.
type trafficMeter struct {
	since time.Time
	count int
	heavy bool // in the last window
}

// isHeavy counts some packets, and reports whether traffic has been heavy.
func (m *trafficMeter) isHeavy(now time.Time, packets int) bool {
	if elapsed := now.Sub(m.since); elapsed >= meterWindow {
		m.heavy = time.Duration(m.count)*meterWindow >= heavyCount*elapsed
		m.since, m.count = now, 0
	}
	m.count += packets
	return m.heavy
}
