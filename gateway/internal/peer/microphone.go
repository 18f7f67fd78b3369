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

// maxSources limits the SSRCs that SRTP must remember. A browser uses one.
const maxSources = 16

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
	if m.peer.State() != Up || len(data) < rtpHeaderSize {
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
	if at < 0 {
		return // a format that was not offered
	}
	if err := packet.Unmarshal(plain); err != nil {
		return
	}
	speech := media.Packet{
		Format:    Formats[at],
		SSRC:      ssrc,
		Seq:       packet.SequenceNumber,
		Timestamp: packet.Timestamp,
		Payload:   packet.Payload,
	}
	if len(speech.Payload) > 0 {
		m.speech(speech)
	}
	if block, due := m.note(time.Now(), speech); due {
		m.sendReport(block)
	}
}

func (m *microphone) sendReport(block rtcp.ReceptionReport) {
	ssrc := m.peer.slots[0].Load().stream.SSRC()
	report := compound(&rtcp.ReceiverReport{SSRC: ssrc, Reports: []rtcp.ReceptionReport{block}}, ssrc, m.peer.local.ufrag)
	m.peer.sender.add(job{peer: m.peer, packet: media.Packet{Payload: report}})
}
