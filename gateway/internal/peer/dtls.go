package peer

import (
	"bytes"
	"crypto/x509"
	"errors"
	"net"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/dtls/v3/pkg/crypto/fingerprint"
	"github.com/pion/dtls/v3/pkg/protocol"
	"github.com/pion/srtp/v3"
	"github.com/pion/transport/v5/deadline"
)

const (
	// maxRecords is how many DTLS datagrams may wait: a few flights.
	maxRecords   = 16
	replayWindow = 64
)

var profiles = map[dtls.SRTPProtectionProfile]srtp.ProtectionProfile{
	dtls.SRTP_AEAD_AES_128_GCM:       srtp.ProtectionProfileAeadAes128Gcm,
	dtls.SRTP_AES128_CM_HMAC_SHA1_80: srtp.ProtectionProfileAes128CmHmacSha1_80,
}

// secure agrees the keys (RFC 5764). DTLS has no other use here, so it is then
// closed without a word: it would hold more memory than all the rest of a peer.
func (p *Peer) secure() {
	conn, err := p.newDTLS()
	if err == nil {
		defer conn.Close()
		if err = conn.Handshake(); err == nil {
			err = p.takeKeys(conn)
		}
	}
	if p.dtls.Close(); err != nil {
		p.Close()
		return
	}
	p.mu.Lock()
	p.deadline = time.Now().Add(pathTimeout)
	p.state.CompareAndSwap(uint32(Connecting), uint32(Up))
	p.mu.Unlock()
	p.changed()
}

func (p *Peer) newDTLS() (*dtls.Conn, error) {
	certificate, logs := dtls.WithCertificates(*p.certificate), dtls.WithLoggerFactory(silent)
	ciphers := dtls.WithSRTPProtectionProfiles(dtls.SRTP_AEAD_AES_128_GCM, dtls.SRTP_AES128_CM_HMAC_SHA1_80)
	// The certificate is self-signed. What vouches for it is the fingerprint, which came over the signed-in socket.
	noChain, verify := dtls.WithInsecureSkipVerify(true), dtls.WithVerifyPeerCertificate(p.answer.verify)
	if p.answer.passive {
		return dtls.ClientWithOptions(p.dtls, p.dtls.LocalAddr(), certificate, logs, ciphers, noChain, verify)
	}
	return dtls.ServerWithOptions(p.dtls, p.dtls.LocalAddr(), certificate, logs, ciphers, noChain, verify, dtls.WithClientAuth(dtls.RequireAnyClientCert))
}

func (a *answer) verify(chain [][]byte, _ [][]*x509.Certificate) error {
	if len(chain) > 0 {
		if got, err := fingerprint.Fingerprint(&x509.Certificate{Raw: chain[0]}, a.hash); err == nil && strings.EqualFold(got, a.fingerprint) {
			return nil
		}
	}
	return errors.New("the certificate is not the one in the SDP")
}

func (p *Peer) takeKeys(conn *dtls.Conn) error {
	state, _ := conn.ConnectionState()
	profile, _ := conn.SelectedSRTPProtectionProfile()
	config := srtp.Config{Profile: profiles[profile]} // without one, the next step fails
	if err := config.ExtractSessionKeysFromDTLS(&state, p.answer.passive); err != nil {
		return err
	}
	keys := config.Keys
	out, outErr := srtp.CreateContext(keys.LocalMasterKey, keys.LocalMasterSalt, config.Profile)
	in, inErr := srtp.CreateContext(keys.RemoteMasterKey, keys.RemoteMasterSalt, config.Profile, srtp.SRTPReplayProtection(replayWindow))
	p.out, p.microphone.in = out, in
	return errors.Join(outErr, inErr)
}

// recordPipe is the net.PacketConn that DTLS runs over: whichever route is selected.
type recordPipe struct {
	peer     *Peer
	records  chan []byte
	deadline *deadline.Deadline
	closed   chan struct{}

	mu      sync.Mutex
	over    bool
	closing [][]byte // our last flight, if it ends the handshake
}

func newRecordPipe(p *Peer) *recordPipe {
	return &recordPipe{peer: p, records: make(chan []byte, maxRecords), deadline: deadline.New(), closed: make(chan struct{})}
}

func (c *recordPipe) deliver(packet []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.over {
		select {
		case c.records <- bytes.Clone(packet):
		default: // DTLS repeats itself
		}
	} else if protocol.ContentType(packet[0]) == protocol.ContentTypeHandshake { // it never got that flight (RFC 6347 section 4.2.4)
		for _, record := range c.closing {
			c.peer.selected.Load().send(record)
		}
	}
}

func (c *recordPipe) ReadFrom(b []byte) (int, net.Addr, error) {
	select {
	case record := <-c.records:
		return copy(b, record), c.LocalAddr(), nil
	case <-c.deadline.Done():
		return 0, nil, os.ErrDeadlineExceeded
	case <-c.closed:
		return 0, nil, net.ErrClosed
	}
}

func (c *recordPipe) WriteTo(b []byte, _ net.Addr) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.over {
		return 0, net.ErrClosed
	}
	if protocol.ContentType(b[0]) == protocol.ContentTypeChangeCipherSpec && !c.peer.answer.passive {
		c.closing = [][]byte{bytes.Clone(b)}
	} else if c.closing != nil {
		c.closing = append(c.closing, bytes.Clone(b))
	}
	c.peer.selected.Load().send(b)
	return len(b), nil
}

func (c *recordPipe) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.over {
		c.over = true
		close(c.closed)
	}
	return nil
}

func (c *recordPipe) SetReadDeadline(t time.Time) error { c.deadline.Set(t); return nil }
func (c *recordPipe) SetDeadline(t time.Time) error     { return c.SetReadDeadline(t) }
func (*recordPipe) SetWriteDeadline(time.Time) error    { return nil }
func (*recordPipe) LocalAddr() net.Addr                 { return &net.UDPAddr{} }
