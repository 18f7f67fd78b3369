package peer

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/udp"
	"github.com/talkburst/talkburst/internal/dscp"
)

const (
	// maxCarried is how many packets wait for a slow connection: a second of one
	// call, or what comes at once with a grant. Late speech is worse than none.
	maxCarried = 64
	// streamBuffer keeps the system from holding many more.
	streamBuffer = 16 << 10
)

// stream is ICE over TCP (RFC 6544), for networks that block UDP. Each packet follows its length (RFC 4571).
type stream struct {
	conn   net.Conn
	outbox chan []byte
}

func (p *Port) acceptStreams() {
	defer p.tcp.Clear()
	for {
		conn, err := p.tcp.Accept()
		if err != nil {
			return
		}
		p.running.Go(func() { p.serveStream(conn) })
	}
}

func (p *Port) serveStream(conn net.Conn) {
	defer conn.Close()
	s, done := &stream{conn, make(chan []byte, maxCarried)}, make(chan struct{})
	defer close(done)
	from := path{via: s, remote: conn.RemoteAddr().(*net.TCPAddr).AddrPort()}
	reader := bufio.NewReaderSize(conn, 2+udp.MaxDatagram)
	for first := true; ; first = false {
		packet, err := nextFrame(reader)
		if err != nil {
			return
		}
		r := p.receive(packet, from)
		if r == nil {
			return
		}
		if first {
			p.tcp.Admit(conn.RemoteAddr().String(), r.peer.local.ufrag)
			tune(conn)
			p.running.Go(func() { s.write(done) })
		}
	}
}

// nextFrame returns a packet, which is good until the next call.
func nextFrame(r *bufio.Reader) ([]byte, error) {
	length, err := r.Peek(2)
	if err != nil {
		return nil, err
	}
	frame, err := r.Peek(2 + int(binary.BigEndian.Uint16(length)))
	if err != nil {
		return nil, io.ErrUnexpectedEOF
	}
	_, err = r.Discard(len(frame))
	return frame[2:len(frame):len(frame)], err
}

// tune makes a TCP connection fit for speech.
func tune(conn net.Conn) {
	dscp.Voice(conn)
	_ = conn.(interface{ SetWriteBuffer(int) error }).SetWriteBuffer(streamBuffer) // it works without
}

func (s *stream) carry(packet []byte, _ netip.Addr) {
	select {
	case s.outbox <- append(binary.BigEndian.AppendUint16(make([]byte, 0, 2+len(packet)), uint16(len(packet))), packet...):
	default:
	}
}

func (s *stream) write(done <-chan struct{}) {
	for {
		select {
		case frame := <-s.outbox:
			if _, err := s.conn.Write(frame); err != nil {
				return
			}
		case <-done:
			return
		}
	}
}

// hangUp does not close the connection itself, as that waits for its reader.
func (s *stream) hangUp() { _ = s.conn.SetDeadline(time.Now()) }
