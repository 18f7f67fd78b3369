package peer

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pion/stun/v4"

	"github.com/talkburst/talkburst/gateway/internal/udp"
)

// The server is a lite agent (RFC 8445): the browser finds the paths and picks
// one. Unlike most, it also sends checks. Nothing else goes down a path until
// that has answered one, and an answer proves both directions.
const (
	checkInterval = time.Second
	retryInterval = 150 * time.Millisecond
	// patience is the silence after which the peer's other paths are tried.
	patience = 1500 * time.Millisecond
	// pathTimeout is the silence after which the peer is down. It delays the
	// start of the still-alive count, so it is short.
	pathTimeout    = 3 * time.Second
	connectTimeout = 8 * time.Second
	// sweepInterval is out of step with speech, or checks could hold up every fifth packet of a burst.
	sweepInterval = 97 * time.Millisecond
	// A sweep is made in steps of so many peers, or of more if there are thousands.
	sweepStep, maxSweepSteps = 128, 32
	maxRoutes                = 32
	// maxUnanswered limits the checks to a path that is not in use, as its source may be forged.
	maxUnanswered = 10
)

type credentials struct {
	ufrag    string
	password stun.MessageIntegrity
}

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
	peer *Peer

	// These change, under the peer's lock.
	priority    uint32
	nominated   bool
	unanswered  int                          // checks, since the browser last used it
	transaction [stun.TransactionIDSize]byte // of our check
	check       []byte                       // nil once answered
}

// agent is a peer's ICE state.
type agent struct {
	answer    *answer
	routes    []*route // the one that the browser last used comes last
	deadline  time.Time
	nextCheck time.Time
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

func (r *route) forget() {
	port := r.peer.port
	port.mu.Lock()
	current := port.routes[r.path] == r
	if current {
		delete(port.routes, r.path)
	}
	port.mu.Unlock()
	if s, ok := r.via.(*stream); ok && current {
		s.hangUp()
	}
}

// messages spares the collector, whose cycles are what delays speech most.
var messages = sync.Pool{New: func() any { return stun.New() }}

func (p *Port) receiveSTUN(packet []byte, from path) {
	m := messages.Get().(*stun.Message)
	defer messages.Put(m)
	m.Raw = append(m.Raw[:0], packet...)
	if m.Decode() != nil {
		return
	}
	switch m.Type {
	case stun.BindingRequest:
		username, _ := m.Get(stun.AttrUsername)
		ufrag, _, _ := bytes.Cut(username, []byte(":"))
		if peer := p.peer(string(ufrag)); peer != nil && peer.local.password.Check(m) == nil {
			peer.checked(m, from)
		}
	case stun.BindingSuccess:
		if r := p.route(from); r != nil {
			r.peer.answered(m, r)
		}
	}
}

// checked answers the browser's check, which may come before its SDP does.
func (p *Peer) checked(request *stun.Message, from path) {
	p.mu.Lock()
	defer p.mu.Unlock()
	r := p.routeFor(from)
	if r == nil {
		return
	}
	if priority, _ := request.Get(stun.AttrPriority); len(priority) == 4 {
		r.priority = binary.BigEndian.Uint32(priority)
	}
	r.nominated, r.unanswered = r.nominated || request.Contains(stun.AttrUseCandidate), 0
	response := messages.Get().(*stun.Message)
	defer messages.Put(response)
	source := &stun.XORMappedAddress{IP: from.remote.Addr().Unmap().AsSlice(), Port: int(from.remote.Port())}
	if response.Build(request, stun.BindingSuccess, source, p.local.password, stun.Fingerprint) == nil {
		r.send(response.Raw)
	}
	if p.answer != nil && r != p.selected.Load() && (p.wants(time.Now(), r) || request.Contains(stun.AttrUseCandidate) && p.prefers(r)) {
		r.send(p.checkFor(r))
	}
}

// routeFor finds or adds a route. It returns nil if the path is not to be had.
func (p *Peer) routeFor(from path) *route {
	port := p.port
	port.mu.Lock()
	r := port.routes[from]
	switch {
	case p.State() == Down, r != nil && r.peer != p && r == r.peer.selected.Load(): // a forged source must not cut someone off
		port.mu.Unlock()
		return nil
	case r == nil || r.peer != p:
		r = &route{path: from, target: udp.NewTarget(from.local, from.remote), peer: p}
		port.routes[from] = r
	}
	port.mu.Unlock()

	p.routes = append(slices.DeleteFunc(p.routes, func(other *route) bool { return other.path == from }), r)
	if len(p.routes) > maxRoutes {
		oldest := slices.IndexFunc(p.routes, func(other *route) bool { return other != p.selected.Load() })
		p.routes[oldest].forget()
		p.routes = slices.Delete(p.routes, oldest, oldest+1)
	}
	return r
}

// adrift says that no path is known to work, so that any will do.
func (p *Peer) adrift(now time.Time) bool {
	return p.selected.Load() == nil || p.State() == Up && p.deadline.Sub(now) < pathTimeout-patience
}

// prefers follows the browser's choice. Firefox nominates every path that works, and means the best.
func (p *Peer) prefers(r *route) bool {
	selected := p.selected.Load()
	return r.nominated && (!selected.nominated || r.priority >= selected.priority)
}

// wants says that a route would be better than the selected one, if it answered.
func (p *Peer) wants(now time.Time, r *route) bool {
	selected := p.selected.Load()
	return p.adrift(now) || p.prefers(r) && (!selected.nominated || r.priority > selected.priority)
}

// checkFor returns a route's check. It stays the same until it is answered, however late.
func (p *Peer) checkFor(r *route) []byte {
	if r.unanswered++; r.check == nil {
		m := stun.MustBuild(stun.TransactionID, stun.BindingRequest, stun.NewUsername(p.answer.ufrag+":"+p.local.ufrag),
			stun.RawAttribute{Type: stun.AttrICEControlled, Value: []byte(p.local.ufrag[:8])},
			stun.RawAttribute{Type: stun.AttrPriority, Value: binary.BigEndian.AppendUint32(nil, priority(reflexivePreference, 0))},
			p.answer.password, stun.Fingerprint)
		r.transaction, r.check = m.TransactionID, m.Raw
	}
	return r.check
}

func (p *Peer) startChecks(a *answer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answer = a
	for _, r := range p.routes {
		r.send(p.checkFor(r))
	}
}

func (p *Peer) answered(response *stun.Message, r *route) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.check == nil || response.TransactionID != r.transaction || p.answer.password.Check(response) != nil || p.State() == Down {
		return
	}
	r.check, r.unanswered = nil, 0
	now, selected := time.Now(), p.selected.Load()
	if r != selected && !p.adrift(now) && !p.prefers(r) {
		return
	}
	p.selected.Store(r)
	// The jitter spreads the checks of a fleet that connected at once.
	if p.nextCheck = now.Add(checkInterval - rand.N(2*sweepInterval)); p.State() == Up {
		p.deadline = now.Add(pathTimeout)
	}
	if selected == nil {
		p.deadline = now.Add(connectTimeout) // on a slow link, finding the path may have used it up
		p.port.running.Go(p.secure)
	}
}

// tick sends the checks that are due, and ends a peer whose time is up.
func (p *Peer) tick(now time.Time, batch *udp.Batch) {
	p.mu.Lock()
	expired := now.After(p.deadline)
	if !expired && p.answer != nil && !now.Before(p.nextCheck) {
		p.nextCheck = now.Add(retryInterval)
		for _, r := range p.routes {
			if r == p.selected.Load() || r.unanswered < maxUnanswered && p.wants(now, r) {
				r.queue(append(batch.Buffer(), p.checkFor(r)...), batch)
			}
		}
	}
	p.mu.Unlock()
	if expired {
		p.Close()
	}
}
