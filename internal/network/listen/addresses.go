package listen

import (
	"net"
	"net/netip"
)

// Addresses returns the addresses at which other machines may reach a port on bound.
// For a wildcard on a machine with no network, it returns loopback's.
func Addresses(bound netip.Addr) []netip.Addr {
	if !bound.IsUnspecified() {
		return []netip.Addr{bound.Unmap()}
	}
	var ordinary, loopback []netip.Addr
	for _, ip := range interfaceAddresses() {
		switch {
		case bound.Is4() && !ip.Is4(): // the socket takes IPv4 only
		case ip.IsGlobalUnicast():
			ordinary = append(ordinary, ip)
		case ip.IsLoopback():
			loopback = append(loopback, ip)
		}
	}
	if ordinary == nil {
		return loopback
	}
	return ordinary
}

// interfaceAddresses returns the addresses of the running interfaces, as far as they can be read.
func interfaceAddresses() []netip.Addr {
	var all []netip.Addr
	interfaces, _ := net.Interfaces()
	for _, i := range interfaces {
		if i.Flags&net.FlagRunning == 0 {
			continue
		}
		addrs, _ := i.Addrs()
		for _, addr := range addrs {
			if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
				all = append(all, prefix.Addr())
			}
		}
	}
	return all
}
