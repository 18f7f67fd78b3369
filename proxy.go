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
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		hop = strings.TrimSpace(hop)
		ip, _ := netip.ParseAddr(hop)
		withPort, _ := netip.ParseAddrPort(hop)
		if ip = cmp.Or(ip, withPort.Addr()); !ip.IsValid() {
			break
		}
		if from = netip.AddrPortFrom(ip, 0); !p.has(ip) {
			break
		}
	}
	original := *r
	host, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Host"), ",")
	original.RemoteAddr, original.Host = from.String(), cmp.Or(strings.TrimSpace(host), r.Host)
	return &original
}
