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

	"github.com/talkburst/talkburst/internal/network/dscp"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
)

const (
	// maxDatagram has room for 200 ms of G.711.
	maxDatagram = 2048
	// maxOpenTries limits how many pairs of ports Open tries before it gives up.
	maxOpenTries = 200
	// replayWindow is how far back, in packets, SRTP remembers what has come.
	replayWindow = 64

	rtpHeaderSize  = 12
	rtcpHeaderSize = 8
	stunHeaderSize = 20
	stunCookie     = "\x21\x12\xa4\x42"
)

// Range is where ports are opened.
type Range struct {
	IP          netip.Addr
	First, Last uint16
}

// Port is one line's sockets. It is safe for concurrent use.
type Port struct {
	conn, rtcp *net.UDPConn // rtcp is nil unless the line is RTP

	mu         sync.Mutex
	advertised netip.AddrPort // where the peer's SDP says it is, corrected for NAT
	signalling netip.Addr     // where its SIP comes from
	latched    netip.AddrPort // where its packets come from, once one has
	sending    bool           // the peer wants packets
	behindNAT  bool

	// For SRTP. Without it, the contexts are nil.
	ourKey, peerKey  sdp.Crypto
	encrypt, decrypt *srtp.Context
	// encrypt works in these, so that it need not allocate.
	header    rtp.Header
	encrypted []byte
}

// Open opens an even port. For RTP it also opens the port above it, where peers
// send RTCP whatever they are told.
//
// receive gets each RTP or RTCP packet from the peer, decrypted, and may keep it.
// For a packet on the upper port it gets nil, as that is only a sign of life.
func (r Range) Open(isRTP bool, receive func([]byte)) (*Port, error) {
	firstEven := int(r.First) + int(r.First)%2
	pairs := (int(r.Last) + 1 - firstEven) / 2
	start := rand.IntN(max(pairs, 1))
	err := errors.New("the range holds no pair of ports")
	for try := range min(pairs, maxOpenTries) {
		pair := (start + try) % pairs
		var p *Port
		p, err = r.openAt(uint16(firstEven+2*pair), isRTP)
		if err != nil {
			continue
		}
		dscp.Voice(p.conn)
		go p.read(p.conn, receive)
		if p.rtcp != nil {
			go p.read(p.rtcp, receive)
		}
		return p, nil
	}
	return nil, fmt.Errorf("no free media port from %d to %d: %w", r.First, r.Last, err)
}

func (r Range) openAt(number uint16, isRTP bool) (*Port, error) {
	listen := func(port uint16) (*net.UDPConn, error) {
		return net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(r.IP, port)))
	}
	conn, err := listen(number)
	if err != nil {
		return nil, err
	}
	if !isRTP {
		return &Port{conn: conn}, nil
	}
	rtcp, err := listen(number + 1)
	if err != nil {
		conn.Close()
		return nil, err
	}
	return &Port{conn: conn, rtcp: rtcp}, nil
}

// Addr returns the port's own address.
func (p *Port) Addr() netip.AddrPort { return p.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// Connect tells the port what the peer's SDP says, and where the peer's SIP comes
// from. Until then nothing is sent or received. ourKey is zero if the line has no SRTP.
func (p *Port) Connect(peer sdp.Media, signalling netip.Addr, ourKey sdp.Crypto) {
	addr := peer.Addr
	if isBehindNAT(addr.Addr(), signalling) {
		addr = netip.AddrPortFrom(signalling, addr.Port())
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if addr != p.advertised || signalling != p.signalling {
		p.advertised = addr
		p.signalling = signalling
		p.latched = netip.AddrPort{}
	}
	p.sending = peer.Receives()
	p.behindNAT = addr != peer.Addr

	// A context is kept while its key is. One that started again would repeat its key stream.
	if ourKey != p.ourKey {
		p.ourKey, p.encrypt = ourKey, newSRTPContext(ourKey)
	}
	var peerKey sdp.Crypto
	if ourKey.Suite != "" {
		peerKey = peer.Crypto()
	}
	if peerKey != p.peerKey {
		p.peerKey = peerKey
		p.decrypt = newSRTPContext(peerKey, srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(replayWindow))
	}
}

// isBehindNAT reports whether the address in a peer's SDP cannot be the peer's as seen from here.
func isBehindNAT(inSDP, signalling netip.Addr) bool {
	switch {
	case inSDP.IsLoopback():
		return !signalling.IsLoopback()
	case inSDP.IsPrivate():
		return !signalling.IsPrivate()
	}
	return !inSDP.IsGlobalUnicast()
}

// newSRTPContext returns nil for the zero Crypto.
func newSRTPContext(c sdp.Crypto, options ...srtp.ContextOption) *srtp.Context {
	var profile srtp.ProtectionProfile
	switch c.Suite {
	case sdp.Suite80:
		profile = srtp.ProtectionProfileAes128CmHmacSha1_80
	case sdp.Suite32:
		profile = srtp.ProtectionProfileAes128CmHmacSha1_32
	default:
		return nil
	}
	masterKey, salt := c.Key[:16], c.Key[16:]
	context, err := srtp.CreateContext(masterKey, salt, profile, options...)
	if err != nil {
		panic(err) // the sizes are fixed
	}
	return context
}

// IsRTCP tells RTCP from RTP (RFC 5761 section 4). The packet must have two bytes or more.
func IsRTCP(packet []byte) bool { return packet[1] >= 192 && packet[1] <= 223 }

func (p *Port) read(conn *net.UDPConn, receive func([]byte)) {
	isMain := conn == p.conn
	buffer := make([]byte, maxDatagram)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			continue
		}
		packet := p.admit(buffer[:n], netip.AddrPortFrom(from.Addr().Unmap(), from.Port()), isMain)
		if packet == nil {
			continue
		}
		if isMain {
			receive(packet)
		} else {
			receive(nil)
		}
	}
}

// admit returns a decrypted copy of a packet if it is the peer's RTP or RTCP, or
// else nil. isMain says that it came to the even port.
//
// NAT gives a peer another port than it advertised, so the first valid packet
// from its host latches the address. After that, only the advertised address
// itself can move it: a stray sender cannot take over.
func (p *Port) admit(data []byte, from netip.AddrPort, isMain bool) []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	if from.Addr() != p.signalling && from.Addr() != p.advertised.Addr() {
		return nil
	}
	isStray := p.latched.IsValid() && from != p.latched && from != p.advertised
	if isMain && isStray {
		return nil
	}
	if isKeepAlive(data) && p.decrypt == nil { // with SRTP, only a packet that proves the key may latch
		if isMain {
			p.latched = from
		}
		return nil
	}
	if !looksValid(data, isMain) {
		return nil
	}
	packet, err := p.decryptCopy(data)
	if err != nil {
		return nil
	}
	if isMain {
		p.latched = from
	}
	return packet
}

// isKeepAlive recognises the keep-alives of RFC 6263: an empty packet, or STUN.
func isKeepAlive(data []byte) bool {
	if len(data) == 0 {
		return true
	}
	return len(data) >= stunHeaderSize && string(data[4:8]) == stunCookie
}

// looksValid checks a packet's version and length. The upper port takes only RTCP.
func looksValid(data []byte, isMain bool) bool {
	if len(data) < rtcpHeaderSize {
		return false
	}
	if version := data[0] >> 6; version != 2 {
		return false
	}
	if IsRTCP(data) {
		return true
	}
	return isMain && len(data) >= rtpHeaderSize
}

// decryptCopy needs p.mu held. Without SRTP it only copies.
func (p *Port) decryptCopy(data []byte) ([]byte, error) {
	switch {
	case p.decrypt == nil:
		return bytes.Clone(data), nil
	case IsRTCP(data):
		return p.decrypt.DecryptRTCP(nil, data, nil)
	}
	return p.decrypt.DecryptRTP(nil, data, nil)
}

// Send sends a packet to the peer, if it wants any. A packet that cannot be sent counts as lost on the way.
func (p *Port) Send(packet []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.encrypt != nil {
		// This comes first even if nothing is sent, so that the context sees every sequence number.
		var err error
		p.encrypted, err = p.encrypt.EncryptRTP(p.encrypted[:0], packet, &p.header)
		if err != nil {
			return
		}
		packet = p.encrypted
	}
	if !p.sending {
		return
	}
	moved := p.latched.IsValid() && p.latched != p.advertised
	if moved {
		_, _ = p.conn.WriteToUDPAddrPort(packet, p.latched)
	}
	// With no sign of NAT, a stray may have latched while the peer only listens. So then both addresses get it.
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
