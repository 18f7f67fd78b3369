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

// message is a struct mmsghdr.
type message struct {
	unix.Msghdr
	size uint32
}

// call makes sendmmsg or recvmmsg. They never block, so the scheduler is not
// told: that would wake its monitor, which takes a core from speech every 20 µs.
func call(trap, fd uintptr, messages []message) (int, unix.Errno) {
	for {
		n, _, errno := unix.RawSyscall6(trap, fd, uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)), 0, 0, 0)
		if errno != unix.EINTR {
			return int(n), errno
		}
	}
}

// Target is the way back to the sender of a datagram, in the form that the system wants.
type Target struct {
	control     [5]uint64 // a struct cmsghdr with its data
	controlSize uint32
	name        [unix.SizeofSockaddrInet6]byte
}

// NewTarget takes the addresses that a Receiver was given.
func NewTarget(local netip.Addr, remote netip.AddrPort) (t Target) {
	family, at, source := uint16(unix.AF_INET6), 8, unix.PktInfo6(&unix.Inet6Pktinfo{Addr: local.As16()})
	if remote.Addr().Is4() { // which a socket for both families takes too, by a shorter way
		family, at, source = unix.AF_INET, 4, unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: [4]byte(new(local.As16())[12:])})
	}
	if local.IsValid() {
		t.controlSize = uint32(copy(t.controlBytes(), source))
	}
	binary.NativeEndian.PutUint16(t.name[:], family)
	binary.BigEndian.PutUint16(t.name[2:], remote.Port())
	copy(t.name[at:], remote.Addr().AsSlice())
	return t
}

func (t *Target) controlBytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&t.control)), unsafe.Sizeof(t.control))
}

// addresses undoes NewTarget, for what came with a datagram.
func (t *Target) addresses() (local netip.Addr, remote netip.AddrPort) {
	ip := netip.AddrFrom16([16]byte(t.name[8:])).Unmap()
	if binary.NativeEndian.Uint16(t.name[:]) == unix.AF_INET {
		ip = netip.AddrFrom4([4]byte(t.name[4:]))
	}
	if t.controlSize > 0 {
		switch header, data, _, _ := unix.ParseOneSocketControlMessage(t.controlBytes()[:t.controlSize]); {
		case header.Level == unix.IPPROTO_IP && len(data) >= unix.SizeofInet4Pktinfo:
			local = netip.AddrFrom4([4]byte(data[4:]))
		case header.Level == unix.IPPROTO_IPV6 && len(data) >= unix.SizeofInet6Pktinfo:
			local = netip.AddrFrom16([16]byte(data)).Unmap()
		}
	}
	return local, netip.AddrPortFrom(ip, binary.BigEndian.Uint16(t.name[2:]))
}

func (m *message) point(v *unix.Iovec, packet []byte, t *Target, controlSize int) {
	v.Base = unsafe.SliceData(packet)
	v.SetLen(len(packet))
	m.Msghdr = unix.Msghdr{Name: &t.name[0], Namelen: uint32(len(t.name)), Iov: v, Iovlen: 1, Control: &t.controlBytes()[0]}
	m.SetControllen(controlSize)
}

// Serve passes on each datagram until the socket is closed.
func (s *Socket) Serve(receive Receiver) {
	var (
		messages [batchSize]message
		vectors  [batchSize]unix.Iovec
		senders  [batchSize]Target
		packets  [batchSize][MaxDatagram]byte
	)
	prepare := func(i int) {
		messages[i].point(&vectors[i], packets[i][:], &senders[i], len(senders[i].controlBytes()))
	}
	for i := range messages {
		prepare(i)
	}
	read := func(fd uintptr) (more bool) {
		n, errno := call(unix.SYS_RECVMMSG, fd, messages[:])
		for i := 0; errno == 0 && i < n; i++ {
			senders[i].controlSize = uint32(messages[i].Controllen)
			local, remote := senders[i].addresses()
			receive(packets[i][:messages[i].size], local, remote)
			prepare(i)
		}
		return n == batchSize // else the socket is empty, and Read waits and calls again
	}
	for err := error(nil); err == nil; {
		err = s.raw.Read(read)
	}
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
	b.messages[b.count].point(&b.vectors[b.count], packet, to, int(to.controlSize))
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
		switch n, errno := call(unix.SYS_SENDMMSG, fd, b.messages[b.sent:b.count]); errno {
		case 0:
			b.sent += n
		case unix.EAGAIN:
			return false
		default:
			b.sent++ // one receiver with no route must not silence the rest
		}
	}
	return true
}
