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
	// maxPayload leaves room for the RTP header and SRTP's tag.
	maxPayload = udp.MaxDatagram - 12 - 16
	// reportInterval is the mean time between sender reports (RFC 3550 section 6.2).
	reportInterval = 5 * time.Second
	ntpEpoch       = 2_208_988_800 // seconds before Unix's
)

// slot is one outgoing audio stream, whose payload type changes from burst to
// burst. Once it is offered, only the peer's sender changes it.
type slot struct {
	stream          media.Stream
	timestamp       uint32
	packets, octets uint32
	nextReport      time.Time
}

// newSlot returns a slot whose SSRC none of the others has: two streams under one would repeat SRTP's key stream.
func newSlot(others []*slot) *slot {
	for {
		s := &slot{stream: *media.NewStream()}
		if !slices.ContainsFunc(others, func(other *slot) bool { return other.stream.SSRC() == s.stream.SSRC() }) {
			return s
		}
	}
}

// appendRTP returns nil for a packet that is not to be sent.
func (s *slot) appendRTP(b []byte, now time.Time, packet *media.Packet) []byte {
	if len(packet.Payload) > maxPayload {
		return nil
	}
	h, ok := s.stream.Next(now, *packet)
	if !ok {
		return nil
	}
	kind := payloadTypes[packet.Format.Codec]
	if h.Marker {
		// After a silence, every listener's report would be due at once.
		if kind |= 0x80; now.After(s.nextReport) {
			s.nextReport = now.Add(rand.N(reportInterval / 2))
		}
	}
	s.timestamp, s.packets, s.octets = h.Timestamp, s.packets+1, s.octets+uint32(len(packet.Payload))
	b = binary.BigEndian.AppendUint16(append(b, 2<<6, kind), h.Seq)
	b = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(b, h.Timestamp), s.stream.SSRC())
	return append(b, packet.Payload...)
}

// report returns a sender report for the packet just made, if one is due.
func (s *slot) report(now time.Time, cname string) []byte {
	if now.Before(s.nextReport) {
		return nil
	}
	s.nextReport = now.Add(reportInterval/2 + rand.N(reportInterval))
	return compound(&rtcp.SenderReport{
		SSRC: s.stream.SSRC(), RTPTime: s.timestamp, PacketCount: s.packets, OctetCount: s.octets,
		NTPTime: uint64(now.Unix()+ntpEpoch)<<32 | uint64(now.Nanosecond())<<32/uint64(time.Second),
	}, s.stream.SSRC(), cname)
}

func compound(report rtcp.Packet, ssrc uint32, cname string) []byte {
	packet, err := rtcp.Marshal([]rtcp.Packet{report, rtcp.NewCNAMESourceDescription(ssrc, cname)})
	if err != nil {
		panic(err) // the sizes are fixed
	}
	return packet
}
