package target

import (
	"fmt"
	"net/netip"
	"slices"
)

var (
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	// special has the ranges that pass for global and not private, and that can still lead into a site's
	// own network. The ranges for documentation are not among them, as they lead nowhere.
	special = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),
		netip.MustParsePrefix("100.64.0.0/10"),    // carriers' NAT, and many private networks
		netip.MustParsePrefix("168.63.129.16/32"), // a cloud's own services
		netip.MustParsePrefix("192.0.0.0/24"),     // protocols' own addresses
		netip.MustParsePrefix("192.88.99.0/24"),   // 6to4 relays
		netip.MustParsePrefix("198.18.0.0/15"),    // benchmarks
		netip.MustParsePrefix("240.0.0.0/4"),      // reserved
		netip.MustParsePrefix("2001::/23"),        // protocols' own addresses, with Teredo
		netip.MustParsePrefix("2002::/16"),        // 6to4, which can hold any IPv4 address
	}
)

// CheckPublic is Check for an address that any user may have chosen. It allows only the public Internet.
func CheckPublic(ip netip.Addr) error {
	if !isPublic(unwrap(ip)) {
		return fmt.Errorf("%v is not a public address", ip)
	}
	return nil
}

func isPublic(ip netip.Addr) bool {
	if !ip.IsGlobalUnicast() || ip.IsPrivate() {
		return false
	}
	if ip.Is6() && !globalIPv6.Contains(ip) {
		return false
	}
	return !slices.ContainsFunc(special, func(p netip.Prefix) bool { return p.Contains(ip) })
}
