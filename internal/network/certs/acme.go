package certs

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/acme"
	"golang.org/x/crypto/acme/autocert"
	"golang.org/x/time/rate"
)

// ACME gets and renews certificates from an authority (RFC 8555).
type ACME struct {
	manager    autocert.Manager
	domains    []string
	failureLog rate.Sometimes // so that handshakes cannot fill the log
}

// NewACME returns an ACME that keeps its account and certificates in folder. It contacts nobody yet.
func NewACME(directory, email string, domains []string, folder string, client *http.Client) *ACME {
	isOurs := autocert.HostWhitelist(domains...)
	policy := func(ctx context.Context, host string) error {
		withoutPort := (&url.URL{Host: host}).Hostname() // a Host header may have a port
		return isOurs(ctx, withoutPort)
	}
	return &ACME{
		domains:    domains,
		failureLog: rate.Sometimes{Interval: time.Minute},
		manager: autocert.Manager{
			Prompt:     autocert.AcceptTOS,
			Email:      email,
			HostPolicy: policy,
			Cache:      autocert.DirCache(folder),
			Client:     &acme.Client{DirectoryURL: directory, HTTPClient: client},
		},
	}
}

// Get is for tls.Config.GetCertificate. A client that names none of the domains,
// as handsets often do, gets the first domain's certificate.
func (a *ACME) Get(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
	isNamed := func(domain string) bool { return strings.EqualFold(domain, hello.ServerName) }
	if !slices.ContainsFunc(a.domains, isNamed) {
		renamed := *hello
		renamed.ServerName = a.domains[0]
		hello = &renamed
	}
	certificate, err := a.manager.GetCertificate(hello)
	isChallenge := slices.Contains(hello.SupportedProtos, acme.ALPNProto)
	if err != nil && !isChallenge {
		a.failureLog.Do(func() {
			slog.Error("cannot get a certificate: the authority must reach this server under that name, on port 443 or 80",
				"domain", hello.ServerName, "error", err)
		})
	}
	return certificate, err
}

// For returns a domain's certificate, as a browser would get it.
func (a *ACME) For(domain string) (*tls.Certificate, error) {
	return a.Get(&tls.ClientHelloInfo{ServerName: domain, CipherSuites: []uint16{tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256}})
}

// Fetch gets every domain's certificate now, so that a fault shows before a user meets it. The ports must be open.
func (a *ACME) Fetch(ctx context.Context) {
	for _, domain := range a.domains {
		certificate, err := a.For(domain) // Get logs a failure
		if err == nil && ctx.Err() == nil {
			slog.Info("HTTPS has its certificate", "domain", domain, "expires", certificate.Leaf.NotAfter)
		}
	}
}

// Handler answers the authority's challenges over plain HTTP, and passes all else on.
func (a *ACME) Handler(next http.Handler) http.Handler { return a.manager.HTTPHandler(next) }
