//go:build !linux || portable

package udp

import (
	"errors"
	"net"
	"net/netip"
)

// Here a Socket and a Batch need nothing of the system, as each datagram is sent at once.
type (
	systemSocket struct{}
	systemBatch  struct{}
)

func (*Socket) prepare() error { return nil }

// Serve passes on each datagram until the socket is closed.
func (s *Socket) Serve(receive Receiver) {
	packet := make([]byte, MaxDatagram)
	for {
		n, remote, err := s.conn.ReadFromUDPAddrPort(packet)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			receive(packet[:n], netip.Addr{}, remote)
		}
	}
}

// Target is the way back to the sender of a datagram.
type Target struct{ remote netip.AddrPort }

// NewTarget takes the addresses that a Receiver was given.
func NewTarget(_ netip.Addr, remote netip.AddrPort) Target { return Target{remote} }

func (*Batch) init() {}
func (*Batch) send() {}

func (b *Batch) put(packet []byte, to *Target) {
	_, _ = b.socket.conn.WriteToUDPAddrPort(packet, to.remote)
}
