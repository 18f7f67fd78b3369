package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/talkburst/talkburst/internal/certs"
	"github.com/talkburst/talkburst/pocserver/sip"
)

func (c *Config) defineSIP(fs *flag.FlagSet) {
	s := &c.SIP
	fs.StringVar(&s.TLSAddr, "sip-tls", s.TLSAddr, "`address` for SIP over TLS; needs tls-cert and tls-key")
	fs.StringVar(&c.certificate, "tls-cert", "", "certificate `file` for HTTPS and SIP, in PEM; it is read again when it changes")
	fs.StringVar(&c.key, "tls-key", "", "its key `file`")
	fs.StringVar(&c.roots, "tls-roots", "", "`file` of the authorities that peers' certificates must lead to (default: the system's)")
	fs.TextVar(&s.Advertise, "advertise", s.Advertise, "public IP `address`, for a server behind 1:1 NAT")
	fs.BoolVar(&s.RequireSRTP, "require-srtp", s.RequireSRTP, "refuse SIP calls whose speech is not encrypted")
	fs.Func("rtp-ports", "UDP ports for SIP calls' RTP and TBCP, as `first-last` (default 20000-29999)", func(text string) error {
		if _, err := fmt.Sscanf(text, "%d-%d", &s.FirstPort, &s.LastPort); err != nil || s.FirstPort == 0 || int(s.LastPort) < int(s.FirstPort)+4 {
			return errors.New("it must be a range of at least five ports, such as 20000-29999")
		}
		return nil
	})
	eachItem(fs, "sip-digest", "digest `algorithms` to offer, in order (default MD5,SHA-256)", func(item string) error {
		if s.Digest = append(s.Digest, strings.ToUpper(item)); !slices.Contains([]string{"MD5", "SHA-256"}, strings.ToUpper(item)) {
			return errors.New("each must be MD5 or SHA-256")
		}
		return nil
	})
	eachItem(fs, "sip-trusted", "`addresses` or networks of proxies and servers whose asserted identities are believed", func(item string) error {
		prefix, err := parsePrefix(item)
		s.Trusted = append(s.Trusted, prefix)
		return err
	})
	eachItem(fs, "sip-peers", "upstream PoC servers, each as `domain=host:port`, with /tcp or /tls after it if not UDP", func(item string) error {
		peer, err := parsePeer(item)
		s.Peers = append(s.Peers, peer)
		return err
	})
}

// eachItem defines a flag whose value is a list with commas. It may be given more than once.
func eachItem(fs *flag.FlagSet, name, usage string, add func(string) error) {
	fs.Func(name, usage, func(text string) error {
		for _, item := range items(text) {
			if err := add(item); err != nil {
				return err
			}
		}
		return nil
	})
}

func parsePrefix(s string) (netip.Prefix, error) {
	if ip, err := netip.ParseAddr(s); err == nil {
		return netip.PrefixFrom(ip, ip.BitLen()), nil
	}
	prefix, err := netip.ParsePrefix(s)
	if err != nil {
		return prefix, errors.New("each must be an IP address, or a network such as 192.0.2.0/24")
	}
	return prefix, nil
}

// parsePeer looks a host name up once, now: a peer is trusted by its address.
func parsePeer(s string) (sip.Peer, error) {
	domain, address, ok := strings.Cut(s, "=")
	address, transport, _ := strings.Cut(address, "/")
	if !ok || !slices.Contains([]string{"", "udp", "tcp", "tls"}, strings.ToLower(transport)) {
		return sip.Peer{}, errors.New("each must look like poc.example=192.0.2.1:5060, with /tcp or /tls after it if not UDP")
	}
	resolved, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return sip.Peer{}, err
	}
	return sip.Peer{Domain: domain, Addr: netip.AddrPortFrom(resolved.AddrPort().Addr().Unmap(), resolved.AddrPort().Port()), Transport: transport}, nil
}

func (c *Config) loadTLS() error {
	if c.certificate == "" && c.key == "" && c.roots == "" {
		return nil
	}
	c.SIP.TLS = &tls.Config{}
	if c.certificate != "" || c.key != "" {
		files, err := certs.Load(c.certificate, c.key)
		if err != nil {
			return fmt.Errorf("cannot use tls-cert and tls-key: %w", err)
		}
		c.SIP.TLS.GetCertificate = files.Get
		c.SIP.TLS.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return files.Get(nil) }
	}
	if c.roots != "" {
		pem, err := os.ReadFile(c.roots)
		if err != nil {
			return fmt.Errorf("cannot read tls-roots: %w", err)
		}
		if c.SIP.TLS.RootCAs = x509.NewCertPool(); !c.SIP.TLS.RootCAs.AppendCertsFromPEM(pem) {
			return fmt.Errorf("tls-roots: %s holds no certificate in PEM", c.roots)
		}
	}
	return nil
}

// WebTLS returns the configuration for HTTPS. The data folder must exist.
func (c *Config) WebTLS() (*tls.Config, error) {
	if c.certificate != "" {
		return &tls.Config{GetCertificate: c.SIP.TLS.GetCertificate}, nil
	}
	files, err := certs.SelfSigned(filepath.Join(c.Data, "self-signed.pem"))
	if err != nil {
		return nil, fmt.Errorf("cannot make a self-signed certificate: %w", err)
	}
	slog.Info("HTTPS uses a self-signed certificate, which each browser must be told to accept; set tls-cert and tls-key to use your own")
	return &tls.Config{GetCertificate: files.Get}, nil
}
