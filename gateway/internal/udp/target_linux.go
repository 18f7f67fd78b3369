//go:build !portable

package udp

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Where the fields are in a struct sockaddr_in or sockaddr_in6, after the family.
const (
	portOffset = 2
	ip4Offset  = 4
	ip6Offset  = 8
)

// Target is the way back to the sender of a datagram, in the form that the system wants.
type Target struct {
	control     [5]uint64 // the local address: a struct cmsghdr with its data
	controlSize uint32
	name        [unix.SizeofSockaddrInet6]byte // the remote address
}

// NewTarget takes the addresses that a Receiver was given.
func NewTarget(local netip.Addr, remote netip.AddrPort) Target {
	var t Target
	var source []byte
	localIP := local.As16()
	if remote.Addr().Is4() { // a socket for both families takes the IPv4 form too, by a shorter way
		binary.NativeEndian.PutUint16(t.name[:], unix.AF_INET)
		copy(t.name[ip4Offset:], remote.Addr().AsSlice())
		source = unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: [4]byte(localIP[12:])})
	} else {
		binary.NativeEndian.PutUint16(t.name[:], unix.AF_INET6)
		copy(t.name[ip6Offset:], remote.Addr().AsSlice())
		source = unix.PktInfo6(&unix.Inet6Pktinfo{Addr: localIP})
	}
	binary.BigEndian.PutUint16(t.name[portOffset:], remote.Port())
	if local.IsValid() {
		t.controlSize = uint32(copy(t.controlBytes(), source))
	}
	return t
}

func (t *Target) controlBytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&t.control)), unsafe.Sizeof(t.control))
}

// remote returns where a datagram came from.
func (t *Target) remote() netip.AddrPort {
	port := binary.BigEndian.Uint16(t.name[portOffset:])
	if binary.NativeEndian.Uint16(t.name[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(t.name[ip4Offset:])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(t.name[ip6Offset:])).Unmap(), port)
}

// local returns the address that a datagram was sent to, or zero if the system did not say.
func (t *Target) local() netip.Addr {
	if t.controlSize == 0 {
		return netip.Addr{}
	}
	header, data, _, _ := unix.ParseOneSocketControlMessage(t.controlBytes()[:t.controlSize]) // on an error data is empty
	switch {
	case header.Level == unix.IPPROTO_IP && len(data) >= unix.SizeofInet4Pktinfo:
		return netip.AddrFrom4([4]byte(data[4:])) // after the interface's index
	case header.Level == unix.IPPROTO_IPV6 && len(data) >= unix.SizeofInet6Pktinfo:
		return netip.AddrFrom16([16]byte(data)).Unmap()
	}
	return netip.Addr{}
}
