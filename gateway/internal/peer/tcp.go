package peer

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/udp"
	"github.com/talkburst/talkburst/internal/network/dscp"
)

const (
	// maxCarried is how many packets wait for a slow connection: a second of one
	// call, or what comes at once with a grant. Late speech is worse than none.
	maxCarried = 64
	// tcpSendBuffer keeps the system from holding many more.
	tcpSendBuffer = 16 << 10
)

// tcpCarrier is ICE over TCP (RFC 6544), for networks that block UDP. Each packet follows its length (RFC 4571).
type tcpCarrier struct {
	conn   net.Conn
	outbox chan []byte
}

func (p *Port) acceptTCP() {
	defer p.tcp.Clear()
	for {
		conn, err := p.tcp.Accept()
		if err != nil {
			return
		}
		p.running.Go(func() { p.serveTCP(conn) })
	}
}

func (p *Port) serveTCP(conn net.Conn) {
	defer conn.Close()
	c := &tcpCarrier{conn: conn, outbox: make(chan []byte, maxCarried)}
	done := make(chan struct{})
	defer close(done)
	from := path{via: c, remote: conn.RemoteAddr().(*net.TCPAddr).AddrPort()}
	reader := bufio.NewReaderSize(conn, 2+udp.MaxDatagram)
	for first := true; ; first = false {
		packet, err := nextFrame(reader)
		if err != nil {
			return
		}
		r := p.receive(packet, from)
		if r == nil {
			return // the connection is no peer's
		}
		if first {
			p.tcp.Admit(conn.RemoteAddr().String(), r.peer.local.ufrag)
			tuneForSpeech(conn)
			p.running.Go(func() { c.write(done) })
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

// tuneForSpeech makes a TCP connection fit for speech.
func tuneForSpeech(conn net.Conn) {
	dscp.Voice(conn)
	_ = conn.(interface{ SetWriteBuffer(int) error }).SetWriteBuffer(tcpSendBuffer) // it works without
}

func (c *tcpCarrier) carry(packet []byte, _ netip.Addr) {
	frame := make([]byte, 2+len(packet))
	binary.BigEndian.PutUint16(frame, uint16(len(packet)))
	copy(frame[2:], packet)
	select {
	case c.outbox <- frame:
	default: // see maxCarried
	}
}

func (c *tcpCarrier) write(done <-chan struct{}) {
	for {
		select {
		case frame := <-c.outbox:
			if _, err := c.conn.Write(frame); err != nil {
				return
			}
		case <-done:
			return
		}
	}
}

// hangUp makes serveTCP return, which closes the connection. Closing it here would wait for that reader.
func (c *tcpCarrier) hangUp() { _ = c.conn.SetDeadline(time.Now()) }
