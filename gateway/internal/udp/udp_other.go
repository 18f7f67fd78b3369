//go:build !linux || portable

package udp

import "net/netip"

type (
	system struct{}
	name   struct{}
	queue  struct{}
)

func (*Socket) prepare() error      { return nil }
func destination([]byte) netip.Addr { return netip.Addr{} }
func source(netip.Addr) []byte      { return nil }
func nameOf(netip.AddrPort) name    { return name{} }

func (*Batch) init()                           {}
func (b *Batch) put(packet []byte, to *Target) { b.socket.Send(packet, to) }
func (*Batch) send()                           {}
