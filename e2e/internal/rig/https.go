package rig

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// portsGiven counts the ports that Reachable has given out.
var portsGiven atomic.Int32

// Reachable returns the flags that let a browser behind a Link use a server. The server's pages and sound are
// then at OrdinaryAddress, on ports that outlast a Restart. Every Chromium of the rig trusts its certificate.
func Reachable(t T) []string {
	t.Helper()
	const firstPort = 10000 // below the ports that Linux gives to sockets
	path := filepath.Join(t.TempDir(), "pair.pem")
	if err := os.WriteFile(path, trusted(t).pem, 0o600); err != nil {
		t.Fatal(err)
	}
	address := func() string { return fmt.Sprint(OrdinaryAddress, ":", firstPort+portsGiven.Add(1)) }
	return []string{"-https=" + address(), "-media=" + address(), "-tls-cert=" + path, "-tls-key=" + path}
}

// SecureURL is URL for a server that has HTTPS.
func (s *Server) SecureURL() string {
	s.t.Helper()
	return s.Prints(s.t, `https://[^/\s]+/`)[0]
}

// keyPair is a certificate with its private key.
type keyPair struct {
	pem []byte
	// hash is of the public key. A Chromium that is told to trust it caches pages and
	// runs service workers, which it would not do if it were told to ignore errors.
	hash string
}

func trusted(t T) keyPair {
	t.Helper()
	pair, err := trustedOnce()
	if err != nil {
		t.Fatal(err)
	}
	return pair
}

var trustedOnce = sync.OnceValues(newKeyPair)

// newKeyPair names no host but OrdinaryAddress, as a server prints its links with the first name in its certificate.
func newKeyPair() (keyPair, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return keyPair{}, err
	}
	template := &x509.Certificate{
		Subject:     pkix.Name{Organization: []string{"Talkburst's tests"}},
		IPAddresses: []net.IP{net.ParseIP(OrdinaryAddress)},
		NotBefore:   time.Now().Add(-time.Hour),
		NotAfter:    time.Now().AddDate(0, 3, 0),
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return keyPair{}, err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return keyPair{}, err
	}
	public, err := x509.MarshalPKIXPublicKey(key.Public())
	if err != nil {
		return keyPair{}, err
	}
	hash := sha256.Sum256(public)
	text := slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}))
	return keyPair{text, base64.StdEncoding.EncodeToString(hash[:])}, nil
}
