package peer

import (
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/srtp/v3"
	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/gateway/internal/uplink"
	"github.com/talkburst/talkburst/pocserver/media"
)

// MaxSlots is how many calls one peer can play at once.
const MaxSlots = 32

// State is the state of a peer's media path.
type State uint32

// A peer goes from Connecting to Up to Down, and never back. It stays Up through a gap, which its Status shows.
const (
	Connecting State = iota
	Up
	Down
)

// Peer is one WebRTC connection. Offer and Answer belong to one goroutine; the
// other methods are safe for concurrent use.
type Peer struct {
	// What each packet of speech needs comes first, to share a cache line.
	sender   *sender
	state    atomic.Uint32
	repair   atomic.Uint32 // 0 on a clean link; else 1, and 1 more for each copy of a packet
	selected atomic.Pointer[route]
	sentAt   atomic.Int64                   // when speech last went to the browser, roughly, as time since born
	out      *srtp.Context                  // set before Up; then the sender's
	slots    [MaxSlots]atomic.Pointer[slot] // those that the browser has accepted

	port        *Port
	owner       Owner
	born        time.Time
	local       credentials // our side of ICE
	candidates  []netip.Addr
	certificate *tls.Certificate
	dtls        *recordPipe
	datagrams   datagrams
	microphone  microphone
	takesRED    atomic.Bool

	// Only the goroutine of Offer and Answer touches these.
	offered      []*slot
	offers       int
	awaitsAnswer bool

	mu sync.Mutex
	agent
	watch
	relays []*relay // its TURN allocations
}

// Owner is what a peer reports to. The functions run on other goroutines, and must not block.
type Owner struct {
	// Speech gets the microphone's packets, repaired.
	Speech func(uplink.Frame)
	// Datagram gets the messages on the data channel, and must not keep them. With nil, none is offered.
	Datagram func([]byte)
	// Changed hints that Status should be read again.
	Changed func()
}

// New returns a peer with no slots yet.
func (p *Port) New(owner Owner) (*Peer, error) {
	certificate, err := p.certificate()
	if err != nil {
		return nil, err
	}
	peer := &Peer{
		sender:      p.senders[p.peersMade.Add(1)%uint64(len(p.senders))], // each in turn
		port:        p,
		owner:       owner,
		born:        time.Now(),
		local:       credentials{ufrag: rand.Text()[:16], password: []byte(rand.Text())},
		candidates:  p.candidates(),
		certificate: certificate,
		agent:       agent{deadline: time.Now().Add(connectTimeout)},
		watch:       watch{interval: checkInterval},
	}
	peer.dtls = newRecordPipe(peer)
	peer.microphone.peer = peer
	peer.microphone.requests = rate.NewLimiter(requestRate, requestRate)
	peer.datagrams.peer = peer
	p.mu.Lock()
	defer p.mu.Unlock()
	p.peers[peer.local.ufrag] = peer
	return peer, nil
}

// State returns the state of the media path.
func (p *Peer) State() State { return State(p.state.Load()) }

// Offer grows the peer to n slots, and returns the SDP that says so. It returns
// "" if there are enough already, or an earlier offer is still unanswered.
func (p *Peer) Offer(n int) string {
	n = min(n, MaxSlots)
	if n <= len(p.offered) || p.awaitsAnswer {
		return ""
	}
	for len(p.offered) < n {
		p.offered = append(p.offered, newSlot(p.offered))
	}
	p.offers++
	p.awaitsAnswer = true
	return p.describe()
}

// Unanswered returns the offer that waits for its answer, or "".
func (p *Peer) Unanswered() string {
	if !p.awaitsAnswer {
		return ""
	}
	return p.describe()
}

// Answer takes the browser's SDP. Its candidates are ignored, so that nobody
// can make the server send to an address that has not called it first.
func (p *Peer) Answer(sdp string) error {
	if !p.awaitsAnswer {
		return errors.New("no offer is waiting for an answer")
	}
	a, err := parseAnswer(sdp, len(p.mids()))
	if err != nil {
		return fmt.Errorf("the SDP answer was refused: %w", err)
	}
	p.awaitsAnswer = false
	for i, s := range p.offered {
		p.slots[i].Store(s)
	}
	if p.offers == 1 {
		p.takesRED.Store(a.red)
		p.startChecks(a)
	}
	return nil
}

// Send plays a packet in a slot, and never waits. It is dropped if the slot is not ready.
func (p *Peer) Send(slot int, packet media.Packet) {
	if s := p.slots[slot].Load(); s != nil && p.State() == Up {
		p.sender.add(job{peer: p, slot: s, packet: packet})
	}
}

// Close ends the connection, and frees all that it holds.
func (p *Peer) Close() {
	if State(p.state.Swap(uint32(Down))) == Down {
		return
	}
	p.mu.Lock()
	p.port.mu.Lock()
	delete(p.port.peers, p.local.ufrag)
	p.port.mu.Unlock()
	routes, relays := p.routes, p.relays
	p.routes = nil
	p.relays = nil
	p.mu.Unlock()

	for _, r := range routes {
		r.forget()
	}
	for _, r := range relays {
		r.Close()
	}
	p.dtls.Close()
	p.microphone.close()
	p.owner.Changed()
}
