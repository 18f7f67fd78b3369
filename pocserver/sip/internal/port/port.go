// Package port holds the UDP sockets of one m= line, and knows where its peer is.
package port

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/talkburst/talkburst/internal/dscp"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
)

// maxDatagram has room for 200 ms of G.711.
const maxDatagram = 2048

// Range is where ports are opened.
type Range struct {
	IP          netip.Addr
	First, Last uint16
}

// Port is one line's sockets. It is safe for concurrent use.
type Port struct {
	conn, rtcp *net.UDPConn // rtcp is nil unless the line is RTP

	mu         sync.Mutex
	advertised netip.AddrPort
	signalling netip.Addr
	latched    netip.AddrPort
	sending    bool
	behindNAT  bool
	keys       [2]sdp.Crypto
	in, out    *srtp.Context
	// For out to work in, or it would allocate.
	header rtp.Header
	sealed []byte
}

// Open opens a port, and for RTP also the one above it, where peers send RTCP
// whatever they are told. receive gets each RTP or RTCP packet from the peer,
// decrypted, in memory of its own; or nil for one on that upper port, which is
// only good as a sign of life.
func (r Range) Open(isRTP bool, receive func([]byte)) (*Port, error) {
	listen := func(port uint16) (*net.UDPConn, error) {
		return net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(r.IP, port)))
	}
	first := int(r.First) + int(r.First)%2
	pairs := (int(r.Last) + 1 - first) / 2
	err := errors.New("the range holds no pair of ports")
	for i, start := 0, rand.IntN(max(pairs, 1)); i < min(pairs, 200); i++ {
		number, p := uint16(first+(start+i)%pairs*2), &Port{}
		if p.conn, err = listen(number); err != nil {
			continue
		}
		if isRTP {
			if p.rtcp, err = listen(number + 1); err != nil {
				p.conn.Close()
				continue
			}
			go p.read(p.rtcp, receive)
		}
		dscp.Voice(p.conn)
		go p.read(p.conn, receive)
		return p, nil
	}
	return nil, fmt.Errorf("no free media port from %d to %d: %w", r.First, r.Last, err)
}

// Addr returns the port's own address.
func (p *Port) Addr() netip.AddrPort { return p.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// Connect says what the peer's SDP says, and where its SIP comes from. Until
// then nothing is sent or received. ours is our key, if the line has SRTP.
func (p *Port) Connect(peer sdp.Media, signalling netip.Addr, ours sdp.Crypto) {
	addr := peer.Addr
	// An address that cannot be the peer's, seen from here, is one from behind its NAT.
	if ip := addr.Addr(); !ip.IsGlobalUnicast() && (!ip.IsLoopback() || !signalling.IsLoopback()) || ip.IsPrivate() && !signalling.IsPrivate() {
		addr = netip.AddrPortFrom(signalling, addr.Port())
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if addr != p.advertised || signalling != p.signalling {
		p.advertised, p.signalling, p.latched = addr, signalling, netip.AddrPort{}
	}
	p.sending, p.behindNAT = peer.Receives(), addr != peer.Addr
	// A context that starts again under the same key would repeat its key stream.
	if ours != p.keys[0] {
		p.keys[0], p.out = ours, contextFor(ours)
	}
	if theirs := peer.Crypto(); ours.Suite == "" {
		p.keys[1], p.in = sdp.Crypto{}, nil
	} else if theirs != p.keys[1] {
		p.keys[1], p.in = theirs, contextFor(theirs, srtp.SRTPReplayProtection(64), srtp.SRTCPReplayProtection(64))
	}
}

func contextFor(c sdp.Crypto, options ...srtp.ContextOption) *srtp.Context {
	profile, ok := map[string]srtp.ProtectionProfile{
		sdp.Suite80: srtp.ProtectionProfileAes128CmHmacSha1_80,
		sdp.Suite32: srtp.ProtectionProfileAes128CmHmacSha1_32,
	}[c.Suite]
	if !ok {
		return nil
	}
	context, err := srtp.CreateContext(c.Key[:16], c.Key[16:], profile, options...)
	if err != nil {
		panic(err) // the sizes are fixed
	}
	return context
}

// IsRTCP tells RTCP from RTP (RFC 5761 section 4).
func IsRTCP(packet []byte) bool { return packet[1] >= 192 && packet[1] <= 223 }

func (p *Port) read(conn *net.UDPConn, receive func([]byte)) {
	buffer := make([]byte, maxDatagram)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		switch packet := p.admit(buffer[:n], netip.AddrPortFrom(from.Addr().Unmap(), from.Port()), conn == p.conn); {
		case err != nil || packet == nil:
		case conn == p.conn:
			receive(packet)
		default:
			receive(nil)
		}
	}
}

// admit returns a packet if it is the peer's.
//
// NAT gives a peer another port than it advertised, so the first sound packet
// from its host latches the address. After that, only the advertised address
// itself can move it: a stray sender cannot take over.
func (p *Port) admit(data []byte, from netip.AddrPort, latches bool) (packet []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	sameHost := from.Addr() == p.signalling || from.Addr() == p.advertised.Addr()
	if !sameHost || latches && p.latched.IsValid() && from != p.latched && from != p.advertised {
		return nil
	}
	keepAlive := len(data) == 0 || len(data) >= 20 && string(data[4:8]) == "\x21\x12\xa4\x42" // RFC 6263: empty, or STUN
	var err error
	switch {
	case keepAlive && p.in == nil:
	case len(data) < 8 || data[0]>>6 != 2 || !IsRTCP(data) && (!latches || len(data) < 12):
		return nil
	case p.in == nil:
		packet = bytes.Clone(data)
	case IsRTCP(data):
		packet, err = p.in.DecryptRTCP(nil, data, nil)
	default:
		packet, err = p.in.DecryptRTP(nil, data, nil)
	}
	if err != nil {
		return nil
	}
	if latches {
		p.latched = from
	}
	return packet
}

// Send sends a packet to the peer, if it wants any. Loss is for the protocols to mend.
func (p *Port) Send(packet []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	var err error
	if p.out != nil {
		p.sealed, err = p.out.EncryptRTP(p.sealed[:0], packet, &p.header)
		packet = p.sealed
	}
	if !p.sending || err != nil {
		return
	}
	moved := p.latched.IsValid() && p.latched != p.advertised
	if moved {
		_, _ = p.conn.WriteToUDPAddrPort(packet, p.latched)
	}
	// With no sign of NAT, it may be a stray that latched while the peer only listens.
	if !moved || !p.behindNAT {
		_, _ = p.conn.WriteToUDPAddrPort(packet, p.advertised)
	}
}

// Close frees the sockets. It does not wait for a receive that is under way.
func (p *Port) Close() {
	p.conn.Close()
	if p.rtcp != nil {
		p.rtcp.Close()
	}
}
