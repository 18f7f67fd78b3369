//go:build linux

package main

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// message is the kernel's struct mmsghdr: one datagram in a call of sendmmsg.
type message struct {
	unix.Msghdr
	_ uint32 // the kernel writes here how many bytes it sent
}

// envelope holds what a message points to.
type envelope struct {
	to     unix.RawSockaddrInet4
	vector unix.Iovec
}

// wrap returns the message that sends a packet to an IPv4 address. The packet is not copied.
func (e *envelope) wrap(packet []byte, to netip.AddrPort) message {
	var port [2]byte
	binary.BigEndian.PutUint16(port[:], to.Port())
	e.to = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: to.Addr().As4(), Port: binary.NativeEndian.Uint16(port[:])}
	e.vector.Base = &packet[0]
	e.vector.SetLen(len(packet))
	name := (*byte)(unsafe.Pointer(&e.to))
	return message{Msghdr: unix.Msghdr{Name: name, Namelen: unix.SizeofSockaddrInet4, Iov: &e.vector, Iovlen: 1}}
}

// sendAll calls sendmmsg until every message has gone. Like Talkburst, it does not tell Go's scheduler of the call.
func sendAll(fd int, messages []message) error {
	for len(messages) > 0 {
		sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG,
			uintptr(fd), uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)), 0, 0, 0)
		if errno == unix.EINTR || errno == unix.EAGAIN {
			continue
		}
		if errno != 0 {
			return errno
		}
		messages = messages[sent:]
	}
	return nil
}

// rawSocket opens a loopback socket that Go's poller knows nothing of.
func rawSocket() (fd int, addr netip.AddrPort, err error) {
	loopback := [4]byte{127, 0, 0, 1}
	fd, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, addr, err
	}
	if err := unix.Bind(fd, &unix.SockaddrInet4{Addr: loopback}); err != nil {
		return 0, addr, err
	}
	name, err := unix.Getsockname(fd)
	if err != nil {
		return 0, addr, err
	}
	port := name.(*unix.SockaddrInet4).Port
	return fd, netip.AddrPortFrom(netip.AddrFrom4(loopback), uint16(port)), nil
}
