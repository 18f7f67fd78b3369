package page

import (
	"slices"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"
)

const (
	mimeTypeRED = "audio/red"
	// playable is how many packets later a missing one could still be played, and so is asked for.
	playable = 10
	// reportInterval is Chromium's for sound.
	reportInterval = 5 * time.Second
)

var nackFeedback = webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBNACK}

// primaryOf returns the newest frame in a RED payload (RFC 2198), or nil if the payload is malformed.
func primaryOf(red []byte) []byte {
	const blockHeader, moreFollow = 4, 0x80
	redundant := 0
	for len(red) >= blockHeader && red[0]&moreFollow != 0 {
		redundant += int(red[2]&0x03)<<8 | int(red[3])
		red = red[blockHeader:]
	}
	if len(red) < 1+redundant {
		return nil
	}
	return red[1+redundant:]
}

// reception follows one stream's sequence numbers, and makes the RTCP by which a browser tells of loss.
type reception struct {
	ssrc uint32
	nack bool // whether the offer allows NACKs

	highest        uint32 // extended
	missing        []uint16
	lost           int // in all
	expected, came int // since the last report
	reported       time.Time
}

// arrived notes a packet, and returns the RTCP to send, if any. As in Chromium, a NACK follows
// a receiver report, and is repeated while the packet could be played. A stream that has lost nothing is not reported on.
func (r *reception) arrived(seq uint16, now time.Time) []rtcp.Packet {
	if r.reported.IsZero() {
		r.highest = uint32(seq)
		r.reported = now
		return nil
	}
	r.count(seq)
	asks := r.nack && len(r.missing) > 0
	due := r.lost > 0 && now.Sub(r.reported) >= reportInterval
	if !asks && !due {
		return nil
	}
	packets := []rtcp.Packet{r.report(now)}
	if asks {
		packets = append(packets, &rtcp.TransportLayerNack{MediaSSRC: r.ssrc, Nacks: rtcp.NackPairsFromSequenceNumbers(r.missing)})
	}
	return packets
}

func (r *reception) count(seq uint16) {
	r.came++
	ahead := int(int16(seq - uint16(r.highest)))
	if ahead <= 0 {
		r.lost = max(r.lost-1, 0)
		r.missing = slices.DeleteFunc(r.missing, func(m uint16) bool { return m == seq })
		return
	}
	r.highest += uint32(ahead)
	r.expected += ahead
	r.lost += ahead - 1
	for back := min(ahead-1, playable); back > 0; back-- {
		r.missing = append(r.missing, seq-uint16(back))
	}
	r.missing = slices.DeleteFunc(r.missing, func(m uint16) bool { return seq-m > playable })
}

func (r *reception) report(now time.Time) rtcp.Packet {
	block := rtcp.ReceptionReport{SSRC: r.ssrc, TotalLost: uint32(r.lost), LastSequenceNumber: r.highest}
	if r.expected > r.came {
		block.FractionLost = uint8(256 * (r.expected - r.came) / r.expected)
	}
	r.expected, r.came, r.reported = 0, 0, now
	return &rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{block}}
}
