package doctor

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
)

// renewAhead is how long before its expiry a certificate gets a warning.
const renewAhead = 14 * 24 * time.Hour

func (e *examination) checkCertificate() {
	c := e.cfg
	switch {
	case c.Certificates.File != "":
		e.checkCertificateFile()
	case c.Certificates.ACME != nil:
		e.checkACME()
	case c.HTTPS != "":
		e.report(Warning, "HTTPS is self-signed, so each browser must be told to accept it.",
			"Set tls-cert and tls-key, or acme-directory and acme-domains.")
	case len(c.TrustedProxies) > 0:
		e.ok("HTTPS is left to the proxy at %v.", c.TrustedProxies)
	default:
		e.report(Warning, "There is no HTTPS, and without it only this machine's browsers give a page the microphone.",
			"Set https, or name the HTTPS proxy in front in http-trusted.")
	}
}

func (e *examination) checkCertificateFile() {
	pair, _ := e.cfg.SIP.TLS.GetCertificate(nil) // Load has read it
	leaf := pair.Leaf
	names := strings.Join(leaf.DNSNames, ", ")
	if len(leaf.IPAddresses) > 0 {
		names = strings.TrimSpace(fmt.Sprint(names, " ", leaf.IPAddresses))
	}
	expiry := leaf.NotAfter.Format(time.DateOnly)
	trustErr := verifyChain(pair)

	const renew = "Renew it. The server reads the new files by itself."
	switch {
	case time.Now().After(leaf.NotAfter):
		e.report(Fault, fmt.Sprintf("The certificate expired on %s.", expiry), renew)
	case time.Now().Before(leaf.NotBefore):
		e.report(Fault, fmt.Sprintf("The certificate is not valid until %s.", leaf.NotBefore.Format(time.DateTime)),
			"Check this machine's clock.")
	case names == "":
		e.report(Fault, "The certificate names no host in the way that browsers need.",
			"Get one with the server's name as a subject alternative name.")
	case time.Until(leaf.NotAfter) < renewAhead:
		e.report(Warning, fmt.Sprintf("The certificate expires on %s.", expiry), renew)
	case trustErr != nil:
		e.report(Warning, fmt.Sprintf("This machine does not trust the certificate for %s: %v.", names, trustErr),
			"Put the whole chain in tls-cert, or install your own authority on every device.")
	default:
		e.ok("The certificate is for %s, and good until %s.", names, expiry)
	}
}

// verifyChain checks that a certificate leads, through the others in its file, to one of this machine's roots.
func verifyChain(pair *tls.Certificate) error {
	intermediates := x509.NewCertPool()
	for _, der := range pair.Certificate[1:] {
		if certificate, err := x509.ParseCertificate(der); err == nil {
			intermediates.AddCert(certificate)
		}
	}
	_, err := pair.Leaf.Verify(x509.VerifyOptions{Intermediates: intermediates})
	return err
}

func (e *examination) checkACME() {
	c := e.cfg.Certificates
	directory, err := e.get(c.Client, c.Directory)
	switch {
	case err != nil:
		e.report(Fault, fmt.Sprintf("The ACME authority cannot be reached: %v.", err),
			"Check acme-directory, and that this machine may reach it.")
	case !strings.Contains(string(directory), "newOrder"):
		e.report(Fault, fmt.Sprintf("%s is not an ACME directory.", c.Directory),
			"Set acme-directory to the directory address that the authority publishes.")
	default:
		e.ok("The ACME authority answers.")
	}
	for _, domain := range c.Domains {
		addrs, err := net.DefaultResolver.LookupHost(e.ctx, domain)
		if err != nil {
			e.report(Fault, fmt.Sprintf("The name %s leads nowhere.", domain), "Give it a DNS record with this server's public address.")
			continue
		}
		e.ok("%s leads to %v, which must be this server.", domain, addrs)
	}
	if !strings.HasSuffix(e.cfg.HTTPS, ":443") && !strings.HasSuffix(e.cfg.HTTP, ":80") {
		e.report(Warning, "The authority will call port 443 or 80, and the server listens on neither.",
			"Set https to :443, or forward that port.")
	}
}

func (e *examination) checkOIDC() {
	c := e.cfg.OIDC
	if c.Issuer == "" {
		return
	}
	if _, err := oidc.NewProvider(oidc.ClientContext(e.ctx, c.Client), c.Issuer); err != nil {
		e.report(Fault, fmt.Sprintf("The OpenID provider cannot be used: %.200s.", err),
			"Set oidc-issuer exactly as the provider spells it, and check that this machine may reach it.")
		return
	}
	e.ok("The OpenID provider answers at %s.", c.Issuer)
}
