package peer

import (
	"crypto/x509"
	"errors"
	"strings"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/dtls/v3/pkg/crypto/fingerprint"
	"github.com/pion/dtls/v3/pkg/protocol"
	"github.com/pion/srtp/v3"
)

const (
	// replayWindow is how many packets back SRTP knows a replay from a late packet. It reaches as far as a repair does.
	replayWindow = 512
	// flightInterval is the wait for an answer in the handshake. It does not grow, as a lossy link needs many tries.
	flightInterval = 400 * time.Millisecond
)

var profiles = map[dtls.SRTPProtectionProfile]srtp.ProtectionProfile{
	dtls.SRTP_AEAD_AES_128_GCM:       srtp.ProtectionProfileAeadAes128Gcm,
	dtls.SRTP_AES128_CM_HMAC_SHA1_80: srtp.ProtectionProfileAes128CmHmacSha1_80,
}

// handshake agrees the SRTP keys (RFC 5764), and brings the peer up. The connection is then closed
// without telling the browser, as it would hold more memory than all the rest of a peer. The data channel needs only its keys.
func (p *Peer) handshake() {
	conn, err := p.newDTLS()
	if err != nil {
		p.Close()
		return
	}
	defer conn.Close()
	if err := p.agreeKeys(conn); err != nil {
		p.Close()
		return
	}
	p.dtls.Close() // before conn, whose close_notify must not reach the browser
	p.mu.Lock()
	p.deadline = time.Now().Add(consentTimeout)
	p.state.CompareAndSwap(uint32(Connecting), uint32(Up))
	p.mu.Unlock()
	p.owner.Changed()
}

func (p *Peer) newDTLS() (*dtls.Conn, error) {
	certificate := dtls.WithCertificates(*p.certificate)
	logs := dtls.WithLoggerFactory(noLogs)
	ciphers := dtls.WithSRTPProtectionProfiles(dtls.SRTP_AEAD_AES_128_GCM, dtls.SRTP_AES128_CM_HMAC_SHA1_80)
	// The certificate is self-signed. What vouches for it is the fingerprint, which came over the signed-in socket.
	noChain := dtls.WithInsecureSkipVerify(true)
	verify := dtls.WithVerifyPeerCertificate(p.answer.verify)
	suites := dtls.WithCipherSuites(recordSuites...)
	flights, steady := dtls.WithFlightInterval(flightInterval), dtls.WithDisableRetransmitBackoff(true)
	addr := p.dtls.LocalAddr()
	if p.answer.passive {
		return dtls.ClientWithOptions(p.dtls, addr, certificate, logs, ciphers, noChain, verify, suites, flights, steady)
	}
	clientAuth := dtls.WithClientAuth(dtls.RequireAnyClientCert)
	noCookie := dtls.WithInsecureSkipVerifyHello(true) // ICE has proved the path, so that round trip would show nothing
	return dtls.ServerWithOptions(p.dtls, addr, certificate, logs, ciphers, noChain, verify, suites, flights, steady, clientAuth, noCookie)
}

func (p *Peer) receiveDTLS(packet []byte) {
	if protocol.ContentType(packet[0]) == protocol.ContentTypeApplicationData {
		p.datagrams.receive(packet)
	} else {
		p.dtls.deliver(packet)
	}
}

func (a *answer) verify(chain [][]byte, _ [][]*x509.Certificate) error {
	if len(chain) == 0 {
		return errors.New("the browser sent no certificate")
	}
	got, err := fingerprint.Fingerprint(&x509.Certificate{Raw: chain[0]}, a.hash)
	if err != nil {
		return err
	}
	if !strings.EqualFold(got, a.fingerprint) {
		return errors.New("the certificate is not the one in the SDP")
	}
	return nil
}

func (p *Peer) agreeKeys(conn *dtls.Conn) error {
	if err := conn.Handshake(); err != nil {
		return err
	}
	state, _ := conn.ConnectionState()
	profile, _ := conn.SelectedSRTPProtectionProfile()
	config := srtp.Config{Profile: profiles[profile]} // without a state or a profile, the next step fails
	if err := config.ExtractSessionKeysFromDTLS(&state, p.answer.passive); err != nil {
		return err
	}
	srtpKeys := config.Keys
	out, err := srtp.CreateContext(srtpKeys.LocalMasterKey, srtpKeys.LocalMasterSalt, config.Profile)
	if err != nil {
		return err
	}
	in, err := srtp.CreateContext(srtpKeys.RemoteMasterKey, srtpKeys.RemoteMasterSalt, config.Profile,
		srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(replayWindow))
	if err != nil {
		return err
	}
	p.out = out
	p.microphone.in = in
	if p.owner.Datagram == nil {
		return nil
	}
	return p.datagrams.start(&state)
}
