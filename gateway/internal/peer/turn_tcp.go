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
	tuneForSpeech(conn)
	if l.tls != nil {
		conn = tls.Server(conn, l.tls)
	}
	return &turnConn{Conn: conn, reader: bufio.NewReaderSize(conn, maxTURNFrame)}, nil
}

// turnConn is a browser's TCP or TLS connection to the TURN server.
type turnConn struct {
	net.Conn
	reader *bufio.Reader
}

// Read returns whole frames. pion calls itself again for each part of one, so a
// stranger who sent single bytes could grow its stack to megabytes.
func (c *turnConn) Read(b []byte) (int, error) {
	header, err := c.reader.Peek(4)
	if err != nil {
		return 0, err
	}
	size := turnFrameSize(header)
	frame, err := c.reader.Peek(size)
	if err != nil || size > len(b) {
		return 0, errors.New("a TURN frame is too large, or cut short")
	}
	return c.reader.Discard(copy(b, frame))
}

// turnFrameSize returns the size of the frame that starts with these four bytes.
func turnFrameSize(header []byte) int {
	length := int(binary.BigEndian.Uint16(header[2:]))
	if header[0]>>6 == 0 {
		return 20 + length // a STUN message
	}
	return (4 + length + 3) &^ 3 // ChannelData, which is padded to a multiple of 4
}

// Write gives up on a browser that has stopped reading, or its allocation would outlive its peer.
func (c *turnConn) Write(b []byte) (int, error) {
	_ = c.SetWriteDeadline(time.Now().Add(connectTimeout)) // if the connection is dead, the write says so
	n, err := c.Conn.Write(b)
	if err != nil {
		c.Close()
	}
	return n, err
}
