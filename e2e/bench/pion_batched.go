//go:build linux

package main

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"

	"github.com/pion/dtls/v3"
	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"
)

// batchSize is how many packets go in one call of sendmmsg.
const batchSize = 64

// servePionBatched is pion tuned for this one job, through its public API.
// It batches its sends, has no interceptors, and uses ICE-lite and AES-128-GCM.
func servePionBatched() error {
	media, err := listenForMedia()
	if err != nil {
		return err
	}
	raw, err := media.SyscallConn()
	if err != nil {
		return err
	}
	batching := &batchingConn{UDPConn: media, raw: raw}
	settings := pionSettings(batching)
	settings.SetLite(true)
	settings.SetSRTPProtectionProfiles(dtls.SRTP_AEAD_AES_128_GCM)
	api := webrtc.NewAPI(webrtc.WithSettingEngine(settings), webrtc.WithInterceptorRegistry(&interceptor.Registry{}))
	return serveTrack(api, batching.flush)
}

// batchingConn is a socket for pion's ICE mux that holds RTP back until it has a batch, or is flushed.
// It sends STUN, DTLS and RTCP at once.
type batchingConn struct {
	*net.UDPConn
	raw syscall.RawConn

	mu        sync.Mutex
	held      int
	packets   [batchSize][maxPacket]byte
	envelopes [batchSize]envelope
	messages  [batchSize]message
}

// Without these methods, pion would allocate an address for each packet.
var _ ice.AddrPortReaderWriter = (*batchingConn)(nil)

func (c *batchingConn) ReadFromAddrPort(buffer []byte) (int, netip.AddrPort, error) {
	return c.ReadFromUDPAddrPort(buffer)
}

// WriteTo keeps pion from writing past the batch, whichever method it chooses.
func (c *batchingConn) WriteTo(packet []byte, to net.Addr) (int, error) {
	return c.WriteToAddrPort(packet, to.(*net.UDPAddr).AddrPort())
}

func (c *batchingConn) WriteToAddrPort(packet []byte, to netip.AddrPort) (int, error) {
	if !isRTP(packet) {
		return c.WriteToUDPAddrPort(packet, to)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	size := copy(c.packets[c.held][:], packet) // pion uses its buffer again
	c.messages[c.held] = c.envelopes[c.held].wrap(c.packets[c.held][:size], to)
	c.held++
	if c.held == batchSize {
		return size, c.sendHeld()
	}
	return size, nil
}

func (c *batchingConn) flush() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.sendHeld()
}

// sendHeld needs c.mu.
func (c *batchingConn) sendHeld() error {
	var sendErr error
	err := c.raw.Control(func(fd uintptr) { sendErr = sendAll(int(fd), c.messages[:c.held]) })
	c.held = 0
	return errors.Join(err, sendErr)
}

// isRTP tells the talker's packets from the other protocols on the port, by RTP's version and the payload type.
func isRTP(packet []byte) bool {
	if len(packet) < headerSize {
		return false
	}
	version, payloadType := packet[0]>>6, packet[1]&0x7f
	return version == 2 && payloadType == opusPayloadType
}
