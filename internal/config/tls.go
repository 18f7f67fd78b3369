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

	"github.com/talkburst/talkburst/internal/certs"
)

// Certificates says where the server's certificate comes from: files, an authority, or else itself.
type Certificates struct {
	File, Key, Roots string

	Directory, Email string
	Domains          []string

	// Load sets these.
	ACME   *certs.ACME  // or nil
	Client *http.Client // for the authority and the OpenID provider
}

func (c *Config) defineTLS(fs *flag.FlagSet) {
	t := &c.Certificates
	fs.StringVar(&t.File, "tls-cert", "", "certificate `file` for HTTPS, SIP and TURN, in PEM; it is read again when it changes")
	fs.StringVar(&t.Key, "tls-key", "", "`file` with the key of tls-cert")
	fs.StringVar(&t.Roots, "tls-roots", "", "`file` of the authorities that SIP peers, the ACME server and the OpenID provider must lead to (default: the system's)")
	fs.StringVar(&t.Directory, "acme-directory", "", "`URL` of an ACME authority to get certificates from; setting it accepts that authority's terms")
	fs.Var(list{&t.Domains}, "acme-domains", "this server's public `names`, with commas between")
	fs.StringVar(&t.Email, "acme-email", "", "`address` to which the ACME authority may write")
}

func (c *Config) loadTLS() error {
	t, shared := &c.Certificates, &tls.Config{}
	if t.Roots != "" {
		pem, err := os.ReadFile(t.Roots)
		if err != nil {
			return fmt.Errorf("cannot read tls-roots: %w", err)
		}
		if shared.RootCAs = x509.NewCertPool(); !shared.RootCAs.AppendCertsFromPEM(pem) {
			return fmt.Errorf("tls-roots: %s holds no certificate in PEM", t.Roots)
		}
	}
	t.Client = &http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: shared.Clone(), IdleConnTimeout: time.Minute}}
	c.OIDC.Client = t.Client

	switch files, automatic := t.File != "" || t.Key != "", t.Directory != "" || len(t.Domains) > 0; {
	case files && automatic:
		return errors.New("give either tls-cert and tls-key, or acme-directory and acme-domains")
	case files:
		pair, err := certs.Load(t.File, t.Key)
		if err != nil {
			return fmt.Errorf("cannot use tls-cert and tls-key: %w", err)
		}
		shared.GetCertificate = pair.Get
		shared.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return pair.Get(nil) }
	case automatic && (t.Directory == "" || len(t.Domains) == 0):
		return errors.New("ACME needs both acme-directory and acme-domains")
	case automatic:
		t.ACME = certs.NewACME(t.Directory, t.Email, t.Domains, filepath.Join(c.Data, "acme"), t.Client)
		shared.GetCertificate = t.ACME.Get
	case c.SIP.TLSAddr != "" || c.TURN.TLSAddr != "":
		return errors.New("sip-tls and turn-tls need a certificate: give tls-cert and tls-key, or acme-directory and acme-domains")
	}
	c.SIP.TLS, c.TURN.TLS = shared, shared
	return nil
}

// WebTLS returns the configuration for HTTPS. The data folder must exist.
func (c *Config) WebTLS() (*tls.Config, error) {
	web := &tls.Config{GetCertificate: c.SIP.TLS.GetCertificate}
	if c.Certificates.ACME != nil {
		web.NextProtos = []string{"http/1.1", acme.ALPNProto}
	}
	if web.GetCertificate == nil {
		files, err := certs.SelfSigned(filepath.Join(c.Data, "self-signed.pem"))
		if err != nil {
			return nil, fmt.Errorf("cannot make a self-signed certificate: %w", err)
		}
		slog.Info("HTTPS uses a self-signed certificate, which each browser must be told to accept; set tls-cert and tls-key, or acme-directory and acme-domains")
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
	return slices.DeleteFunc(slices.Clone(certificate.Leaf.DNSNames), func(name string) bool { return strings.HasPrefix(name, "*") })
}
