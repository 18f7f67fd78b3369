//go:build linux

package main

import (
	"context"
	"crypto/aes"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"sync"

	"github.com/pion/dtls/v3"
	"github.com/pion/dtls/v3/pkg/crypto/selfsign"
	dtlsnet "github.com/pion/dtls/v3/pkg/net"
	"github.com/pion/ice/v4"
	"github.com/pion/srtp/v3"
	"golang.org/x/sys/unix"
)

// serveLimitWebRTC runs the limit for the same WebRTC listeners that the servers have.
// It uses ICE and DTLS only to agree on keys. Both have stopped by the time the loop sends.
func serveLimitWebRTC() error {
	media, err := listenForMedia()
	if err != nil {
		return err
	}
	output, err := media.File() // a second descriptor, which keeps the port open when ICE has closed the first
	if err != nil {
		return err
	}
	defer output.Close()
	certificate, err := selfsign.GenerateSelfSigned()
	if err != nil {
		return err
	}
	h := &handshaker{
		addr:        media.LocalAddr().(*net.UDPAddr),
		mux:         ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: media}),
		certificate: certificate,
	}
	input, inputAddr, err := rawSocket()
	if err != nil {
		return err
	}
	go func() { fail(serveSignalling(inputAddr.String(), h.newListener)) }()

	// The talker starts when every listener is connected.
	if err := awaitPacket(input); err != nil {
		return err
	}
	receivers, err := h.finish()
	if err != nil {
		return err
	}
	return runLimit(input, int(output.Fd()), receivers)
}

// awaitPacket returns when a socket has a packet, and leaves the packet there.
func awaitPacket(fd int) error {
	for {
		_, _, err := unix.Recvfrom(fd, make([]byte, 1), unix.MSG_PEEK)
		if !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// handshaker turns WebRTC listeners into the limit's receivers.
type handshaker struct {
	addr        *net.UDPAddr
	mux         ice.UDPMux
	certificate tls.Certificate

	mu        sync.Mutex
	agents    []*ice.Agent
	receivers []receiver
}

// newListener is the limit's connector.
func (h *handshaker) newListener(string) (offer string, connect func(answer string) error, err error) {
	agent, err := h.newAgent()
	if err != nil {
		return "", nil, err
	}
	ufrag, password, err := agent.GetLocalUserCredentials()
	if err != nil {
		return "", nil, err
	}
	connect = func(answer string) error {
		r, err := h.shakeHands(agent, answer)
		if err != nil {
			return err
		}
		h.mu.Lock()
		defer h.mu.Unlock()
		h.agents = append(h.agents, agent)
		h.receivers = append(h.receivers, r)
		return nil
	}
	return h.offer(ufrag, password), connect, nil
}

// newAgent returns an ICE-lite agent that is listening on the shared port.
func (h *handshaker) newAgent() (*ice.Agent, error) {
	agent, err := ice.NewAgentWithOptions(
		ice.WithUDPMux(h.mux),
		ice.WithICELite(true),
		ice.WithCandidateTypes([]ice.CandidateType{ice.CandidateTypeHost}),
		ice.WithNetworkTypes([]ice.NetworkType{ice.NetworkTypeUDP4}),
		ice.WithMulticastDNSMode(ice.MulticastDNSModeDisabled),
	)
	if err != nil {
		return nil, err
	}
	gathered := make(chan struct{})
	err = agent.OnCandidate(func(candidate ice.Candidate) {
		if candidate == nil { // there are no more
			close(gathered)
		}
	})
	if err != nil {
		return nil, err
	}
	if err := agent.GatherCandidates(); err != nil {
		return nil, err
	}
	<-gathered
	return agent, nil
}

func (h *handshaker) offer(ufrag, password string) string {
	digest := sha256.Sum256(h.certificate.Certificate[0])
	lines := []string{
		"v=0", "o=- 1 1 IN IP4 0.0.0.0", "s=-", "t=0 0", "a=ice-lite", "a=group:BUNDLE 0",
		"a=fingerprint:sha-256 " + strings.ReplaceAll(fmt.Sprintf("% X", digest), " ", ":"),
		fmt.Sprintf("m=audio 9 UDP/TLS/RTP/SAVPF %d", opusPayloadType),
		"c=IN IP4 0.0.0.0", "a=mid:0", "a=setup:actpass", "a=rtcp-mux", "a=sendonly", "a=msid:talker audio",
		"a=ice-ufrag:" + ufrag,
		"a=ice-pwd:" + password,
		fmt.Sprintf("a=rtpmap:%d opus/48000/2", opusPayloadType),
		fmt.Sprintf("a=ssrc:%d cname:talker", plainSSRC),
		fmt.Sprintf("a=candidate:1 1 udp 1 %s %d typ host", h.addr.IP, h.addr.Port),
	}
	return strings.Join(lines, "\r\n") + "\r\n"
}

var iceCredentials = regexp.MustCompile(`a=ice-ufrag:(\S+)\s+a=ice-pwd:(\S+)`)

func (h *handshaker) shakeHands(agent *ice.Agent, answer string) (receiver, error) {
	credentials := iceCredentials.FindStringSubmatch(answer)
	if credentials == nil {
		return receiver{}, errors.New("the answer has no ICE credentials")
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	path, err := agent.Accept(ctx, credentials[1], credentials[2])
	if err != nil {
		return receiver{}, err
	}
	addr, err := netip.ParseAddrPort(path.RemoteAddr().String())
	if err != nil {
		return receiver{}, err
	}
	conn, err := dtls.ServerWithOptions(dtlsnet.PacketConnFromConn(path), path.RemoteAddr(),
		dtls.WithCertificates(h.certificate), dtls.WithSRTPProtectionProfiles(dtls.SRTP_AEAD_AES_128_GCM))
	if err != nil {
		return receiver{}, err
	}
	if err := conn.HandshakeContext(ctx); err != nil {
		return receiver{}, err
	}
	return receiverOf(conn, addr)
}

// receiverOf derives SRTP's session key and salt from a finished handshake, as RFC 3711, section 4.3, says.
func receiverOf(conn *dtls.Conn, addr netip.AddrPort) (receiver, error) {
	state, ok := conn.ConnectionState()
	if !ok {
		return receiver{}, errors.New("the DTLS handshake has left no state")
	}
	config := srtp.Config{Profile: srtp.ProtectionProfileAeadAes128Gcm}
	if err := config.ExtractSessionKeysFromDTLS(&state, false); err != nil {
		return receiver{}, err
	}
	master, err := aes.NewCipher(config.Keys.LocalMasterKey)
	if err != nil {
		return receiver{}, err
	}
	derive := func(label byte) []byte {
		block := make([]byte, aes.BlockSize)
		copy(block, config.Keys.LocalMasterSalt)
		block[7] ^= label
		master.Encrypt(block, block)
		return block
	}
	const keyLabel, saltLabel = 0, 2
	return newReceiver(addr, derive(keyLabel), [saltSize]byte(derive(saltLabel)))
}

// finish stops ICE, and with it DTLS, without a word to the listeners.
func (h *handshaker) finish() ([]receiver, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, agent := range h.agents {
		if err := agent.Close(); err != nil {
			return nil, err
		}
	}
	return h.receivers, h.mux.Close()
}
