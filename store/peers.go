package store

import (
	"net/netip"
	"regexp"
	"slices"
)

var validDomain = regexp.MustCompile(`^[a-z0-9]([a-z0-9.-]{0,100}[a-z0-9])?$`)

// Peer is a PoC server that controls upstream groups.
type Peer struct {
	Domain    string
	Addr      netip.AddrPort
	Transport string // udp, tcp or tls
}

// PutPeer adds or replaces the peer for a domain.
func (e *Edit) PutPeer(p Peer) error {
	switch {
	case !validDomain.MatchString(p.Domain):
		return invalid("the domain %q must be a host name in lower case", p.Domain)
	case p.Addr.Port() == 0 || p.Addr.Addr().IsUnspecified():
		return invalid("the address must be an IP address and a port, such as 192.0.2.10:5060")
	case !slices.Contains([]string{"udp", "tcp", "tls"}, p.Transport):
		return invalid("the transport %q must be udp, tcp or tls", p.Transport)
	}
	_, err := e.tx.Exec(`INSERT OR REPLACE INTO peers (domain, address, transport) VALUES (?, ?, ?)`,
		p.Domain, p.Addr.String(), p.Transport)
	return err
}

// DeletePeer removes the peer for a domain.
func (e *Edit) DeletePeer(domain string) error {
	return e.changeOne("upstream server", domain, `DELETE FROM peers WHERE domain = ?`, domain)
}
