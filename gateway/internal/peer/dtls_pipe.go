package peer

import (
	"bytes"
	"net"
	"os"
	"sync"
	"time"

	"github.com/pion/dtls/v3/pkg/protocol"
	"github.com/pion/transport/v5/deadline"
)

// maxRecords is how many DTLS datagrams may wait: a few flights.
const maxRecords = 16

// recordPipe is the net.PacketConn that DTLS runs over: whichever route is selected.
type recordPipe struct {
	peer     *Peer
	records  chan []byte
	deadline *deadline.Deadline
	closed   chan struct{}

	mu         sync.Mutex
	isClosed   bool
	lastFlight [][]byte // kept if we are the DTLS server, whose flight ends the handshake
}

func newRecordPipe(p *Peer) *recordPipe {
	return &recordPipe{peer: p, records: make(chan []byte, maxRecords), deadline: deadline.New(), closed: make(chan struct{})}
}

// deliver takes a datagram from the browser.
func (c *recordPipe) deliver(packet []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.isClosed {
		select {
		case c.records <- bytes.Clone(packet):
		default: // DTLS repeats itself
		}
		return
	}
	// A browser that is still in the handshake never got our last flight (RFC 6347 section 4.2.4).
	if protocol.ContentType(packet[0]) == protocol.ContentTypeHandshake {
		for _, record := range c.lastFlight {
			c.peer.selected.Load().send(record)
		}
	}
}

func (c *recordPipe) ReadFrom(b []byte) (int, net.Addr, error) {
	select {
	case record := <-c.records:
		return copy(b, record), c.LocalAddr(), nil
	case <-c.deadline.Done():
		return 0, nil, os.ErrDeadlineExceeded
	case <-c.closed:
		return 0, nil, net.ErrClosed
	}
}

func (c *recordPipe) WriteTo(b []byte, _ net.Addr) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.isClosed {
		return 0, net.ErrClosed
	}
	if protocol.ContentType(b[0]) == protocol.ContentTypeChangeCipherSpec && !c.peer.answer.passive {
		c.lastFlight = [][]byte{bytes.Clone(b)}
	} else if c.lastFlight != nil {
		c.lastFlight = append(c.lastFlight, bytes.Clone(b))
	}
	c.peer.selected.Load().send(b)
	return len(b), nil
}

func (c *recordPipe) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.isClosed {
		c.isClosed = true
		close(c.closed)
	}
	return nil
}

func (c *recordPipe) SetReadDeadline(t time.Time) error {
	c.deadline.Set(t)
	return nil
}

func (c *recordPipe) SetDeadline(t time.Time) error  { return c.SetReadDeadline(t) }
func (*recordPipe) SetWriteDeadline(time.Time) error { return nil }
func (*recordPipe) LocalAddr() net.Addr              { return &net.UDPAddr{} }
