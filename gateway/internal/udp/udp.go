// Package udp sends many datagrams with one system call, each from the address
// that its receiver called. Outside Linux it does neither, and still works.
package udp

import (
	"errors"
	"net"
	"net/netip"

	"github.com/talkburst/talkburst/internal/dscp"
)

const (
	// MaxDatagram has room for 200 ms of G.711, with headers.
	MaxDatagram = 2100
	// batchSize spreads the cost of the call, without keeping the first listener waiting for the last.
	batchSize = 32
	// bufferSize holds a packet for each of a few thousand listeners. The system may allow less.
	bufferSize = 4 << 20
)

// Socket is a UDP socket for voice. It is safe for concurrent use.
type Socket struct {
	conn *net.UDPConn
	system
}

// New takes over conn.
func New(conn *net.UDPConn) (*Socket, error) {
	_, _ = conn.SetReadBuffer(bufferSize), conn.SetWriteBuffer(bufferSize)
	dscp.Voice(conn)
	s := &Socket{conn: conn}
	return s, s.prepare()
}

// Addr returns the address that the socket is bound to.
func (s *Socket) Addr() netip.AddrPort { return s.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// Close ends Serve.
func (s *Socket) Close() error { return s.conn.Close() }

// Serve passes on each datagram until the socket is closed. receive must not keep
// it. local is the address that was called, or zero if there is no choice of one.
func (s *Socket) Serve(receive func(packet []byte, local netip.Addr, remote netip.AddrPort)) {
	packet, control := make([]byte, MaxDatagram), make([]byte, 64)
	for {
		n, controlSize, _, remote, err := s.conn.ReadMsgUDPAddrPort(packet, control)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err == nil {
			receive(packet[:n], destination(control[:controlSize]), remote)
		}
	}
}

// Target is a receiver, in the form that the system wants.
type Target struct {
	remote  netip.AddrPort
	control []byte
	name    name
}

// Target returns the way back to the sender of a datagram, given the addresses from Serve.
func (s *Socket) Target(local netip.Addr, remote netip.AddrPort) Target {
	return Target{remote, source(local), nameOf(remote)}
}

// Send sends one datagram. Loss is for the protocols to mend.
func (s *Socket) Send(packet []byte, to *Target) {
	_, _, _ = s.conn.WriteMsgUDPAddrPort(packet, to.control, to.remote)
}

// Batch gathers datagrams. It belongs to one goroutine; any number may share a socket.
type Batch struct {
	socket *Socket
	space  []byte
	count  int
	queue
}

// NewBatch returns an empty batch.
func (s *Socket) NewBatch() *Batch {
	b := &Batch{socket: s, space: make([]byte, 0, batchSize*256+MaxDatagram)}
	b.init()
	return b
}

// Buffer returns an empty slice with room for MaxDatagram, in which to build the next datagram.
func (b *Batch) Buffer() []byte { return b.space[len(b.space):] }

// Add queues a datagram that was built in Buffer, and sends the batch if that fills it.
func (b *Batch) Add(packet []byte, to *Target) {
	b.space = b.space[:len(b.space)+len(packet)]
	b.put(packet, to)
	if b.count++; b.count == batchSize || cap(b.Buffer()) < MaxDatagram {
		b.Flush()
	}
}

// Flush sends what is queued. It waits only if the network cannot take it yet.
func (b *Batch) Flush() {
	if b.count > 0 {
		b.send()
	}
	b.space, b.count = b.space[:0], 0
}
