package ua

import (
	"cmp"
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
)

// The transports, as Via names them.
const (
	UDP = "UDP"
	TCP = "TCP"
	TLS = "TLS"
)

// Flow is a way to a peer.
type Flow struct {
	Transport string
	Addr      netip.AddrPort
	// Listens is where to connect when there is no connection from Addr.
	Listens netip.AddrPort
	// Pinned says to use Addr whatever address the peer gives, as it must for a peer behind NAT.
	Pinned bool
	// ServerName is what a TLS peer's certificate must show, if not its address.
	ServerName string
}

// Towards returns the flow for requests to a URI that was learnt over f. Only
// the port and transport are ever taken from the URI. The host stays the one that
// spoke to us, so a peer cannot point us at a third party.
func (f Flow) Towards(u header.URI) Flow {
	if f.Pinned {
		return f
	}
	if u.IP() != f.Addr.Addr() {
		f.Pinned = u.IP().IsValid() // another address is a sign of NAT, but a name is not
		return f
	}
	port := cmp.Or(u.Port, uint16(sip.DefaultPort(f.Transport)))
	f.Listens = netip.AddrPortFrom(f.Addr.Addr(), port)
	if f.Transport == UDP {
		f.Addr = f.Listens
		if strings.EqualFold(u.Params["transport"], TCP) {
			f.Transport = TCP
		}
	}
	return f
}
