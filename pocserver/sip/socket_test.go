package sip

import (
	"bytes"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// socket is a peer's media port.
type socket struct {
	*world
	conn *net.UDPConn
	to   netip.AddrPort
	seq  uint16
	// seal and open stand in for SRTP.
	seal, open func([]byte) []byte

	mu      sync.Mutex
	packets [][]byte
}

func (w *world) socket() *socket {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		w.Fatal(err)
	}
	w.Cleanup(func() { conn.Close() })
	s := &socket{world: w, conn: conn, seal: bytes.Clone, open: bytes.Clone}
	go func() {
		for buffer := make([]byte, 2048); ; {
			n, err := conn.Read(buffer)
			if err != nil {
				return
			}
			s.mu.Lock()
			s.packets = append(s.packets, bytes.Clone(buffer[:n]))
			s.mu.Unlock()
		}
	}()
	return s
}

func (s *socket) port() int { return s.conn.LocalAddr().(*net.UDPAddr).Port }

func (s *socket) write(packet []byte) { _, _ = s.conn.WriteToUDPAddrPort(packet, s.to) }

func (s *socket) send(m tbcp.Message) { s.write(tbcp.Marshal(1, m)) }

func (s *socket) received() [][]byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.packets)
}

// await returns the next floor message of a type, and forgets those before it.
func await[M tbcp.Message](s *socket) (m M) {
	s.Helper()
	s.until("a floor message comes", func() (found bool) {
		s.mu.Lock()
		defer s.mu.Unlock()
		for ; len(s.packets) > 0 && !found; s.packets = s.packets[1:] {
			_, next, _ := tbcp.Unmarshal(s.packets[0])
			m, found = next.(M)
		}
		return found
	})
	return m
}

func (s *socket) sendRTP(payloadType uint8, timestamp uint32, payload []byte) {
	s.seq++
	packet, _ := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: payloadType, SequenceNumber: s.seq, Timestamp: timestamp, SSRC: 1}, Payload: payload}.Marshal()
	s.write(s.seal(packet))
}

const word = 200 * time.Millisecond

// speak sends one word of a tone, or of silence for 0 Hz, in PCMU.
func (s *socket) speak(hz float64) {
	for frame := range slices.Chunk(tone.Sine(hz, 8000, word), 160) {
		payload := make([]byte, len(frame))
		for i, sample := range frame {
			payload[i] = g711.EncodeUlawFrame(sample)
		}
		s.sendRTP(0, uint32(s.seq)*160, payload)
	}
}

func (s *socket) heard(hz float64) time.Duration {
	var pcm []int16
	for _, data := range s.received() {
		var packet rtp.Packet
		if packet.Unmarshal(s.open(data)) == nil && packet.PayloadType == 0 {
			for _, b := range packet.Payload {
				pcm = append(pcm, g711.DecodeUlawFrame(b))
			}
		}
	}
	return tone.Duration(pcm, 8000, hz)
}

// hears waits for a whole word of one tone, and checks that none of the others came.
func (s *socket) hears(hz float64, others ...float64) {
	s.Helper()
	s.until("the tone is heard", func() bool { return s.heard(hz) >= word })
	for _, other := range others {
		if d := s.heard(other); d > 0 {
			s.Errorf("%v of %v Hz was heard", d, other)
		}
	}
}

// say takes the floor for one word.
func (p *peer) say(hz float64) {
	p.Helper()
	p.tbcp.send(tbcp.Request{})
	await[tbcp.Granted](p.tbcp)
	p.audio.speak(hz)
	p.tbcp.send(tbcp.Release{LastSeq: p.audio.seq})
	await[tbcp.Idle](p.tbcp)
}
