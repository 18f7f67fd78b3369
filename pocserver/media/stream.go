package media

import (
	"math/rand/v2"
	"time"
)

const (
	// A source has restarted if it skips more packets than this, or than could have
	// been lost in the time, or if its timestamps stray this far from the clock.
	// Passing such jumps on would let a talker run SRTP's rollover count off its listeners'.
	maxDropout = 500
	maxSkew    = 2 * time.Second
	// A burst that ends within maxJitter of when its start promised is taken to have ended then.
	// Otherwise the jitter of every burst would add up, and the receiver's delay would wander with it.
	maxJitter = 30 * time.Millisecond
	// history is how many of the latest packets are remembered, to drop duplicates.
	history = 64
)

// Stream numbers one outgoing RTP stream, so that its receiver sees a single
// steady source whoever talks. Within a burst, gaps and reordering are kept for
// the receiver's jitter buffer to mend. It is not safe for concurrent use.
type Stream struct {
	ssrc    uint32
	started bool
	newest  Packet        // the source's packet with the highest sequence number
	header  Header        // that newest was given
	at      time.Time     // when newest was sent
	lag     time.Duration // how late newest was, going by the burst's first packet
	seen    uint64        // bit n is for the packet n before newest; those before the burst count as seen
}

// Header is the part of an RTP header that a Stream decides.
type Header struct {
	Seq       uint16
	Timestamp uint32
	Marker    bool
}

// NewStream returns a stream with a random SSRC, sequence number and timestamp.
func NewStream() *Stream {
	// A low first number keeps SRTP's rollover counter safe from early loss (RFC 3711 section 3.3.1).
	return &Stream{ssrc: rand.Uint32(), header: Header{Seq: uint16(rand.N(1 << 15)), Timestamp: rand.Uint32()}}
}

// SSRC returns the stream's source identifier, which never changes.
func (s *Stream) SSRC() uint32 { return s.ssrc }

// Next returns the header for a packet sent now, or false if it must be dropped
// as a duplicate or as too late.
func (s *Stream) Next(now time.Time, p Packet) (h Header, ok bool) {
	last := &s.newest
	elapsed := now.Sub(s.at)
	ahead := int16(p.Seq - last.Seq)
	ticks := int32(p.Timestamp - last.Timestamp)
	h = Header{Seq: s.header.Seq + uint16(ahead), Timestamp: s.header.Timestamp + uint32(ticks)}

	sameSource := s.started && p.Burst == last.Burst && p.SSRC == last.SSRC && p.Format == last.Format
	if sameSource && ahead <= 0 && ahead >= -maxMisorder {
		if !s.noteLate(-ahead) {
			return Header{}, false
		}
		return h, true
	}
	skew := time.Duration(ticks)*time.Second/time.Duration(p.Format.Codec.ClockRate()) - elapsed
	seqFollows := ahead > 0 && int64(ahead) < maxSkip(elapsed)
	timestampFollows := ticks > 0 && skew.Abs() < maxSkew
	if sameSource && seqFollows && timestampFollows && !p.Stalled {
		s.seen = s.seen<<ahead | 1
		s.lag -= skew
	} else {
		h = s.restart(elapsed, p)
	}
	s.newest = p
	s.header = h
	s.at = now
	return h, true
}

// maxSkip bounds how far sequence numbers may move in the time: a packet for each 5 ms, and a few more.
func maxSkip(elapsed time.Duration) int64 { return min(maxDropout, 16+elapsed.Milliseconds()/5) }

// noteLate takes a packet that is so far behind the newest, and reports whether it is still of use.
func (s *Stream) noteLate(behind int16) bool {
	if behind >= history {
		return false
	}
	bit := uint64(1) << behind
	if s.seen&bit != 0 {
		return false // a duplicate
	}
	s.seen |= bit
	return true
}

// restart returns the header for the first packet of a new burst or source.
func (s *Stream) restart(elapsed time.Duration, p Packet) Header {
	h := Header{Seq: s.header.Seq + 1, Timestamp: s.header.Timestamp, Marker: true}
	if s.lag.Abs() <= maxJitter || p.Stalled && s.lag > 0 {
		elapsed = max(elapsed+s.lag, 0)
	}
	if s.started {
		// Timestamps that stood still through silence would make the receiver's delay grow.
		// But a step of half the clock's range would read as one backwards.
		silence := p.Format.ticks(min(elapsed, 6*time.Hour))
		lastLength := s.newest.Format.ticks(s.newest.Format.Duration(s.newest.Payload))
		h.Timestamp += max(silence, lastLength, 1)
	}
	s.started = true
	s.seen = ^uint64(0)
	s.lag = 0
	return h
}
