package peer

import (
	"encoding/binary"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// maxSources limits the SSRCs that SRTP must remember. A browser uses one.
	maxSources = 16
	// A browser adds Opus FEC only once it is told of loss, and a burst is short. So reports are frequent.
	packetsPerReport = 25
)

// microphone is a peer's incoming stream.
type microphone struct {
	peer   *Peer
	speech func(media.Packet)

	mu      sync.Mutex
	in      *srtp.Context // set before the peer is up
	sources []uint32
	reception
}

func (m *microphone) receive(data []byte) {
	if m.peer.State() != Up || len(data) < 12 {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	ssrc := binary.BigEndian.Uint32(data[8:])
	known := slices.Contains(m.sources, ssrc)
	if !known && len(m.sources) == maxSources {
		return
	}
	var packet rtp.Packet
	plain, err := m.in.DecryptRTP(nil, data, &packet.Header)
	if err != nil {
		return
	}
	if !known {
		m.sources = append(m.sources, ssrc)
	}
	at := slices.IndexFunc(Formats, func(f media.Format) bool { return payloadTypes[f.Codec] == packet.PayloadType })
	if at < 0 || packet.Unmarshal(plain) != nil {
		return
	}
	speech := media.Packet{Format: Formats[at], SSRC: ssrc, Seq: packet.SequenceNumber, Timestamp: packet.Timestamp, Payload: packet.Payload}
	if len(speech.Payload) > 0 {
		m.speech(speech)
	}
	if block, due := m.note(time.Now(), speech); due {
		own := m.peer.slots[0].Load().stream.SSRC()
		report := compound(&rtcp.ReceiverReport{SSRC: own, Reports: []rtcp.ReceptionReport{block}}, own, m.peer.local.ufrag)
		m.peer.sender.add(job{peer: m.peer, packet: media.Packet{Payload: report}})
	}
}

// reception counts what a receiver report tells (RFC 3550 section 6.4.1).
type reception struct {
	ssrc      uint32
	highest   uint32 // sequence number, extended
	reported  uint32 // highest, at the last report
	received  uint32 // since then
	lost      uint32
	jitter    float64
	at        time.Time
	timestamp uint32
}

func (r *reception) note(now time.Time, p media.Packet) (report rtcp.ReceptionReport, due bool) {
	if r.at.IsZero() || p.SSRC != r.ssrc {
		*r = reception{ssrc: p.SSRC, highest: uint32(p.Seq), reported: uint32(p.Seq) - 1}
	}
	if gap := now.Sub(r.at); gap < time.Second { // a browser's timestamps may stand still between bursts
		late := gap.Seconds()*float64(p.Format.Codec.ClockRate()) - float64(int32(p.Timestamp-r.timestamp))
		r.jitter += (max(late, -late) - r.jitter) / 16
	}
	r.at, r.timestamp = now, p.Timestamp
	r.highest += uint32(max(int16(p.Seq-uint16(r.highest)), 0))
	if r.received++; r.received < packetsPerReport {
		return report, false
	}
	expected := max(r.highest-r.reported, r.received)
	lost := expected - r.received
	r.reported, r.received, r.lost = r.highest, 0, min(r.lost+lost, 1<<23-1)
	return rtcp.ReceptionReport{
		SSRC: r.ssrc, FractionLost: uint8(lost << 8 / expected), TotalLost: r.lost, LastSequenceNumber: r.highest, Jitter: uint32(r.jitter),
	}, true
}
