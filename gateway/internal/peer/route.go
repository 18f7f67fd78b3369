package peer

import (
	"crypto/rand"
	"net/netip"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/udp"
)

// maxRoutes limits one peer's routes. The one that has been unused for longest makes way.
const maxRoutes = 32

// path is a way between a browser and the port.
type path struct {
	via    carrier // nil for UDP
	local  netip.Addr
	remote netip.AddrPort
}

// carrier is a TCP connection, or an allocation of the TURN server.
type carrier interface {
	// carry copies a packet, and never waits.
	carry(packet []byte, from netip.Addr)
}

// route is a path on which a peer's password has been shown.
type route struct {
	target udp.Target
	path
	peer   *Peer
	secret [16]byte // from which the ids of our checks are made

	// These change, under the peer's lock.
	priority     uint32
	nominated    bool
	unanswered   int       // checks, since the browser last used it
	lastAnswered time.Time // when the latest check that it has answered was sent
}

// rank is higher for a better carrier. On TCP, one lost packet holds up all that follow.
func (r *route) rank() int {
	switch via := r.via.(type) {
	case nil:
		return 3
	case *relay:
		if via.overUDP.Load() {
			return 2
		}
		return 0
	}
	return 1
}

func (r *route) send(packet []byte) {
	if r.via != nil {
		r.via.carry(packet, r.local)
	} else {
		r.peer.port.udp.Send(packet, &r.target)
	}
}

// queue is send for a packet that was built in the batch's buffer.
func (r *route) queue(packet []byte, batch *udp.Batch) {
	if r.via != nil {
		r.via.carry(packet, r.local)
	} else {
		batch.Add(packet, &r.target)
	}
}

// forget takes the route off the port, unless another has replaced it.
func (r *route) forget() {
	port := r.peer.port
	port.mu.Lock()
	current := port.routes[r.path] == r
	if current {
		delete(port.routes, r.path)
	}
	port.mu.Unlock()
	if c, ok := r.via.(*tcpCarrier); ok && current {
		c.hangUp()
	}
}

// routeFor finds or adds a route, and marks it as the latest used. It returns
// nil if the peer cannot have the path. It needs the peer's lock.
func (p *Peer) routeFor(from path) *route {
	r := p.port.claim(from, p)
	if r == nil {
		return nil
	}
	p.routes = slices.DeleteFunc(p.routes, func(other *route) bool { return other.path == from })
	p.routes = append(p.routes, r)
	if len(p.routes) > maxRoutes {
		oldest := slices.IndexFunc(p.routes, func(other *route) bool { return other != p.selected.Load() })
		p.routes[oldest].forget()
		p.routes = slices.Delete(p.routes, oldest, oldest+1)
	}
	return r
}

// claim makes a path lead to a peer, and returns its route, or nil if it cannot.
func (p *Port) claim(from path, peer *Peer) *route {
	p.mu.Lock()
	defer p.mu.Unlock()
	if peer.State() == Down {
		return nil
	}
	r := p.routes[from]
	if r != nil && r.peer == peer {
		return r
	}
	if r != nil && r == r.peer.selected.Load() {
		return nil // another peer is using it, and a forged source must not cut them off
	}
	r = &route{path: from, target: udp.NewTarget(from.local, from.remote), peer: peer}
	rand.Read(r.secret[:])
	p.routes[from] = r
	return r
}
