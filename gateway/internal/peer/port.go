// Package peer is the WebRTC side of a browser's connection: one microphone in,
// and a number of audio slots out. Only the server makes offers.
//
// It joins pion's STUN, DTLS and SRTP itself. A webrtc.PeerConnection keeps its
// keys and its socket to itself, so its packets could not be sent in batches.
package peer

import (
	"crypto/tls"
	"errors"
	"maps"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/dtls/v3/pkg/crypto/selfsign"
	"github.com/pion/logging"

	"github.com/talkburst/talkburst/gateway/internal/udp"
	"github.com/talkburst/talkburst/internal/network/listen"
)

const (
	maxCandidates = 16
	// addressLife is how long the machine's addresses are taken to stay the same.
	addressLife = 5 * time.Second
	// renewBefore is how long before it expires the DTLS certificate is replaced.
	renewBefore = 7 * 24 * time.Hour
)

// noLogs turns off pion's logs, which strangers could fill.
var noLogs = &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled}

// Config says where a Port listens.
type Config struct {
	// Addr is for UDP and TCP. With no host, it is on every address that the machine has or gets.
	Addr string
	// Public, if valid, is offered too: an address that is forwarded here, port for port.
	Public netip.Addr
	TURN   TURN
}

// Port is the one port that all peers share.
type Port struct {
	public    netip.Addr
	udp       *udp.Socket
	tcp       *listen.Listener
	turn      *turnServer // or nil
	senders   []*sender
	peersMade atomic.Uint64
	strain    strain
	closing   chan struct{}
	running   sync.WaitGroup

	mu     sync.RWMutex     // taken after a peer's
	peers  map[string]*Peer // by our ufrag
	routes map[path]*route

	offerMu     sync.Mutex // for what goes into offers, and is renewed now and then
	addresses   []netip.Addr
	addressesAt time.Time // when they were read
	cert        *tls.Certificate
}

// Listen opens the port.
func Listen(config Config) (*Port, error) {
	conn, tcp, err := listen.Both(config.Addr, connectTimeout)
	if err != nil {
		return nil, listen.Explain("media", config.Addr, err)
	}
	p := &Port{
		public:  config.Public.Unmap(),
		tcp:     tcp,
		closing: make(chan struct{}),
		peers:   make(map[string]*Peer),
		routes:  make(map[path]*route),
	}
	p.udp, err = udp.New(conn)
	if err != nil {
		return nil, errors.Join(err, conn.Close(), tcp.Close())
	}
	p.turn, err = listenTURN(p, config.TURN)
	if err != nil {
		return nil, errors.Join(err, conn.Close(), tcp.Close())
	}
	for range runtime.GOMAXPROCS(0) {
		s := newSender(p.udp)
		p.senders = append(p.senders, s)
		p.running.Go(func() { s.run(p.closing) })
	}
	p.running.Go(func() {
		p.udp.Serve(func(packet []byte, local netip.Addr, remote netip.AddrPort) {
			p.receive(packet, path{local: local, remote: remote})
		})
	})
	p.running.Go(p.acceptTCP)
	p.running.Go(p.watchPeers)
	return p, nil
}

// Addr returns the address that the port was opened on.
func (p *Port) Addr() netip.AddrPort { return p.udp.Addr() }

// candidates returns the addresses that browsers are told to try, best first.
func (p *Port) candidates() []netip.Addr {
	p.offerMu.Lock()
	defer p.offerMu.Unlock()
	if time.Since(p.addressesAt) <= addressLife {
		return p.addresses
	}
	own := listen.Addresses(p.Addr().Addr())
	p.addresses = own[:min(len(own), maxCandidates-1)] // leaves room for the public one
	p.addressesAt = time.Now()
	if p.public.IsValid() && !slices.Contains(p.addresses, p.public) {
		p.addresses = append(p.addresses, p.public)
	}
	return p.addresses
}

func (p *Port) certificate() (*tls.Certificate, error) {
	p.offerMu.Lock()
	defer p.offerMu.Unlock()
	if p.cert == nil || time.Until(p.cert.Leaf.NotAfter) < renewBefore {
		fresh, err := selfsign.GenerateSelfSigned()
		if err != nil {
			return nil, err
		}
		p.cert = &fresh
	}
	return p.cert, nil
}

// receive tells the protocols apart (RFC 7983), and returns the path's route, if it is a peer's.
// Until a check has shown the peer's password, nothing is remembered and nothing is answered.
func (p *Port) receive(packet []byte, from path) *route {
	if isSTUN(packet) {
		p.receiveSTUN(packet, from)
	}
	r := p.route(from)
	if r == nil {
		return nil
	}
	switch {
	case isDTLS(packet):
		r.peer.receiveDTLS(packet)
	case isRTCP(packet):
		r.peer.microphone.receiveRTCP(packet)
	case isRTP(packet):
		r.peer.microphone.receive(packet)
	}
	return r
}

func isSTUN(packet []byte) bool { return len(packet) > 0 && packet[0] <= 3 }

func isDTLS(packet []byte) bool { return len(packet) >= 2 && packet[0] >= 20 && packet[0] <= 63 }

func isRTP(packet []byte) bool { return len(packet) >= 2 && packet[0]>>6 == rtpVersion }

// isRTCP tells RTCP from RTP (RFC 5761 section 4).
func isRTCP(packet []byte) bool { return isRTP(packet) && packet[1] >= 192 && packet[1] <= 223 }

func (p *Port) route(by path) *route {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return p.routes[by]
}

func (p *Port) peer(ufrag string) *Peer {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return p.peers[ufrag]
}

// watchPeers keeps time for every peer, so that none needs a timer. It takes
// them a few at a time, as speech that comes meanwhile may have to wait.
func (p *Port) watchPeers() {
	batch := p.udp.NewBatch()
	var peers []*Peer
	for {
		start := time.Now()
		p.mu.RLock()
		peers = slices.AppendSeq(peers[:0], maps.Values(p.peers))
		p.mu.RUnlock()
		steps := min(1+len(peers)/sweepStep, maxSweepSteps)
		for step := range steps {
			due := start.Add(sweepInterval * time.Duration(step+1) / time.Duration(steps))
			select {
			case <-p.closing:
				return
			case <-time.After(time.Until(due)):
			}
			now := time.Now()
			p.strain.noteTimer(now, due)
			from, to := len(peers)*step/steps, len(peers)*(step+1)/steps
			for _, peer := range peers[from:to] {
				peer.tick(now, batch)
			}
			batch.Flush()
		}
		clear(peers)
	}
}

// Packets returns how many packets of speech have been sent, and how many were
// dropped because the machine or its network could not keep up.
func (p *Port) Packets() (sent, dropped uint64) {
	for _, s := range p.senders {
		sent += s.sent.Load()
		dropped += s.dropped.Load()
	}
	return sent, dropped
}

// Close frees the port. Close its peers first.
func (p *Port) Close() error {
	close(p.closing)
	err := errors.Join(p.udp.Close(), p.tcp.Close(), p.turn.close())
	p.running.Wait()
	return err
}
