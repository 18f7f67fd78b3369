package doctor

import (
	"cmp"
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

	"github.com/talkburst/talkburst/internal/listen"
)

func (e *examination) ports() {
	c := e.cfg
	running := e.isRunning()
	if running {
		e.ok("A server is running at %s.", c.HTTP)
	}
	for _, p := range []struct{ setting, addr, networks string }{
		{"http", c.HTTP, "tcp"}, {"https", c.HTTPS, "tcp"}, {"media", c.Media, "udp tcp"}, {"sip", c.SIP.Addr, "udp tcp"},
		{"sip-tls", c.SIP.TLSAddr, "tcp"}, {"turn", c.TURN.Addr, "udp tcp"}, {"turn-tls", c.TURN.TLSAddr, "tcp"},
	} {
		if p.addr == "" {
			continue
		}
		var err error
		for network := range strings.FieldsSeq(p.networks) {
			var socket io.Closer
			var failure error
			if network == "udp" {
				socket, failure = net.ListenPacket(network, p.addr)
			} else {
				socket, failure = net.Listen(network, p.addr)
			}
			if err = cmp.Or(err, failure); failure == nil {
				defer socket.Close() // held, so that two settings with one port show
			}
		}
		networks := strings.ToUpper(strings.ReplaceAll(p.networks, " ", ", "))
		switch {
		case err == nil:
			e.ok("%s can use %s (%s).", p.setting, p.addr, networks)
		case running && errors.Is(err, syscall.EADDRINUSE):
			e.note(Unsure, "", "The %s address %s is in use, by that server or by another program.", p.setting, p.addr)
		default:
			text, mend, _ := strings.Cut(listen.Explain(p.setting, p.addr, err).Error(), ": ")
			e.note(Fault, sentence(mend), "%s", sentence(text))
		}
	}
}

func sentence(text string) string { return strings.ToUpper(text[:1]) + text[1:] + "." }

// isRunning asks the machine's own HTTP port.
func (e *examination) isRunning() bool {
	addr, err := net.ResolveTCPAddr("tcp", e.cfg.HTTP)
	if err != nil {
		return false
	}
	if probe, err := net.ListenTCP("tcp", addr); !errors.Is(err, syscall.EADDRINUSE) {
		if err == nil {
			probe.Close()
		}
		return false
	}
	if addr.IP == nil || addr.IP.IsUnspecified() {
		addr.IP = net.IPv4(127, 0, 0, 1)
	}
	body, err := e.get(&http.Client{Timeout: 2 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}, "http://"+addr.String()+"/api/v1/openapi.json")
	return err == nil && strings.Contains(string(body), "Talkburst")
}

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

func (e *examination) addresses() {
	bound, err := net.ResolveUDPAddr("udp", e.cfg.Media)
	if err != nil {
		return // the ports say so
	}
	own := listen.Addresses(cmp.Or(bound.AddrPort().Addr(), netip.IPv6Unspecified()))
	switch public := cmp.Or(e.cfg.MediaAdvertise, e.cfg.SIP.Advertise); {
	case public.IsValid() && !public.IsGlobalUnicast():
		e.note(Fault, "Set advertise to the address that your router has on the outside.", "Nobody else can reach the advertised address %s.", public)
	case public.IsValid():
		e.ok("Browsers are offered %v and %s, whose port %d must be forwarded here for UDP and TCP.", own, public, bound.Port)
	case !slices.ContainsFunc(own, netip.Addr.IsGlobalUnicast):
		e.note(Warning, "Connect the machine to a network, and leave the host out of media, as in :8189.", "Sound can reach only browsers on this machine, at %v.", own)
	case !slices.ContainsFunc(own, func(ip netip.Addr) bool { return !ip.IsPrivate() }):
		e.note(Warning, fmt.Sprintf("For users on the Internet, forward port %d for UDP and TCP, and set advertise to the public IP address.", bound.Port),
			"Sound can reach only the private network, at %v.", own)
	default:
		e.ok("Browsers are offered %v.", own)
	}
}
