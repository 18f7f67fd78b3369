package doctor

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/talkburst/talkburst/internal/network/listen"
)

// port is an address that a setting makes the server listen on.
type port struct {
	setting, addr string
	networks      []string
}

func (e *examination) checkPorts() {
	c := e.cfg
	running := e.serverIsRunning()
	if running {
		e.ok("A server is running at %s.", c.HTTP)
	}
	tcp, both := []string{"tcp"}, []string{"udp", "tcp"}
	ports := []port{
		{"http", c.HTTP, tcp},
		{"https", c.HTTPS, tcp},
		{"media", c.Media, both},
		{"sip", c.SIP.Addr, both},
		{"sip-tls", c.SIP.TLSAddr, tcp},
		{"turn", c.TURN.Addr, both},
		{"turn-tls", c.TURN.TLSAddr, tcp},
	}
	for _, p := range ports {
		if p.addr == "" {
			continue
		}
		sockets, err := p.open()
		for _, socket := range sockets {
			defer socket.Close() // it stays open until all are tried, so that two settings with one port are found out
		}
		switch {
		case err == nil:
			e.ok("%s can use %s (%s).", p.setting, p.addr, strings.ToUpper(strings.Join(p.networks, ", ")))
		case running && errors.Is(err, syscall.EADDRINUSE):
			e.report(Unsure, fmt.Sprintf("The %s address %s is in use, by that server or by another program.", p.setting, p.addr), "")
		default:
			text, mend, _ := strings.Cut(listen.Explain(p.setting, p.addr, err).Error(), ": ")
			e.report(Fault, sentence(text), sentence(mend))
		}
	}
}

// open tries each of the port's networks. It returns the sockets that it could open, and the first error.
func (p port) open() (sockets []io.Closer, firstErr error) {
	for _, network := range p.networks {
		var socket io.Closer
		var err error
		if network == "udp" {
			socket, err = net.ListenPacket(network, p.addr)
		} else {
			socket, err = net.Listen(network, p.addr)
		}
		if err == nil {
			sockets = append(sockets, socket)
		} else if firstErr == nil {
			firstErr = err
		}
	}
	return sockets, firstErr
}

// sentence gives part of an error's text a capital and a full stop.
func sentence(text string) string { return strings.ToUpper(text[:1]) + text[1:] + "." }

// serverIsRunning reports whether a Talkburst on this machine answers at the HTTP address.
func (e *examination) serverIsRunning() bool {
	addr, err := net.ResolveTCPAddr("tcp", e.cfg.HTTP)
	if err != nil {
		return false
	}
	// Only an address that is in use here is asked, so the request never leaves this machine.
	probe, err := net.ListenTCP("tcp", addr)
	if err == nil {
		probe.Close()
	}
	if !errors.Is(err, syscall.EADDRINUSE) {
		return false
	}
	if addr.IP == nil || addr.IP.IsUnspecified() {
		addr.IP = net.IPv4(127, 0, 0, 1)
	}
	client := &http.Client{Timeout: 2 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	body, err := e.get(client, "http://"+addr.String()+"/api/v1/openapi.json")
	return err == nil && strings.Contains(string(body), "Talkburst")
}

// get returns the first megabyte of the page at url.
func (e *examination) get(client *http.Client, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(e.ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answers %s", url, response.Status)
	}
	return io.ReadAll(io.LimitReader(response.Body, 1<<20))
}

// checkAddresses checks the addresses at which browsers are told to send their sound.
func (e *examination) checkAddresses() {
	bound, err := net.ResolveUDPAddr("udp", e.cfg.Media)
	if err != nil {
		return // checkPorts reports it
	}
	host := bound.AddrPort().Addr()
	if !host.IsValid() {
		host = netip.IPv6Unspecified()
	}
	own := listen.Addresses(host)
	advertised := e.cfg.MediaAdvertise
	if !advertised.IsValid() {
		advertised = e.cfg.SIP.Advertise
	}
	isNotPrivate := func(ip netip.Addr) bool { return !ip.IsPrivate() }
	switch {
	case advertised.IsValid() && !advertised.IsGlobalUnicast():
		e.report(Fault, fmt.Sprintf("Nobody else can reach the advertised address %s.", advertised),
			"Set advertise to the address that your router has on the outside.")
	case advertised.IsValid():
		e.ok("Browsers are offered %v and %s, whose port %d must be forwarded here for UDP and TCP.", own, advertised, bound.Port)
	case !slices.ContainsFunc(own, netip.Addr.IsGlobalUnicast):
		e.report(Warning, fmt.Sprintf("Sound can reach only browsers on this machine, at %v.", own),
			"Connect the machine to a network, and leave the host out of media, as in :8189.")
	case !slices.ContainsFunc(own, isNotPrivate):
		const mend = "For users on the Internet, forward port %d for UDP and TCP, and set advertise to the public IP address."
		e.report(Warning, fmt.Sprintf("Sound can reach only the private network, at %v.", own), fmt.Sprintf(mend, bound.Port))
	default:
		e.ok("Browsers are offered %v.", own)
	}
}
