package peer

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/talkburst/talkburst/gateway/internal/udp"
	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	rtpVersion    = 2
	rtpMarker     = 0x80
	rtpHeaderSize = 12
	maxSRTPTag    = 16
	maxPayload    = udp.MaxDatagram - rtpHeaderSize - maxSRTPTag

	// reportInterval is the mean time between sender reports (RFC 3550 section 6.2).
	reportInterval = 5 * time.Second
	ntpEpoch       = 2_208_988_800 // seconds before Unix's
)

// slot is one outgoing audio stream, whose payload type changes from burst to
// burst. Once it is offered, only the peer's sender changes it.
type slot struct {
	stream          media.Stream
	timestamp       uint32 // of the latest packet
	packets, octets uint32 // sent so far
	nextReport      time.Time

	seq uint16 // the highest so far
	// unreported has bit n for the packet n before seq, if that was sent in order and has not been reported lost.
	// A listener also asks for what the talker's link has lost, which says nothing of their own.
	unreported uint64
	history    *history // nil on a clean link, and in silence
}

// newSlot returns a slot whose SSRC none of the others has: two streams with one SSRC would repeat SRTP's key stream.
func newSlot(others []*slot) *slot {
	for {
		s := &slot{stream: *media.NewStream()}
		if !slices.ContainsFunc(others, func(other *slot) bool { return other.stream.SSRC() == s.stream.SSRC() }) {
			return s
		}
	}
}

// next returns a packet's header, and counts it as sent. It reports false for one that is not to be sent.
func (s *slot) next(now time.Time, packet *media.Packet) (media.Header, bool) {
	if len(packet.Payload) > maxPayload {
		return media.Header{}, false
	}
	h, ok := s.stream.Next(now, *packet)
	if !ok {
		return h, false
	}
	if h.Marker && now.After(s.nextReport) {
		s.nextReport = now.Add(rand.N(reportInterval / 2)) // or after a silence, every listener's report would be due at once
	}
	if ahead := h.Seq - s.seq; int16(ahead) > 0 || s.packets == 0 {
		s.seq, s.unreported = h.Seq, s.unreported<<ahead|1
	}
	s.timestamp = h.Timestamp
	s.packets++
	s.octets += uint32(len(packet.Payload))
	return h, true
}

func (s *slot) appendHeader(b []byte, h media.Header, payloadType uint8) []byte {
	if h.Marker {
		payloadType |= rtpMarker
	}
	b = append(b, rtpVersion<<6, payloadType)
	b = binary.BigEndian.AppendUint16(b, h.Seq)
	b = binary.BigEndian.AppendUint32(b, h.Timestamp)
	return binary.BigEndian.AppendUint32(b, s.stream.SSRC())
}

// report returns a sender report for the packet just made, if one is due.
func (s *slot) report(now time.Time, cname string) []byte {
	if now.Before(s.nextReport) {
		return nil
	}
	s.nextReport = now.Add(reportInterval/2 + rand.N(reportInterval))
	report := &rtcp.SenderReport{
		SSRC:        s.stream.SSRC(),
		NTPTime:     uint64(now.Unix()+ntpEpoch)<<32 | uint64(now.Nanosecond())<<32/uint64(time.Second),
		RTPTime:     s.timestamp,
		PacketCount: s.packets,
		OctetCount:  s.octets,
	}
	return compound(report, s.stream.SSRC(), cname)
}

// compound returns an RTCP packet: a report, the CNAME that must go with it, and any feedback.
func compound(report rtcp.Packet, ssrc uint32, cname string, feedback ...rtcp.Packet) []byte {
	packet, err := rtcp.Marshal(append([]rtcp.Packet{report, rtcp.NewCNAMESourceDescription(ssrc, cname)}, feedback...))
	if err != nil {
		panic(err) // the sizes are bounded
	}
	return packet
}
