package listen

import (
	"net"
	"net/netip"
)

// Addresses returns those at which other machines may reach a port on bound.
// For a wildcard on a machine with no network, they are loopback's.
func Addresses(bound netip.Addr) []netip.Addr {
	if !bound.IsUnspecified() {
		return []netip.Addr{bound.Unmap()}
	}
	var ordinary, loopback []netip.Addr
	interfaces, _ := net.Interfaces() // then there is none to be had
	for _, i := range interfaces {
		addrs, _ := i.Addrs()
		for _, addr := range addrs {
			prefix, _ := netip.ParsePrefix(addr.String())
			switch ip := prefix.Addr(); {
			case i.Flags&net.FlagRunning == 0, bound.Is4() && !ip.Is4():
			case ip.IsGlobalUnicast():
				ordinary = append(ordinary, ip)
			case ip.IsLoopback():
				loopback = append(loopback, ip)
			}
		}
	}
	if ordinary == nil {
		return loopback
	}
	return ordinary
}
