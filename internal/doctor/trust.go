package doctor

import (
	"crypto/x509"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
)

const renewAhead = 14 * 24 * time.Hour

func (e *examination) certificate() {
	const getOne = "Set tls-cert and tls-key, or acme-directory and acme-domains."
	switch c := e.cfg; {
	case c.Certificates.File != "":
		e.certificateFile()
	case c.Certificates.ACME != nil:
		e.acme()
	case c.HTTPS != "":
		e.note(Warning, getOne, "HTTPS is self-signed, so each browser must be told to accept it.")
	case len(c.TrustedProxies) > 0:
		e.ok("HTTPS is left to the proxy at %v.", c.TrustedProxies)
	default:
		e.note(Warning, "Set https, or name the HTTPS proxy in front in http-trusted.", "There is no HTTPS, and without it only this machine's browsers give a page the microphone.")
	}
}

func (e *examination) certificateFile() {
	pair, _ := e.cfg.SIP.TLS.GetCertificate(nil) // Load has read it
	leaf, between := pair.Leaf, x509.NewCertPool()
	for _, der := range pair.Certificate[1:] {
		if c, err := x509.ParseCertificate(der); err == nil {
			between.AddCert(c)
		}
	}
	names := strings.Join(leaf.DNSNames, ", ")
	if len(leaf.IPAddresses) > 0 {
		names = strings.TrimSpace(fmt.Sprint(names, " ", leaf.IPAddresses))
	}
	const renew = "Renew it. The server reads the new files by itself."
	_, untrusted := leaf.Verify(x509.VerifyOptions{Intermediates: between})
	switch expiry := leaf.NotAfter.Format(time.DateOnly); {
	case time.Now().After(leaf.NotAfter):
		e.note(Fault, renew, "The certificate expired on %s.", expiry)
	case time.Now().Before(leaf.NotBefore):
		e.note(Fault, "Check this machine's clock.", "The certificate is not valid until %s.", leaf.NotBefore.Format(time.DateTime))
	case names == "":
		e.note(Fault, "Get one with the server's name as a subject alternative name.", "The certificate names no host in the way that browsers need.")
	case time.Until(leaf.NotAfter) < renewAhead:
		e.note(Warning, renew, "The certificate expires on %s.", expiry)
	case untrusted != nil:
		e.note(Warning, "Put the whole chain in tls-cert, or install your own authority on every device.", "This machine does not trust the certificate for %s: %v.", names, untrusted)
	default:
		e.ok("The certificate is for %s, and good until %s.", names, expiry)
	}
}

func (e *examination) acme() {
	c := e.cfg.Certificates
	if directory, err := e.get(c.Client, c.Directory); err != nil {
		e.note(Fault, "Check acme-directory, and that this machine may reach it.", "The ACME authority cannot be reached: %v.", err)
	} else if !strings.Contains(string(directory), "newOrder") {
		e.note(Fault, "Set acme-directory to the directory address that the authority publishes.", "%s is not an ACME directory.", c.Directory)
	} else {
		e.ok("The ACME authority answers.")
	}
	for _, domain := range c.Domains {
		if addrs, err := net.DefaultResolver.LookupHost(e.ctx, domain); err != nil {
			e.note(Fault, "Give it a DNS record with this server's public address.", "The name %s leads nowhere.", domain)
		} else {
			e.ok("%s leads to %v, which must be this server.", domain, addrs)
		}
	}
	if !strings.HasSuffix(e.cfg.HTTPS, ":443") && !strings.HasSuffix(e.cfg.HTTP, ":80") {
		e.note(Warning, "Set https to :443, or forward that port.", "The authority will call port 443 or 80, and the server listens on neither.")
	}
}

func (e *examination) provider() {
	c := e.cfg.OIDC
	if c.Issuer == "" {
		return
	}
	if _, err := oidc.NewProvider(oidc.ClientContext(e.ctx, c.Client), c.Issuer); err != nil {
		e.note(Fault, "Set oidc-issuer exactly as the provider spells it, and check that this machine may reach it.", "The OpenID provider cannot be used: %.200s.", err)
	} else {
		e.ok("The OpenID provider answers at %s.", c.Issuer)
	}
}
