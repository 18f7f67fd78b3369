//go:build !portable

package udp

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

type system struct{ raw syscall.RawConn }

// prepare makes a wildcard socket say which address was called: an answer from another would be ignored.
func (s *Socket) prepare() (err error) {
	if s.raw, err = s.conn.SyscallConn(); err != nil || !s.Addr().Addr().IsUnspecified() {
		return err
	}
	level, option := unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO
	if s.Addr().Addr().Is4() {
		level, option = unix.IPPROTO_IP, unix.IP_PKTINFO
	}
	closed := s.raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, 1) })
	return errors.Join(closed, err)
}

func destination(control []byte) netip.Addr {
	if len(control) == 0 {
		return netip.Addr{}
	}
	switch header, data, _, _ := unix.ParseOneSocketControlMessage(control); {
	case header.Level == unix.IPPROTO_IP && len(data) >= unix.SizeofInet4Pktinfo:
		return netip.AddrFrom4([4]byte(data[4:]))
	case header.Level == unix.IPPROTO_IPV6 && len(data) >= unix.SizeofInet6Pktinfo:
		return netip.AddrFrom16([16]byte(data))
	}
	return netip.Addr{}
}

func source(local netip.Addr) []byte {
	switch {
	case local.Is4():
		return unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: local.As4()})
	case local.Is6():
		return unix.PktInfo6(&unix.Inet6Pktinfo{Addr: local.As16()})
	}
	return nil
}

// name is a struct sockaddr_in6, or a sockaddr_in with room to spare.
type name [unix.SizeofSockaddrInet6]byte

func nameOf(addr netip.AddrPort) (n name) {
	binary.BigEndian.PutUint16(n[2:], addr.Port())
	if ip := addr.Addr(); ip.Is4() {
		binary.NativeEndian.PutUint16(n[:], unix.AF_INET)
		copy(n[4:], ip.AsSlice())
	} else {
		binary.NativeEndian.PutUint16(n[:], unix.AF_INET6)
		copy(n[8:], ip.AsSlice())
	}
	return n
}

// message is a struct mmsghdr.
type message struct {
	unix.Msghdr
	_ uint32
}

// queue calls sendmmsg itself. The WriteBatch of x/net holds the socket's write
// lock, which would leave all the sending to one core.
type queue struct {
	messages [batchSize]message
	vectors  [batchSize]unix.Iovec
	sent     int
	// Method values, made once, as each would be an allocation.
	try   func(fd uintptr)
	retry func(fd uintptr) bool
}

func (b *Batch) init() {
	b.try, b.retry = func(fd uintptr) { b.sendTo(fd) }, b.sendTo
}

func (b *Batch) put(packet []byte, to *Target) {
	v, m := &b.vectors[b.count], &b.messages[b.count]
	v.Base = unsafe.SliceData(packet)
	v.SetLen(len(packet))
	m.Msghdr = unix.Msghdr{Name: &to.name[0], Namelen: uint32(len(to.name)), Iov: v, Iovlen: 1, Control: unsafe.SliceData(to.control)}
	m.SetControllen(len(to.control))
}

func (b *Batch) send() {
	b.sent = 0
	if b.socket.raw.Control(b.try) == nil && b.sent < b.count {
		_ = b.socket.raw.Write(b.retry) // fails only once the socket is closed
	}
}

// sendTo reports false if the socket's buffer is full.
func (b *Batch) sendTo(fd uintptr) bool {
	for b.sent < b.count {
		// The call never blocks, so the scheduler need not hand this thread's work to another.
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, fd, uintptr(unsafe.Pointer(&b.messages[b.sent])), uintptr(b.count-b.sent), 0, 0, 0)
		switch errno {
		case 0:
			b.sent += int(n)
		case unix.EAGAIN:
			return false
		case unix.EINTR:
		default:
			b.sent++ // one receiver with no route must not silence the rest
		}
	}
	return true
}
