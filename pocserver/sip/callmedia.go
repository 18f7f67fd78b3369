package sip

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// maxHeldFloors limits the floors whose latest message waits for the peer to get our SDP.
const maxHeldFloors = 16

// callMedia is what a call's RTP and TBCP need: the lines towards the peer, and
// the leg towards the session.
//
// Sessions and ports use it for every packet, so it has a lock and no goroutine.
// Only the methods in this file take the lock. None of them waits for anything,
// or calls a session.
type callMedia struct {
	mu     sync.Mutex
	closed bool
	lines  lines

	leg         *leg
	participant *pocserver.Participant // nil until the leg has started

	peerHasSDP bool
	held       map[string]tbcp.Message // each floor's latest message, until the peer has our SDP
	sdp        []byte                  // as we last sent it
	sdpVersion uint32

	stream *media.Stream // numbers the speech that we send
	packet []byte        // where each packet of speech is built
}

func newCallMedia() *callMedia {
	return &callMedia{sdpVersion: rand.Uint32N(1 << 30), stream: media.NewStream(), held: make(map[string]tbcp.Message)}
}

// close frees the ports for good.
func (m *callMedia) close() (wasOpen bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return false
	}
	m.closed = true
	m.lines.closePortsExcept(nil)
	m.lines = nil
	return true
}

func (m *callMedia) isClosed() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.closed
}

// attach makes l the call's leg. It reports false if the call has a leg already.
func (m *callMedia) attach(l *leg) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.leg != nil {
		return false
	}
	m.leg = l
	return true
}

// start lets the peer's packets through to a session, if l is still the call's leg.
func (m *callMedia) start(l *leg, p *pocserver.Participant) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.leg == l {
		m.participant = p
	}
}

// detach frees the call for another leg.
func (m *callMedia) detach(l *leg) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.leg == l {
		m.leg, m.participant = nil, nil
	}
}

// currentLeg returns the call's leg, if any, and its participant once it has started.
func (m *callMedia) currentLeg() (*leg, *pocserver.Participant) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.leg, m.participant
}

// currentLines returns the lines in use, which the caller must not change.
func (m *callMedia) currentLines() lines {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.lines
}

// use replaces the lines in use. The ports of next must be open. signalling is where the peer's SIP comes from.
func (m *callMedia) use(next lines, signalling netip.Addr) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		next.closePortsExcept(nil)
		return pocserver.ErrUnavailable
	}
	for _, l := range next {
		if l.port != nil {
			l.port.Connect(l.remote, signalling, l.srtpKey)
		}
	}
	m.lines.closePortsExcept(next)
	m.lines = next
	return nil
}

// closeUnusedPorts closes the ports that were opened for these lines and did not come into use.
func (m *callMedia) closeUnusedPorts(ls lines) {
	m.mu.Lock()
	defer m.mu.Unlock()
	ls.closePortsExcept(m.lines)
}

// marshalSDP returns our SDP for lines whose ports are open. Its version rises only if it has changed.
func (m *callMedia) marshalSDP(ls lines, session pocserver.Session, localIP netip.Addr) []byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, granted := m.held[pocserver.SpeechFloor].(tbcp.Granted)
	description := ls.description(session, granted && !m.peerHasSDP)
	id := m.stream.SSRC() >> 1
	if !bytes.Equal(description.Marshal(localIP, id, m.sdpVersion), m.sdp) {
		m.sdpVersion++
		m.sdp = description.Marshal(localIP, id, m.sdpVersion)
	}
	return m.sdp
}

// notePeerHasSDP sends the floor messages that were held until now.
func (m *callMedia) notePeerHasSDP() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.peerHasSDP = true
	for floor, message := range m.held {
		if l := m.lines.floor(floor); l != nil {
			l.port.Send(tbcp.Marshal(m.stream.SSRC(), message))
		}
	}
	clear(m.held)
}

// sendTBCP sends a floor's message. Until the peer has our SDP for that floor,
// it holds only the latest message, which gives the state of the floor.
func (m *callMedia) sendTBCP(floor string, message tbcp.Message) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if l := m.lines.floor(floor); l != nil && m.peerHasSDP {
		l.port.Send(tbcp.Marshal(m.stream.SSRC(), message))
		return
	}
	if len(m.held) < maxHeldFloors || m.held[floor] != nil {
		m.held[floor] = message
	}
}

// sendSpeech returns the sequence number that a packet went out with, if it went out.
func (m *callMedia) sendSpeech(packet media.Packet) (seq uint16, sent bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	l := m.lines.speech()
	if l == nil || l.sends[0].Format != packet.Format {
		return 0, false
	}
	next, ok := m.stream.Next(time.Now(), packet)
	if !ok {
		return 0, false
	}
	out := rtp.Packet{
		Header: rtp.Header{
			Version:        2,
			Marker:         next.Marker,
			PayloadType:    l.sends[0].Type,
			SequenceNumber: next.Seq,
			Timestamp:      next.Timestamp,
			SSRC:           m.stream.SSRC(),
		},
		Payload: packet.Payload,
	}
	m.packet = slices.Grow(m.packet[:0], out.MarshalSize())
	n, err := out.MarshalTo(m.packet[:cap(m.packet)])
	if err != nil {
		return 0, false
	}
	l.port.Send(m.packet[:n])
	return next.Seq, true
}
