package config

import (
	"errors"
	"flag"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/talkburst/talkburst/pocserver/sip"
)

// minRTPPorts is room for one call, wherever the range starts: two even ports, each with the port above it.
const minRTPPorts = 5

// defineSIP defines where handsets and other PoC servers reach the server, and whom it believes.
func (c *Config) defineSIP(fs *flag.FlagSet) {
	s := &c.SIP
	fs.StringVar(&s.Addr, "sip", s.Addr, "`address` for SIP, on UDP and TCP")
	fs.StringVar(&s.TLSAddr, "sip-tls", s.TLSAddr, "`address` for SIP over TLS; needs a certificate")
	fs.Var(ip{&s.Advertise}, "advertise", "public IP `address`, for a server behind 1:1 NAT")
	fs.BoolVar(&s.RequireSRTP, "require-srtp", s.RequireSRTP, "refuse SIP calls whose speech is not encrypted")
	fs.Func("rtp-ports", "UDP ports for SIP calls' RTP and TBCP, as `first-last` (default 20000-29999)", c.setRTPPorts)
	eachItem(fs, "sip-digest", "digest `algorithms` to offer, in order (default MD5,SHA-256)", c.addDigest)
	eachItem(fs, "sip-trusted",
		"`addresses` or networks of proxies and servers whose asserted identities are believed",
		addPrefix(&s.Trusted))
	eachItem(fs, "sip-peers",
		"upstream PoC servers, each as `domain=host:port`, with /tcp or /tls after it if not UDP",
		c.addPeer)
}

func (c *Config) setRTPPorts(text string) error {
	if text == "" {
		return nil
	}
	var first, last uint16
	_, err := fmt.Sscanf(text, "%d-%d", &first, &last)
	count := int(last) - int(first) + 1
	if err != nil || first == 0 || count < minRTPPorts {
		return errors.New("it must be a range of at least five ports, such as 20000-29999")
	}
	c.SIP.FirstPort, c.SIP.LastPort = first, last
	return nil
}

func (c *Config) addDigest(item string) error {
	algorithm := strings.ToUpper(item)
	if algorithm != "MD5" && algorithm != "SHA-256" {
		return errors.New("each must be MD5 or SHA-256")
	}
	c.SIP.Digest = append(c.SIP.Digest, algorithm)
	return nil
}

// addPeer looks a host name up once, now, because a peer is trusted by its address.
func (c *Config) addPeer(item string) error {
	domain, address, hasAddress := strings.Cut(item, "=")
	address, transport, _ := strings.Cut(address, "/")
	knownTransport := slices.Contains([]string{"", "udp", "tcp", "tls"}, strings.ToLower(transport))
	if !hasAddress || !knownTransport {
		return errors.New("each must look like poc.example=192.0.2.1:5060, with /tcp or /tls after it if not UDP")
	}
	resolved, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return err
	}
	addr := netip.AddrPortFrom(resolved.AddrPort().Addr().Unmap(), resolved.AddrPort().Port())
	c.SIP.Peers = append(c.SIP.Peers, sip.Peer{Domain: domain, Addr: addr, Transport: transport})
	return nil
}
