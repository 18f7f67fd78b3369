package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/acme"

	"github.com/talkburst/talkburst/internal/network/certs"
)

// Certificates says where the server's certificate comes from: from files, or
// from an ACME authority. With neither, HTTPS uses a self-signed one.
type Certificates struct {
	File, KeyFile string // the certificate and its private key
	Roots         string // the file of authorities that we trust

	// For ACME.
	Directory, Email string
	Domains          []string

	// Load sets these.
	ACME   *certs.ACME  // or nil
	Client *http.Client // for the authority and the OpenID provider
}

// defineTLS defines the server's certificate, and the authorities that it trusts.
func (c *Config) defineTLS(fs *flag.FlagSet) {
	t := &c.Certificates
	fs.StringVar(&t.File, "tls-cert", "",
		"certificate `file` for HTTPS, SIP and TURN, in PEM; it is read again when it changes")
	fs.StringVar(&t.KeyFile, "tls-key", "", "`file` with the key of tls-cert")
	fs.StringVar(&t.Roots, "tls-roots", "",
		"`file` of the authorities that SIP peers, the ACME server and the OpenID provider must lead to (default: the system's)")
	fs.StringVar(&t.Directory, "acme-directory", "",
		"`URL` of an ACME authority to get certificates from; setting it accepts that authority's terms")
	fs.Var(list{&t.Domains}, "acme-domains", "this server's public `names`, with commas between")
	fs.StringVar(&t.Email, "acme-email", "", "`address` to which the ACME authority may write")
}

// loadTLS makes the one TLS configuration that SIP and TURN share, and that WebTLS starts from.
func (c *Config) loadTLS() error {
	roots, err := loadRoots(c.Certificates.Roots)
	if err != nil {
		return err
	}
	client := &http.Client{
		Timeout: 30 * time.Second,
		Transport: &http.Transport{
			Proxy:           http.ProxyFromEnvironment,
			TLSClientConfig: &tls.Config{RootCAs: roots},
			IdleConnTimeout: time.Minute,
		},
	}
	c.Certificates.Client, c.OIDC.Client = client, client

	shared := &tls.Config{RootCAs: roots}
	if err := c.loadCertificate(shared); err != nil {
		return err
	}
	c.SIP.TLS, c.TURN.TLS = shared, shared
	return nil
}

// loadRoots reads the file of tls-roots. With no file it returns nil, which stands for the system's roots.
func loadRoots(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read tls-roots: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("tls-roots: %s holds no certificate in PEM", path)
	}
	return roots, nil
}

// loadCertificate gives shared the server's certificate, if the settings name one.
func (c *Config) loadCertificate(shared *tls.Config) error {
	t := &c.Certificates
	fromFiles := t.File != "" || t.KeyFile != ""
	fromACME := t.Directory != "" || len(t.Domains) > 0
	switch {
	case fromFiles && fromACME:
		return errors.New("give either tls-cert and tls-key, or acme-directory and acme-domains")
	case fromFiles:
		pair, err := certs.Load(t.File, t.KeyFile)
		if err != nil {
			return fmt.Errorf("cannot use tls-cert and tls-key: %w", err)
		}
		shared.GetCertificate = pair.Get
		shared.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return pair.Get(nil) }
	case fromACME:
		if t.Directory == "" || len(t.Domains) == 0 {
			return errors.New("ACME needs both acme-directory and acme-domains")
		}
		t.ACME = certs.NewACME(t.Directory, t.Email, t.Domains, filepath.Join(c.Data, "acme"), t.Client)
		shared.GetCertificate = t.ACME.Get
	case c.SIP.TLSAddr != "" || c.TURN.TLSAddr != "":
		return errors.New("sip-tls and turn-tls need a certificate: give tls-cert and tls-key, or acme-directory and acme-domains")
	}
	return nil
}

// WebTLS returns the configuration for HTTPS. The data folder must exist.
func (c *Config) WebTLS() (*tls.Config, error) {
	// A browser opens its WebSocket on a connection of its own, with HTTP/1.1.
	web := &tls.Config{GetCertificate: c.SIP.TLS.GetCertificate, NextProtos: []string{"h2", "http/1.1"}}
	if c.Certificates.ACME != nil {
		web.NextProtos = append(web.NextProtos, acme.ALPNProto)
	}
	if web.GetCertificate == nil {
		files, err := certs.SelfSigned(filepath.Join(c.Data, "self-signed.pem"))
		if err != nil {
			return nil, fmt.Errorf("cannot make a self-signed certificate: %w", err)
		}
		slog.Info("HTTPS uses a self-signed certificate, which each browser must be told to accept; " +
			"set tls-cert and tls-key, or acme-directory and acme-domains")
		web.GetCertificate = files.Get
	}
	return web, nil
}

// Names returns the host names that the certificate is for, if it is not self-signed.
func (c *Config) Names() []string {
	if c.Certificates.File == "" {
		return c.Certificates.Domains
	}
	certificate, _ := c.SIP.TLS.GetCertificate(nil) // files always have one
	isWildcard := func(name string) bool { return strings.HasPrefix(name, "*") }
	return slices.DeleteFunc(slices.Clone(certificate.Leaf.DNSNames), isWildcard)
}
