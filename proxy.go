package talkburst

import (
	"cmp"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// proxies are the reverse proxies whose X-Forwarded headers are believed.
type proxies []netip.Prefix

func (p proxies) has(ip netip.Addr) bool {
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(ip.Unmap()) })
}

// original returns a request as it reached the first of our proxies. Without
// that, one person's wrong passwords would count against everyone behind them.
func (p proxies) original(r *http.Request) *http.Request {
	from, _ := netip.ParseAddrPort(r.RemoteAddr)
	if !p.has(from.Addr()) {
		return r
	}
	// Each proxy adds to the end, so whatever comes before a stranger's address is the stranger's own word.
	hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
	for _, hop := range slices.Backward(hops) {
		ip := parseHop(strings.TrimSpace(hop))
		if !ip.IsValid() {
			break
		}
		from = netip.AddrPortFrom(ip, 0)
		if !p.has(ip) {
			break
		}
	}
	original := *r
	host, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Host"), ",")
	original.RemoteAddr = from.String()
	original.Host = cmp.Or(strings.TrimSpace(host), r.Host)
	return &original
}

// parseHop reads an address with or without a port. It returns the zero Addr for anything else.
func parseHop(hop string) netip.Addr {
	if withPort, err := netip.ParseAddrPort(hop); err == nil {
		return withPort.Addr()
	}
	ip, _ := netip.ParseAddr(hop)
	return ip
}
