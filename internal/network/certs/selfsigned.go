package certs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"slices"
	"time"
)

const (
	// selfSignedLife is inside the 825 days that Apple's systems accept.
	selfSignedLife = 800 * 24 * time.Hour
	renewAhead     = 30 * 24 * time.Hour
)

// SelfSigned returns the certificate kept at path, so that browsers need to accept
// it only once. It makes a new one if there is none, or if that one is about to expire.
func SelfSigned(path string) (*Files, error) {
	if f, err := Load(path, path); err == nil && time.Until(f.current.Leaf.NotAfter) > renewAhead {
		return f, nil
	}
	text, err := newSelfSigned()
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(path, text, 0o600); err != nil {
		return nil, err
	}
	return Load(path, path)
}

// newSelfSigned returns a certificate for this machine, followed by its private key, in PEM.
func newSelfSigned() ([]byte, error) {
	privateKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := machineTemplate()
	certificateDER, err := x509.CreateCertificate(rand.Reader, template, template, &privateKey.PublicKey, privateKey)
	if err != nil {
		return nil, err
	}
	privateKeyDER, err := x509.MarshalPKCS8PrivateKey(privateKey)
	if err != nil {
		return nil, err
	}
	return slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificateDER}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: privateKeyDER}),
	), nil
}

// machineTemplate describes a certificate for this machine's names and addresses.
func machineTemplate() *x509.Certificate {
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: "Talkburst"},
		DNSNames:    []string{"localhost"},
		NotBefore:   time.Now().Add(-24 * time.Hour), // for devices whose clocks are behind
		NotAfter:    time.Now().Add(selfSignedLife),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	if host, err := os.Hostname(); err == nil {
		template.DNSNames = append(template.DNSNames, host)
	}
	addrs, _ := net.InterfaceAddrs() // without them, the names will do
	for _, addr := range addrs {
		if network, ok := addr.(*net.IPNet); ok {
			template.IPAddresses = append(template.IPAddresses, network.IP)
		}
	}
	return template
}
