// Package certs gives TLS listeners their certificate.
package certs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"sync"
	"time"
)

const (
	// selfSignedLife is inside the 825 days that Apple's systems accept.
	selfSignedLife = 800 * 24 * time.Hour
	renewAhead     = 30 * 24 * time.Hour
)

// Files is a certificate and its key, read again when either changes.
type Files struct {
	certificate, key string

	mu      sync.Mutex
	stamp   string
	current *tls.Certificate
}

// Load reads a pair of PEM files, which may be one file.
func Load(certificate, key string) (*Files, error) {
	f := &Files{certificate: certificate, key: key}
	return f, f.refresh()
}

func (f *Files) refresh() error {
	stamp := "read"
	for _, name := range []string{f.certificate, f.key} {
		if info, err := os.Stat(name); err == nil {
			stamp += fmt.Sprint(info.ModTime(), info.Size())
		}
	}
	if stamp == f.stamp {
		return nil
	}
	f.stamp = stamp
	pair, err := tls.LoadX509KeyPair(f.certificate, f.key)
	if err == nil {
		f.current = &pair
	}
	return err
}

// Get suits tls.Config.GetCertificate. While a renewal is half written, it gives the old one.
func (f *Files) Get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.refresh(); err != nil {
		slog.Warn("the certificate files have changed but cannot be used; the last good pair stays", "error", err)
	}
	return f.current, nil
}

// SelfSigned returns the certificate kept at path, so that browsers need accept
// it only once. It makes one for this machine if there is none, or it is about to expire.
func SelfSigned(path string) (*Files, error) {
	if f, err := Load(path, path); err == nil && time.Until(f.current.Leaf.NotAfter) > renewAhead {
		return f, nil
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Talkburst"}, DNSNames: []string{"localhost"},
		NotBefore: time.Now().Add(-24 * time.Hour), NotAfter: time.Now().Add(selfSignedLife),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	if host, err := os.Hostname(); err == nil {
		template.DNSNames = append(template.DNSNames, host)
	}
	addrs, _ := net.InterfaceAddrs() // the names will do
	for _, addr := range addrs {
		if network, ok := addr.(*net.IPNet); ok {
			template.IPAddresses = append(template.IPAddresses, network.IP)
		}
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	if err != nil {
		return nil, err
	}
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	both := slices.Concat(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}))
	if err := os.WriteFile(path, both, 0o600); err != nil {
		return nil, err
	}
	return Load(path, path)
}
