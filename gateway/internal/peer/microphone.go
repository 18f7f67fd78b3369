package peer

import (
	"encoding/binary"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/gateway/internal/uplink"
	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// maxSources limits the SSRCs that SRTP must remember. A browser speaks with one, and may report with one for each slot.
	maxSources = 16 + MaxSlots
	// requestRate limits a browser's NACKs, which its sender must answer between other listeners' speech.
	requestRate = 200 // a second
	// rtcpHeaderSize reaches to the end of the sender's SSRC.
	rtcpHeaderSize = 8
)

// microphone is what comes from a peer by SRTP: its one stream, and its RTCP. Its lock is taken before the peer's.
type microphone struct {
	peer     *Peer
	requests *rate.Limiter

	mu      sync.Mutex
	in      *srtp.Context // set before the peer is up
	sources []uint32
	repair  uplink.Repair
	narrow  bool
	timer   *time.Timer // for the repair's deadline; nil until it has had one
	reception
}

// decrypt runs a function of SRTP for a source, unless there are too many. It returns nil for a packet that is refused.
func (m *microphone) decrypt(ssrc uint32, f func() ([]byte, error)) []byte {
	known := slices.Contains(m.sources, ssrc)
	if !known && len(m.sources) == maxSources {
		return nil
	}
	plain, err := f()
	if err != nil {
		return nil
	}
	if !known {
		m.sources = append(m.sources, ssrc)
	}
	return plain
}

func (m *microphone) receive(data []byte) {
	if m.peer.State() != Up || len(data) < rtpHeaderSize {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	var packet rtp.Packet
	plain := m.decrypt(binary.BigEndian.Uint32(data[8:]), func() ([]byte, error) { return m.in.DecryptRTP(nil, data, &packet.Header) })
	if packet.Unmarshal(plain) != nil {
		return
	}
	at := slices.IndexFunc(Formats, func(f media.Format) bool { return payloadTypes[f.Codec] == packet.PayloadType })
	if at < 0 {
		return // a format that was not offered
	}
	speech := media.Packet{
		Format:    Formats[at],
		SSRC:      packet.SSRC,
		Seq:       packet.SequenceNumber,
		Timestamp: packet.Timestamp,
		Payload:   packet.Payload,
	}
	now := time.Now()
	lost := m.repair.Push(now, speech)
	m.repair.Wait, m.narrow = m.peer.noteSpeech(now, lost, m.repair.Overloaded())
	m.advance(now)
	if block, due := m.note(now, speech); due {
		m.sendReport([]rtcp.ReceptionReport{block})
	}
}

// advance passes on the speech that is ready, and asks for what is missing.
func (m *microphone) advance(now time.Time) {
	for _, f := range m.repair.Pop(now) {
		if len(f.Payload) > 0 {
			m.peer.owner.Speech(f)
		}
	}
	if ssrc, missing := m.repair.Ask(now, m.narrow); len(missing) > 0 {
		m.sendReport(nil, &rtcp.TransportLayerNack{SenderSSRC: m.ownSSRC(), MediaSSRC: ssrc, Nacks: rtcp.NackPairsFromSequenceNumbers(missing)})
	}
	switch at := m.repair.Deadline(); {
	case at.IsZero():
	case m.timer == nil:
		m.timer = time.AfterFunc(at.Sub(now), m.wake)
	default:
		m.timer.Reset(at.Sub(now))
	}
}

// Pressed takes the time from which the microphone's speech belongs to a new press.
func (p *Peer) Pressed(from time.Time) {
	m := &p.microphone
	m.mu.Lock()
	m.repair.Pressed(from)
	m.mu.Unlock()
	m.wake()
}

func (m *microphone) wake() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.peer.State() == Up {
		m.advance(time.Now())
	}
}

func (m *microphone) close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.timer != nil {
		m.timer.Stop()
	}
}

func (m *microphone) ownSSRC() uint32 { return m.peer.slots[0].Load().stream.SSRC() }

func (m *microphone) sendReport(blocks []rtcp.ReceptionReport, feedback ...rtcp.Packet) {
	p, ssrc := m.peer, m.ownSSRC()
	report := compound(&rtcp.ReceiverReport{SSRC: ssrc, Reports: blocks}, ssrc, p.local.ufrag, feedback...)
	p.sender.add(job{peer: p, task: func(time.Time) { p.sender.sendRTCP(p, report) }})
}

// receiveRTCP acts on NACKs. The browser's reports come too seldom to be of use.
func (m *microphone) receiveRTCP(data []byte) {
	p := m.peer
	if p.State() != Up || len(data) < rtcpHeaderSize {
		return
	}
	m.mu.Lock()
	plain := m.decrypt(binary.BigEndian.Uint32(data[4:]), func() ([]byte, error) { return m.in.DecryptRTCP(nil, data, nil) })
	m.mu.Unlock()
	packets, _ := rtcp.Unmarshal(plain) // a malformed one has none
	for _, packet := range packets {
		if nack, ok := packet.(*rtcp.TransportLayerNack); ok && m.requests.Allow() {
			p.sender.add(job{peer: p, task: func(now time.Time) { p.resend(now, nack) }})
		}
	}
}
