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
	newest  Packet        // from the source
	header  Header        // that it was given
	at      time.Time     // when
	lag     time.Duration // how late that was, going by the burst's first packet
	seen    uint64        // a bit for each packet before it; those before the burst count as seen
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
	last, elapsed := s.newest, now.Sub(s.at)
	ahead, ticks := int16(p.Seq-last.Seq), int32(p.Timestamp-last.Timestamp)
	skew := time.Duration(ticks)*time.Second/time.Duration(p.Format.Codec.ClockRate()) - elapsed
	sameSource := s.started && p.Burst == last.Burst && p.SSRC == last.SSRC && p.Format == last.Format
	h = Header{Seq: s.header.Seq + uint16(ahead), Timestamp: s.header.Timestamp + uint32(ticks)}
	switch {
	case sameSource && ahead <= 0 && ahead >= -maxMisorder:
		if -ahead >= history || s.seen&(1<<-ahead) != 0 {
			return Header{}, false
		}
		s.seen |= 1 << -ahead
		return h, true
	case sameSource && ahead > 0 && int64(ahead) < min(maxDropout, 16+elapsed.Milliseconds()/5) && ticks > 0 && skew.Abs() < maxSkew:
		s.seen, s.lag = s.seen<<ahead|1, s.lag-skew
	default:
		// Timestamps that stood still through silence would make the receiver's delay grow.
		h = Header{Seq: s.header.Seq + 1, Timestamp: s.header.Timestamp, Marker: true}
		if s.lag.Abs() <= maxJitter {
			elapsed = max(elapsed+s.lag, 0)
		}
		if s.started {
			// A step of half the clock's range would read as one backwards.
			h.Timestamp += max(p.Format.ticks(min(elapsed, 6*time.Hour)), last.Format.ticks(last.Format.Duration(last.Payload)), 1)
		}
		s.started, s.seen, s.lag = true, ^uint64(0), 0
	}
	s.newest, s.header, s.at = p, h, now
	return h, true
}
