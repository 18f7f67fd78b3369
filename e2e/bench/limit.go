//go:build linux

package main

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// rawSocket opens a loopback socket that Go's poller knows nothing of.
func rawSocket() (fd, port int, err error) {
	if fd, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0); err != nil {
		return 0, 0, err
	}
	if err := unix.Bind(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}); err != nil {
		return 0, 0, err
	}
	name, err := unix.Getsockname(fd)
	if err != nil {
		return 0, 0, err
	}
	return fd, name.(*unix.SockaddrInet4).Port, nil
}

// serveLimit does the least that any server must: it seals each packet with each listener's key, and sends them all at once.
func serveLimit() error {
	type listener struct {
		key    cipher.AEAD
		addr   unix.RawSockaddrInet4
		packet [12 + frameSize + 16]byte
		vector unix.Iovec
	}
	type message struct {
		unix.Msghdr
		_ uint32
	}
	ports := os.Args[1:]
	listeners, messages := make([]listener, len(ports)), make([]message, len(ports))
	for i := range listeners {
		l := &listeners[i]
		port, badPort := strconv.Atoi(ports[i])
		block, _ := aes.NewCipher([]byte(rand.Text()[:16])) // fails only for another size
		key, err := cipher.NewGCM(block)
		if err := errors.Join(badPort, err); err != nil {
			return err
		}
		l.key, l.addr.Family, l.addr.Addr, l.vector.Base = key, unix.AF_INET, [4]byte{127, 0, 0, 1}, &l.packet[0]
		l.addr.Port = binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, uint16(port)))
		l.vector.SetLen(len(l.packet))
		messages[i].Msghdr = unix.Msghdr{Name: (*byte)(unsafe.Pointer(&l.addr)), Namelen: unix.SizeofSockaddrInet4, Iov: &l.vector, Iovlen: 1}
	}
	fd, port, err := rawSocket()
	if err != nil {
		return err
	}
	fmt.Println("ready", port)
	for in := make([]byte, 12+frameSize); ; {
		if _, err := unix.Read(fd, in); err != nil {
			continue
		}
		for i := range listeners {
			l := &listeners[i]
			l.key.Seal(append(l.packet[:0], in[:12]...), in[:12], in[12:], in[:12])
		}
		for rest := messages; len(rest) > 0; {
			n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(fd), uintptr(unsafe.Pointer(&rest[0])), uintptr(len(rest)), 0, 0, 0)
			if errno == 0 {
				rest = rest[n:]
			} else if errno != unix.EINTR {
				return errno
			}
		}
	}
}

// limit's listeners never sleep in a read, so unlike the servers it does not even pay for waking them.
func (b *bench) limit(t *scope) {
	command, sinks := []string{os.Args[0]}, make([]int, b.listeners)
	for i := range sinks {
		fd, port, err := rawSocket()
		t.must(err)
		t.Cleanup(func() { unix.Close(fd) })
		command, sinks[i] = append(command, strconv.Itoa(port)), fd
	}
	process := b.cores[:1].start(t, roleVariable+"=limit", command...)
	talker := plainRTP(t, "127.0.0.1:"+process.Prints(t, `ready (\d+)\n`)[1])
	delivered, buffer := 0, make([]byte, 1500)
	drain := func() {
		time.Sleep(frameTime / 2)
		for _, fd := range sinks {
			for _, _, err := unix.Recvfrom(fd, buffer, unix.MSG_DONTWAIT); err == nil; _, _, err = unix.Recvfrom(fd, buffer, unix.MSG_DONTWAIT) {
				delivered++
			}
		}
	}
	say := func(payload []byte) error {
		defer drain()
		return talker(payload)
	}
	speak(t, warmUp, say)
	delivered = 0
	used := b.spend(t, process, "limit", func() { speak(t, b.length, say) })
	drain()
	b.add(cpuFigure+"limit", used/float64(delivered))
}
