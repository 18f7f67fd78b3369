package peer

import (
	"bufio"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"net"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/udp"
)

// maxTURNFrame has room for a packet inside a Send indication.
const maxTURNFrame = udp.MaxDatagram + 100

// turnListener makes connections safe to give to pion's TURN server.
type turnListener struct {
	net.Listener
	tls *tls.Config // or nil
}

func (l turnListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	if tune(conn); l.tls != nil {
		conn = tls.Server(conn, l.tls)
	}
	return &turnStream{conn, bufio.NewReaderSize(conn, maxTURNFrame)}, nil
}

type turnStream struct {
	net.Conn
	reader *bufio.Reader
}

// Read returns whole frames. pion calls itself again for each part of one, so a
// stranger who sent single bytes could grow its stack to megabytes.
func (s *turnStream) Read(b []byte) (int, error) {
	header, err := s.reader.Peek(4)
	if err != nil {
		return 0, err
	}
	size := 20 + int(binary.BigEndian.Uint16(header[2:])) // STUN
	if header[0]>>6 != 0 {
		size = (size - 16 + 3) &^ 3 // ChannelData, which is padded
	}
	frame, err := s.reader.Peek(size)
	if err != nil || size > len(b) {
		return 0, errors.New("a TURN frame is too large, or cut short")
	}
	return s.reader.Discard(copy(b, frame))
}

// Write gives up on a browser that has stopped reading, or its allocation would outlive its peer.
func (s *turnStream) Write(b []byte) (int, error) {
	_ = s.SetWriteDeadline(time.Now().Add(pathTimeout)) // the write reports a dead one
	n, err := s.Conn.Write(b)
	if err != nil {
		s.Close()
	}
	return n, err
}
