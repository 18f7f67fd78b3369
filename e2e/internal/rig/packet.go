package rig

import (
	"encoding/binary"
	"net/netip"
)

// IP protocol numbers.
const (
	protocolTCP = 6
	protocolUDP = 17
)

// packet is an IPv4 packet. Only a valid one may be asked about.
type packet []byte

// The two ends of a packet, in the order of their fields in IP, TCP and UDP headers.
const (
	source = iota
	destination
)

func (p packet) valid() bool {
	const leastIPHeader, udpHeader = 20, 8
	return len(p) >= leastIPHeader && p[0]>>4 == 4 && len(p) >= p.headerSize()+udpHeader
}

func (p packet) headerSize() int { return 4 * int(p[0]&0x0f) }

func (p packet) protocol() byte { return p[9] }

func (p packet) address(end int) netip.Addr { return netip.AddrFrom4([4]byte(p[12+4*end:])) }

// hasPorts reports whether the packet is TCP or UDP, and not a later fragment.
func (p packet) hasPorts() bool {
	fragmentOffset := binary.BigEndian.Uint16(p[6:]) & 0x1fff
	return fragmentOffset == 0 && (p.protocol() == protocolTCP || p.protocol() == protocolUDP)
}

// port returns 0 for a packet that has no ports.
func (p packet) port(end int) uint16 {
	if !p.hasPorts() {
		return 0
	}
	return binary.BigEndian.Uint16(p[p.headerSize()+2*end:])
}

// setUDPPort also clears the checksum, which UDP over IPv4 may go without.
func (p packet) setUDPPort(end int, port uint16) {
	udp := p[p.headerSize():]
	binary.BigEndian.PutUint16(udp[2*end:], port)
	binary.BigEndian.PutUint16(udp[6:], 0)
}

// nat translates the far side's UDP ports. It changes nothing until it has first forgotten them.
type nat struct {
	outside, inside map[uint16]uint16 // each by the other
	given           uint16            // how many outside ports there have been
}

func (n *nat) forget() {
	n.outside = make(map[uint16]uint16)
	n.inside = make(map[uint16]uint16)
}

// translate rewrites the port at the far side's end of a packet. It reports false if that port is forgotten.
func (n *nat) translate(p packet, farEnd int) bool {
	const firstPort = 20000 // below the ports that Linux gives to sockets
	if n.outside == nil || p.protocol() != protocolUDP || !p.hasPorts() {
		return true
	}
	port := p.port(farEnd)
	if farEnd == destination {
		inside, known := n.inside[port]
		p.setUDPPort(destination, inside)
		return known
	}
	if n.outside[port] == 0 {
		n.outside[port] = firstPort + n.given
		n.inside[firstPort+n.given] = port
		n.given++
	}
	p.setUDPPort(source, n.outside[port])
	return true
}
