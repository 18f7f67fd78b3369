package peer

import (
	"crypto/x509"
	"errors"
	"strings"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/dtls/v3/pkg/crypto/fingerprint"
	"github.com/pion/srtp/v3"
)

// replayWindow is how many packets back SRTP knows a replay from a late packet.
const replayWindow = 64

var profiles = map[dtls.SRTPProtectionProfile]srtp.ProtectionProfile{
	dtls.SRTP_AEAD_AES_128_GCM:       srtp.ProtectionProfileAeadAes128Gcm,
	dtls.SRTP_AES128_CM_HMAC_SHA1_80: srtp.ProtectionProfileAes128CmHmacSha1_80,
}

// handshake agrees the SRTP keys (RFC 5764), and brings the peer up. DTLS has no other use here,
// so it is then closed without telling the browser: it would hold more memory than all the rest of a peer.
func (p *Peer) handshake() {
	conn, err := p.newDTLS()
	if err != nil {
		p.Close()
		return
	}
	defer conn.Close()
	if err := p.agreeSRTPKeys(conn); err != nil {
		p.Close()
		return
	}
	p.dtls.Close() // before conn, whose close_notify must not reach the browser
	p.mu.Lock()
	p.deadline = time.Now().Add(pathTimeout)
	p.state.CompareAndSwap(uint32(Connecting), uint32(Up))
	p.mu.Unlock()
	p.changed()
}

func (p *Peer) newDTLS() (*dtls.Conn, error) {
	certificate := dtls.WithCertificates(*p.certificate)
	logs := dtls.WithLoggerFactory(noLogs)
	ciphers := dtls.WithSRTPProtectionProfiles(dtls.SRTP_AEAD_AES_128_GCM, dtls.SRTP_AES128_CM_HMAC_SHA1_80)
	// The certificate is self-signed. What vouches for it is the fingerprint, which came over the signed-in socket.
	noChain := dtls.WithInsecureSkipVerify(true)
	verify := dtls.WithVerifyPeerCertificate(p.answer.verify)
	if p.answer.passive {
		return dtls.ClientWithOptions(p.dtls, p.dtls.LocalAddr(), certificate, logs, ciphers, noChain, verify)
	}
	clientAuth := dtls.WithClientAuth(dtls.RequireAnyClientCert)
	return dtls.ServerWithOptions(p.dtls, p.dtls.LocalAddr(), certificate, logs, ciphers, noChain, verify, clientAuth)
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

func (p *Peer) agreeSRTPKeys(conn *dtls.Conn) error {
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
	noReplays := srtp.SRTPReplayProtection(replayWindow)
	in, err := srtp.CreateContext(srtpKeys.RemoteMasterKey, srtpKeys.RemoteMasterSalt, config.Profile, noReplays)
	if err != nil {
		return err
	}
	p.out = out
	p.microphone.in = in
	return nil
}
