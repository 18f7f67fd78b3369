// Package dscp marks traffic for the networks that put voice first.
package dscp

import (
	"net"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// expedited is the class EF (RFC 3246), as it stands in an IP header.
const expedited = 46 << 2

// Voice marks all that a socket sends as EF, where the system allows it.
func Voice(conn net.Conn) {
	// A socket may serve one family or both, and refuses the option of the other.
	_ = ipv4.NewConn(conn).SetTOS(expedited)
	_ = ipv6.NewConn(conn).SetTrafficClass(expedited)
}
