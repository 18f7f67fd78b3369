// Package udp moves many datagrams with one system call, and answers from the
// address that was called. Outside Linux it does neither, and still works.
package udp

import (
	"net"
	"net/netip"
	"sync"

	"github.com/talkburst/talkburst/internal/network/dscp"
)

const (
	// MaxDatagram has room for 200 ms of G.711, with headers.
	MaxDatagram = 2100
	// typicalDatagram has room for 20 ms of speech, with headers.
	typicalDatagram = 256
	// batchSize spreads the cost of the call, without keeping the first listener waiting for the last.
	batchSize = 32
	// bufferSize holds a packet for each of a few thousand listeners. The system may allow less.
	bufferSize = 4 << 20
)

// Socket is a UDP socket for voice. It is safe for concurrent use.
type Socket struct {
	conn  *net.UDPConn
	spare sync.Pool // of batches, for Send
	systemSocket
}

// New takes over conn.
func New(conn *net.UDPConn) (*Socket, error) {
	// The socket works with smaller buffers too.
	_ = conn.SetReadBuffer(bufferSize)
	_ = conn.SetWriteBuffer(bufferSize)
	dscp.Voice(conn)
	s := &Socket{conn: conn}
	s.spare.New = func() any { return s.NewBatch() }
	return s, s.prepare()
}

// Addr returns the address that the socket is bound to.
func (s *Socket) Addr() netip.AddrPort { return s.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// Close ends Serve.
func (s *Socket) Close() error { return s.conn.Close() }

// Receiver takes a datagram, which it must not keep. local is the address that
// was called, or zero if there is no choice of one.
type Receiver func(packet []byte, local netip.Addr, remote netip.AddrPort)

// Send sends one datagram. Loss is for the protocols to mend.
func (s *Socket) Send(packet []byte, to *Target) {
	if len(packet) > MaxDatagram {
		return
	}
	b := s.spare.Get().(*Batch)
	defer s.spare.Put(b)
	b.Add(append(b.Buffer(), packet...), to)
	b.Flush()
}

// Batch gathers datagrams. It belongs to one goroutine; any number may share a socket.
type Batch struct {
	socket *Socket
	space  []byte // the queued datagrams, end to end
	count  int
	systemBatch
}

// NewBatch returns an empty batch.
func (s *Socket) NewBatch() *Batch {
	b := &Batch{socket: s, space: make([]byte, 0, batchSize*typicalDatagram+MaxDatagram)}
	b.init()
	return b
}

// Buffer returns an empty slice with room for MaxDatagram, in which to build the next datagram.
func (b *Batch) Buffer() []byte { return b.space[len(b.space):] }

// Add queues a datagram that was built in Buffer, and sends the batch if that fills it.
func (b *Batch) Add(packet []byte, to *Target) {
	b.space = b.space[:len(b.space)+len(packet)]
	b.put(packet, to)
	b.count++
	if b.count == batchSize || cap(b.Buffer()) < MaxDatagram {
		b.Flush()
	}
}

// Flush sends what is queued. It waits only if the network cannot take it yet.
func (b *Batch) Flush() {
	if b.count > 0 {
		b.send()
	}
	b.space = b.space[:0]
	b.count = 0
}
