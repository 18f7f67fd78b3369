package page

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// Socket notes when each RTP packet arrived, by the system's clock, so that a busy reader adds nothing to it.
type Socket struct {
	net.PacketConn
	udp        *net.UDPConn
	control    [64]byte
	arrivals   [512]atomic.Int64 // by sequence number
	fades      atomic.Pointer[rig.Fades]
	droppedRTP atomic.Int64
}

// newSocket is not on loopback, which Janus cannot send to.
func newSocket() (*Socket, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.ParseIP(rig.OrdinaryAddress)})
	if err != nil {
		return nil, err
	}
	s := &Socket{PacketConn: conn, udp: conn}
	return s, withFD(conn, stampArrivals)
}

func stampArrivals(fd uintptr) error {
	return unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1)
}

func stampIn(control []byte) int64 {
	_, stamp, _, _ := unix.ParseOneSocketControlMessage(control)
	return int64(binary.NativeEndian.Uint64(stamp)*1e9 + binary.NativeEndian.Uint64(stamp[8:]))
}

func withFD(conn syscall.Conn, f func(uintptr) error) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	closed := raw.Control(func(fd uintptr) { err = f(fd) })
	return errors.Join(closed, err)
}

// Lose makes the socket drop all that arrives in fades, STUN too. The fades then belong to it.
func (s *Socket) Lose(fades *rig.Fades) { s.fades.Store(fades) }

// Dropped returns how many RTP packets the fades have taken.
func (s *Socket) Dropped() int { return int(s.droppedRTP.Load()) }

func (s *Socket) faded() bool {
	fades := s.fades.Load()
	return fades != nil && fades.Covers(time.Now())
}

// ReadFrom implements net.PacketConn.
func (s *Socket) ReadFrom(b []byte) (int, net.Addr, error) {
	n, controlSize, _, from, err := s.udp.ReadMsgUDP(b, s.control[:])
	for err == nil && s.faded() {
		if isRTP(b[:n]) {
			s.droppedRTP.Add(1)
		}
		n, controlSize, _, from, err = s.udp.ReadMsgUDP(b, s.control[:])
	}
	if err == nil && controlSize > 0 && isRTP(b[:n]) {
		s.arrivals[int(binary.BigEndian.Uint16(b[2:]))%len(s.arrivals)].Store(stampIn(s.control[:controlSize]))
	}
	return n, from, err
}

// isRTP tells RTP with a payload from the STUN, DTLS and RTCP on the same port (RFC 7983, RFC 5761).
func isRTP(packet []byte) bool {
	const headerSize, version = 12, 2
	if len(packet) <= headerSize || packet[0]>>6 != version {
		return false
	}
	isRTCP := packet[1] >= 192 && packet[1] <= 223
	return !isRTCP
}

func (s *Socket) arrival(seq uint16) time.Time {
	return time.Unix(0, s.arrivals[int(seq)%len(s.arrivals)].Load())
}

// CountOnly has the system count RTP and throw it away, for more listeners than one core could decrypt for.
func (s *Socket) CountOnly() error {
	const udpHeader = 8
	filter, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadAbsolute{Off: udpHeader, Size: 2},
		bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: 0xc07f},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: 0x8000 | 111, SkipTrue: 1},
		bpf.RetConstant{Val: 1 << 16},
		bpf.RetConstant{Val: 0},
	})
	if err != nil {
		return err
	}
	return ipv4.NewPacketConn(s.udp).SetBPF(filter)
}

// Counted returns how many packets CountOnly has seen.
func (s *Socket) Counted() (int, error) {
	var figures [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(figures))
	err := withFD(s.udp, func(fd uintptr) error {
		_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO,
			uintptr(unsafe.Pointer(&figures)), uintptr(unsafe.Pointer(&size)), 0)
		if errno != 0 {
			return errno
		}
		return nil
	})
	return int(figures[unix.SK_MEMINFO_DROPS]), err
}

// stream is a TCP connection that notes when what it last read arrived.
type stream struct {
	net.Conn
	raw     syscall.RawConn
	control [64]byte
	arrived time.Time
}

func (s *stream) dial(ctx context.Context, network, addr string) (_ net.Conn, err error) {
	if s.Conn, err = new(net.Dialer).DialContext(ctx, network, addr); err != nil {
		return nil, err
	}
	s.raw, err = s.Conn.(syscall.Conn).SyscallConn()
	return s, errors.Join(err, withFD(s.Conn.(syscall.Conn), stampArrivals))
}

func (s *stream) Read(b []byte) (n int, err error) {
	var controlSize int
	closed := s.raw.Read(func(fd uintptr) bool {
		n, controlSize, _, _, err = unix.Recvmsg(int(fd), b, s.control[:], 0)
		return !errors.Is(err, unix.EAGAIN)
	})
	if closed != nil || err != nil || n == 0 {
		return 0, cmp.Or(closed, err, io.EOF)
	}
	s.arrived = time.Now()
	if controlSize > 0 {
		s.arrived = time.Unix(0, stampIn(s.control[:controlSize]))
	}
	return n, nil
}
