//go:build linux

package main

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// The sizes, in bytes, of an RTP header and of what SRTP needs for AES-128-GCM.
const (
	headerSize  = 12
	srtpKeySize = 16
	saltSize    = 12
	tagSize     = 16
)

// receiver is all that the limit knows of a listener.
type receiver struct {
	addr     netip.AddrPort
	cipher   cipher.AEAD
	salt     [saltSize]byte
	packet   [headerSize + frameSize + tagSize]byte
	envelope envelope
}

// newReceiver takes SRTP's session key and session salt.
func newReceiver(addr netip.AddrPort, srtpKey []byte, salt [saltSize]byte) (receiver, error) {
	block, err := aes.NewCipher(srtpKey)
	if err != nil {
		return receiver{}, err
	}
	gcm, err := cipher.NewGCM(block)
	if err != nil {
		return receiver{}, err
	}
	return receiver{addr: addr, cipher: gcm, salt: salt}, nil
}

// runLimit does the least that any server must. It encrypts each packet from the
// input socket for each receiver, and sends them all with one system call.
func runLimit(input, output int, receivers []receiver) error {
	messages := make([]message, len(receivers))
	for i := range receivers {
		r := &receivers[i]
		messages[i] = r.envelope.wrap(r.packet[:], r.addr)
	}
	var packet [headerSize + frameSize]byte
	header, payload := packet[:headerSize], packet[headerSize:]
	var unsalted, nonce [saltSize]byte
	var rollovers uint32
	for {
		_, err := unix.Read(input, packet[:])
		if errors.Is(err, unix.EINTR) {
			continue
		}
		if err != nil {
			return err
		}
		// RFC 7714, section 8.1, makes the nonce of the SSRC, the rollover count and the sequence number.
		sequence, ssrc := header[2:4], header[8:12]
		if binary.BigEndian.Uint16(sequence) == 0 {
			rollovers++
		}
		copy(unsalted[2:], ssrc)
		binary.BigEndian.PutUint32(unsalted[6:], rollovers)
		copy(unsalted[10:], sequence)
		for i := range receivers {
			r := &receivers[i]
			subtle.XORBytes(nonce[:], unsalted[:], r.salt[:])
			copy(r.packet[:], header)
			r.cipher.Seal(r.packet[:headerSize], nonce[:], payload, header)
		}
		if err := sendAll(output, messages); err != nil {
			return err
		}
	}
}

// serveLimit runs the limit for the addresses in its arguments. Nobody decrypts there, so any keys will do.
func serveLimit() error {
	var receivers []receiver
	for _, arg := range os.Args[1:] {
		addr, err := netip.ParseAddrPort(arg)
		if err != nil {
			return err
		}
		r, err := newReceiver(addr, []byte(rand.Text()[:srtpKeySize]), [saltSize]byte{})
		if err != nil {
			return err
		}
		receivers = append(receivers, r)
	}
	fd, addr, err := rawSocket()
	if err != nil {
		return err
	}
	fmt.Println("ready", addr)
	return runLimit(fd, fd, receivers)
}

// limit measures the loop with sockets that are emptied between frames. No reader
// ever sleeps on them, so unlike a server, the loop does not even pay for waking its readers.
func (b *bench) limit(t *scope) {
	var sockets []int
	var addrs []string
	for range b.listeners {
		fd, addr, err := rawSocket()
		t.must(err)
		t.Cleanup(func() { unix.Close(fd) })
		sockets = append(sockets, fd)
		addrs = append(addrs, addr.String())
	}
	process := b.cores.server().startRole(t, roleLimit, addrs...)
	send := plainRTP(t, process.Prints(t, `ready (\S+)\n`)[1])
	delivered := 0
	sendAndDrain := func(payload []byte) error {
		err := send(payload)
		delivered += drain(sockets)
		return err
	}
	speak(t, warmUp, sendAndDrain)
	delivered = 0
	used := b.cpuDuring(t, process, nameLimit, func() { speak(t, b.length, sendAndDrain) })
	delivered += drain(sockets)
	b.add(cpuFigure+nameLimit, used/float64(delivered))
}

// drain gives the loop time to send a frame. It then empties the sockets, and returns how many packets they held.
func drain(sockets []int) (packets int) {
	time.Sleep(frameTime / 2)
	var buffer [maxPacket]byte
	for _, fd := range sockets {
		for {
			if _, _, err := unix.Recvfrom(fd, buffer[:], unix.MSG_DONTWAIT); err != nil {
				break
			}
			packets++
		}
	}
	return packets
}
