package peer

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// maxRelays allows for each of three ways to the TURN server, from a few interfaces.
const maxRelays = 12

// maxRelayed is the largest packet that pion relays whole.
const maxRelayed = 1600

// A relay's address is never sent to, so it is one that nothing can have (RFC 7600, RFC 6666).
var (
	nowhere4 = netip.MustParseAddr("192.0.0.8")
	nowhere6 = netip.MustParseAddr("100::1")
)

// firstRelayPort starts the range that TURN allocates from.
const firstRelayPort = 49152

// relay is one TURN allocation: a net.PacketConn to the TURN server, and a carrier to the port.
type relay struct {
	peer      *Peer
	addr      netip.AddrPort
	overUDP   atomic.Bool // the browser reaches the TURN server by UDP
	outbox    chan relayed
	closed    chan struct{}
	closeOnce sync.Once
}

type relayed struct {
	packet []byte
	from   netip.Addr
}

func (p *Peer) newRelay(ipv6 bool) (*relay, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.State() == Down || len(p.relays) == maxRelays {
		return nil, errors.New("the peer can have no more allocations")
	}
	ip := nowhere4
	if ipv6 {
		ip = nowhere6
	}
	r := &relay{
		peer:   p,
		addr:   netip.AddrPortFrom(ip, uint16(firstRelayPort+len(p.relays))),
		outbox: make(chan relayed, maxCarried),
		closed: make(chan struct{}),
	}
	p.relays = append(p.relays, r)
	return r, nil
}

// noteRelayOverUDP marks the allocation that has an address.
func (p *Peer) noteRelayOverUDP(addr net.Addr) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range p.relays {
		if r.LocalAddr().String() == addr.String() {
			r.overUDP.Store(true)
		}
	}
}

func (r *relay) carry(packet []byte, from netip.Addr) {
	if len(packet) > maxRelayed {
		return
	}
	select {
	case r.outbox <- relayed{bytes.Clone(packet), from}:
	default: // see maxCarried
	}
}

func (r *relay) Close() error {
	r.closeOnce.Do(func() { close(r.closed) })
	return nil
}

// ReadFrom returns what the port has for the browser.
func (r *relay) ReadFrom(b []byte) (int, net.Addr, error) {
	select {
	case next := <-r.outbox:
		from := netip.AddrPortFrom(next.from, r.peer.port.Addr().Port())
		return copy(b, next.packet), net.UDPAddrFromAddrPort(from), nil
	case <-r.closed:
		return 0, nil, net.ErrClosed
	}
}

// WriteTo takes what the browser has for the port.
func (r *relay) WriteTo(b []byte, addr net.Addr) (int, error) {
	to, port := addr.(*net.UDPAddr).AddrPort(), r.peer.port
	if to.Port() != port.Addr().Port() || !slices.Contains(r.peer.candidates, to.Addr().Unmap()) {
		return 0, errors.New("only the media port can be reached")
	}
	port.receive(b, path{via: r, local: to.Addr().Unmap(), remote: r.addr})
	return len(b), nil
}

func (r *relay) LocalAddr() net.Addr            { return net.UDPAddrFromAddrPort(r.addr) }
func (*relay) SetDeadline(time.Time) error      { return errors.ErrUnsupported }
func (*relay) SetReadDeadline(time.Time) error  { return errors.ErrUnsupported }
func (*relay) SetWriteDeadline(time.Time) error { return errors.ErrUnsupported }
