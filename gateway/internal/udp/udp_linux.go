//go:build !portable

package udp

import (
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

type systemSocket struct{ raw syscall.RawConn }

// prepare makes a wildcard socket say which address was called: an answer from another would be ignored.
func (s *Socket) prepare() error {
	raw, err := s.conn.SyscallConn()
	if err != nil {
		return err
	}
	s.raw = raw
	if !s.Addr().Addr().IsUnspecified() {
		return nil
	}
	level, option := unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO
	if s.Addr().Addr().Is4() {
		level, option = unix.IPPROTO_IP, unix.IP_PKTINFO
	}
	var optionErr error
	err = raw.Control(func(fd uintptr) { optionErr = unix.SetsockoptInt(int(fd), level, option, 1) })
	if err != nil {
		return err
	}
	return optionErr
}

// message is a struct mmsghdr.
type message struct {
	unix.Msghdr
	size uint32
}

// mmsg calls sendmmsg or recvmmsg. They never block, so the scheduler is not
// told: that would wake its monitor, which takes a core from speech every 20 µs.
func mmsg(trap, fd uintptr, messages []message) (int, unix.Errno) {
	for {
		n, _, errno := unix.RawSyscall6(trap, fd, uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)), 0, 0, 0)
		if errno != unix.EINTR {
			return int(n), errno
		}
	}
}

// set points a message at a packet and its addresses.
func (m *message) set(v *unix.Iovec, packet []byte, t *Target, controlSize int) {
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
	reset := func(i int) {
		messages[i].set(&vectors[i], packets[i][:], &senders[i], len(senders[i].controlBytes()))
	}
	for i := range messages {
		reset(i)
	}
	var traffic trafficMeter
	// Returning false makes Read wait for the socket, and call again. Returning true makes Read return.
	read := func(fd uintptr) (more bool) {
		n, errno := mmsg(unix.SYS_RECVMMSG, fd, messages[:])
		if errno != 0 {
			return false
		}
		for i := range n {
			senders[i].controlSize = uint32(messages[i].Controllen)
			receive(packets[i][:messages[i].size], senders[i].local(), senders[i].remote())
			reset(i)
		}
		if n == batchSize {
			return true
		}
		// The socket is empty.
		if traffic.isHeavy(time.Now(), n) {
			time.Sleep(gatherTime)
			return true
		}
		return false
	}
	for {
		if err := s.raw.Read(read); err != nil {
			return
		}
	}
}

// systemBatch calls sendmmsg itself. The WriteBatch of x/net holds the socket's write
// lock, which would leave all the sending to one core.
type systemBatch struct {
	messages [batchSize]message
	vectors  [batchSize]unix.Iovec
	sent     int
	// Method values, made once, as each would be an allocation.
	try   func(fd uintptr)
	retry func(fd uintptr) bool
}

func (b *Batch) init() {
	b.try = func(fd uintptr) { b.sendTo(fd) }
	b.retry = b.sendTo
}

func (b *Batch) put(packet []byte, to *Target) {
	b.messages[b.count].set(&b.vectors[b.count], packet, to, int(to.controlSize))
}

// send first tries through Control, which takes no lock. Only if the socket's buffer is full does it wait, in Write.
func (b *Batch) send() {
	b.sent = 0
	if err := b.socket.raw.Control(b.try); err != nil {
		return // the socket is closed
	}
	if b.sent < b.count {
		_ = b.socket.raw.Write(b.retry) // fails only once the socket is closed
	}
}

// sendTo reports false if the socket's buffer is full.
func (b *Batch) sendTo(fd uintptr) bool {
	for b.sent < b.count {
		n, errno := mmsg(unix.SYS_SENDMMSG, fd, b.messages[b.sent:b.count])
		switch errno {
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
