package media

// Packet is one RTP packet of speech. Its payload never changes, so it may be
// shared and kept.
type Packet struct {
	Format    Format
	Burst     uint64 // set by the session; new for each talk burst
	SSRC      uint32
	Seq       uint16
	Timestamp uint32
	Payload   []byte
	// Stalled says that the speech was held up before this packet, and goes on that much later.
	// A Stream shows that as a pause, or its receiver would take it for jitter, and buffer as much again.
	Stalled bool
}

// Next returns the packet that follows p without a gap, with no payload yet.
func (p Packet) Next() Packet {
	p.Seq++
	p.Timestamp += p.Format.ticks(p.Format.Duration(p.Payload))
	p.Payload = nil
	p.Stalled = false
	return p
}
