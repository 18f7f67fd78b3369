package ua

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/talkburst/talkburst/internal/network/listen"
)

const (
	maxMessage = 65535
	// strangerTimeout is how long a connection may stay open without signing in.
	strangerTimeout = 30 * time.Second
	// udpReadBuffer has room for a whole fleet that answers at once.
	udpReadBuffer = 4 << 20
)

// listen opens the sockets. If it fails, Close frees those that it did open.
func (a *Agent) listen() error {
	udp, tcp, err := listen.Both(a.Config.Addr, strangerTimeout)
	if err != nil {
		return err
	}
	a.udp, a.listeners[TCP] = udp, tcp
	_ = a.udp.SetReadBuffer(udpReadBuffer) // the system may allow less
	if a.TLSAddr == "" {
		return nil
	}
	secure, err := listen.TCP(a.TLSAddr, strangerTimeout)
	if err != nil {
		return err
	}
	a.listeners[TLS] = secure
	return nil
}

// Addr returns the address that the agent listens on for a transport.
func (a *Agent) Addr(transport string) netip.AddrPort {
	listener := a.listeners[transport]
	if listener == nil { // UDP has the same address as TCP
		listener = a.listeners[TCP]
	}
	return unmap(listener.Addr().(*net.TCPAddr).AddrPort())
}

// LocalIP returns our address as a peer should use it.
func (a *Agent) LocalIP(peer Flow) netip.Addr {
	if a.Advertise.IsValid() {
		return a.Advertise
	}
	if ip := a.Addr(peer.Transport).Addr(); !ip.IsUnspecified() {
		return ip
	}
	probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer.Addr)) // asks the routing table, and sends nothing
	if err != nil {
		return netip.IPv4Unspecified()
	}
	defer probe.Close()
	return probe.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap().WithZone("")
}

// URI returns a SIP URI by which a peer reaches the given user at this agent.
func (a *Agent) URI(user string, peer Flow) string {
	addr := netip.AddrPortFrom(a.LocalIP(peer), a.Addr(peer.Transport).Port())
	uri := "sip:" + user + "@" + addr.String()
	if peer.Transport != UDP {
		uri += ";transport=" + strings.ToLower(peer.Transport)
	}
	return uri
}

// unmap writes an IPv4 address that came over an IPv6 socket as IPv4.
func unmap(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

func (a *Agent) readDatagrams() {
	buffer := make([]byte, maxMessage)
	for {
		n, from, err := a.udp.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			continue
		}
		data := bytes.Clone(bytes.TrimLeft(buffer[:n], "\r\n"))
		a.receive(data, Flow{Transport: UDP, Addr: unmap(from)})
	}
}

// flowWriter sends messages over one flow. It is the sip.Connection that sipgo's transactions need.
type flowWriter struct {
	agent *Agent
	flow  Flow
}

func (a *Agent) writerFor(flow Flow) flowWriter { return flowWriter{agent: a, flow: flow} }

// WriteMsg sends even a large message by UDP: fragments get through more often
// than a TCP connection to a handset does.
func (w flowWriter) WriteMsg(m sip.Message) error {
	if w.flow.Transport == UDP {
		_, err := w.agent.udp.WriteToUDPAddrPort([]byte(m.String()), w.flow.Addr)
		return err
	}
	c, err := w.agent.connTo(w.flow)
	if err != nil {
		return err
	}
	return c.write([]byte(m.String()))
}

func (w flowWriter) LocalAddr() net.Addr { return w.agent.udp.LocalAddr() }

// The sockets belong to the agent, so a transaction can neither hold nor close them.

func (flowWriter) Ref(int) int            { return 1 }
func (flowWriter) TryClose() (int, error) { return 1, nil }
func (flowWriter) Close() error           { return nil }
