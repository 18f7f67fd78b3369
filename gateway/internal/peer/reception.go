package peer

import (
	"math"
	"time"

	"github.com/pion/rtcp"

	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// A browser adds Opus FEC only once it is told of loss, and a burst is short. So reports are frequent.
	packetsPerReport = 25
	// maxTotalLost is the most that a report's signed 24 bits hold.
	maxTotalLost = 1<<23 - 1
)

// reception counts what a receiver report tells (RFC 3550 section 6.4.1).
type reception struct {
	ssrc      uint32
	highest   uint32 // sequence number, extended
	reported  uint32 // highest, at the last report
	received  uint32 // packets since the last report
	lost      uint32
	jitter    float64
	at        time.Time // when the latest packet came
	timestamp uint32    // of the latest packet
}

// note counts a packet, and returns a report if one is due.
func (r *reception) note(now time.Time, p media.Packet) (report rtcp.ReceptionReport, due bool) {
	if r.at.IsZero() || p.SSRC != r.ssrc {
		*r = reception{ssrc: p.SSRC, highest: uint32(p.Seq), reported: uint32(p.Seq) - 1}
	}
	if gap := now.Sub(r.at); gap < time.Second { // a browser's timestamps may stand still between bursts
		late := gap.Seconds()*float64(p.Format.Codec.ClockRate()) - float64(int32(p.Timestamp-r.timestamp))
		r.jitter += (math.Abs(late) - r.jitter) / 16
	}
	r.at = now
	r.timestamp = p.Timestamp
	if ahead := int16(p.Seq - uint16(r.highest)); ahead > 0 {
		r.highest += uint32(ahead)
	}
	r.received++
	if r.received < packetsPerReport {
		return rtcp.ReceptionReport{}, false
	}
	expected := max(r.highest-r.reported, r.received)
	lost := expected - r.received
	r.lost = min(r.lost+lost, maxTotalLost)
	r.reported = r.highest
	r.received = 0
	return rtcp.ReceptionReport{
		SSRC:               r.ssrc,
		FractionLost:       uint8(lost << 8 / expected),
		TotalLost:          r.lost,
		LastSequenceNumber: r.highest,
		Jitter:             uint32(r.jitter),
	}, true
}
