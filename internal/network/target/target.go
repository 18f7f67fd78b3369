// Package target says which addresses the server may post to.
package target

import (
	"fmt"
	"net/netip"
	"slices"
)

var (
	nat64 = netip.MustParsePrefix("64:ff9b::/96")
	// Clouds' metadata services that are not link-local.
	metadata = []netip.Addr{netip.MustParseAddr("fd00:ec2::254"), netip.MustParseAddr("100.100.100.200")}
)

// Check refuses link-local addresses, where a cloud's machine finds its own
// credentials. Loopback and private ones are allowed: that is where CAD systems are.
func Check(ip netip.Addr) error {
	plain := unwrap(ip)
	if !plain.IsLoopback() && !plain.IsGlobalUnicast() || slices.Contains(metadata, plain) {
		return fmt.Errorf("%v is a link-local, multicast or metadata address, to which nothing is posted", ip)
	}
	return nil
}

// unwrap returns the IPv4 address that an IPv6 address stands for, or else the address with no zone.
func unwrap(ip netip.Addr) netip.Addr {
	plain := ip.WithZone("").Unmap()
	if b := plain.As16(); nat64.Contains(plain) {
		return netip.AddrFrom4([4]byte(b[12:]))
	}
	return plain
}
