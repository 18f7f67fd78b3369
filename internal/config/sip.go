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

func (c *Config) defineSIP(fs *flag.FlagSet) {
	s := &c.SIP
	fs.StringVar(&s.TLSAddr, "sip-tls", s.TLSAddr, "`address` for SIP over TLS; needs a certificate")
	fs.Var(ip{&s.Advertise}, "advertise", "public IP `address`, for a server behind 1:1 NAT")
	fs.BoolVar(&s.RequireSRTP, "require-srtp", s.RequireSRTP, "refuse SIP calls whose speech is not encrypted")
	fs.Func("rtp-ports", "UDP ports for SIP calls' RTP and TBCP, as `first-last` (default 20000-29999)", func(text string) error {
		if text == "" {
			return nil
		}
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
	eachItem(fs, "sip-trusted", "`addresses` or networks of proxies and servers whose asserted identities are believed", addPrefix(&s.Trusted))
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

func addPrefix(to *[]netip.Prefix) func(string) error {
	return func(item string) error {
		prefix, err := netip.ParsePrefix(item)
		if ip, notBare := netip.ParseAddr(item); notBare == nil {
			prefix = netip.PrefixFrom(ip, ip.BitLen())
		} else if err != nil {
			return errors.New("each must be an IP address, or a network such as 192.0.2.0/24")
		}
		*to = append(*to, prefix)
		return nil
	}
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
