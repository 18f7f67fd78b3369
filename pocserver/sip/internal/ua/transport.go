package ua

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/talkburst/talkburst/internal/listen"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
)

const (
	maxMessage     = 65535
	maxConnections = 8192
	// strangerTimeout is how long a connection may stay without signing in.
	strangerTimeout = 30 * time.Second
	writeTimeout    = 5 * time.Second
)

// The transports, as Via names them.
const (
	UDP = "UDP"
	TCP = "TCP"
	TLS = "TLS"
)

// Flow is a way to a peer.
type Flow struct {
	Transport string
	Addr      netip.AddrPort
	// Listens is where to connect when there is no connection from Addr.
	Listens netip.AddrPort
	// Pinned says that the peer is behind NAT, so its own idea of its address is no use.
	Pinned bool
	// ServerName is what a TLS peer's certificate must show, if not its address.
	ServerName string
}

// Towards returns the flow for requests to a URI that was learnt over f. Only
// the port and transport are ever taken from it: the host stays the one that
// spoke to us, so a peer cannot point us at a third party.
func (f Flow) Towards(u header.URI) Flow {
	if f.Pinned || u.IP() != f.Addr.Addr() {
		f.Pinned = f.Pinned || u.IP().IsValid()
		return f
	}
	f.Listens = netip.AddrPortFrom(f.Addr.Addr(), cmp.Or(u.Port, uint16(sip.DefaultPort(f.Transport))))
	if f.Transport == UDP {
		if f.Addr = f.Listens; strings.EqualFold(u.Params["transport"], TCP) {
			f.Transport = TCP
		}
	}
	return f
}

type connKey struct {
	transport string
	addr      netip.AddrPort
}

type conn struct{ net.Conn }

func (a *Agent) listen() error {
	udp, tcp, err := listen.Both(a.Config.Addr, strangerTimeout)
	if err != nil {
		return err
	}
	a.udp, a.listeners[TCP] = udp, tcp
	_ = a.udp.SetReadBuffer(4 << 20) // a whole fleet answers at once; the system may allow less
	if a.TLSAddr == "" {
		return nil
	}
	secure, err := listen.TCP(a.TLSAddr, strangerTimeout)
	if err == nil {
		a.listeners[TLS] = secure
	}
	return err
}

// Addr returns the address that the agent listens on, for one transport.
func (a *Agent) Addr(transport string) netip.AddrPort {
	return unmap(cmp.Or(a.listeners[transport], a.listeners[TCP]).Addr().(*net.TCPAddr).AddrPort())
}

// LocalIP returns our address as a peer should use it.
func (a *Agent) LocalIP(peer Flow) netip.Addr {
	if ip := a.Addr(peer.Transport).Addr(); a.Advertise.IsValid() || !ip.IsUnspecified() {
		return cmp.Or(a.Advertise, ip)
	}
	probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer.Addr)) // asks the routing table; sends nothing
	if err != nil {
		return netip.IPv4Unspecified()
	}
	defer probe.Close()
	return probe.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap().WithZone("")
}

// URI returns a SIP URI by which a peer reaches the given user at this agent.
func (a *Agent) URI(user string, peer Flow) string {
	uri := "sip:" + user + "@" + netip.AddrPortFrom(a.LocalIP(peer), a.Addr(peer.Transport).Port()).String()
	if peer.Transport != UDP {
		uri += ";transport=" + strings.ToLower(peer.Transport)
	}
	return uri
}

func unmap(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

func (a *Agent) readDatagrams() {
	buffer := make([]byte, maxMessage)
	for {
		n, from, err := a.udp.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err == nil {
			a.receive(bytes.Clone(bytes.TrimLeft(buffer[:n], "\r\n")), Flow{Transport: UDP, Addr: unmap(from)})
		}
	}
}

func (a *Agent) accept(transport string, l net.Listener) {
	for {
		c, err := l.Accept()
		if err != nil {
			return
		}
		if transport == TLS {
			c = tls.Server(c, a.TLS)
		}
		a.adopt(transport, c)
	}
}

// adopt starts reading a connection. It returns nil if there is no room.
func (a *Agent) adopt(transport string, nc net.Conn) *conn {
	c, key := &conn{nc}, connKey{transport, unmap(nc.RemoteAddr().(*net.TCPAddr).AddrPort())}
	a.mu.Lock()
	old, full := a.conns[key], len(a.conns) >= maxConnections || a.ctx.Err() != nil
	if old == nil && !full {
		a.conns[key] = c
	}
	a.mu.Unlock()
	if old != nil || full {
		c.Close()
		return old
	}
	a.Go(func() {
		a.readStream(c, Flow{Transport: transport, Addr: key.addr})
		c.Close()
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.conns, key)
	})
	return c
}

func (a *Agent) readStream(c *conn, flow Flow) {
	r := bufio.NewReader(c)
	for lobby := a.listeners[flow.Transport]; ; {
		data, err := nextMessage(r)
		if err != nil {
			return
		}
		if data == nil {
			_ = c.write([]byte("\r\n")) // a failure shows in the next read
		} else if user, known := a.receive(data, flow); known && lobby != nil {
			lobby.Admit(c.RemoteAddr().String(), cmp.Or(user, flow.Addr.Addr().String()))
		}
	}
}

var (
	contentLength = regexp.MustCompile(`(?im)^(?:content-length|l)[ \t]*:\s*([0-9]+)`)
	errTooLarge   = errors.New("SIP message too large")
)

// nextMessage frames a stream. It returns nil for a keep-alive (RFC 5626 section 3.5.1).
func nextMessage(r *bufio.Reader) (data []byte, err error) {
	for blanks := 0; !bytes.HasSuffix(data, []byte("\n\r\n")); {
		line, err := r.ReadSlice('\n')
		switch {
		case err != nil && !errors.Is(err, bufio.ErrBufferFull):
			return nil, err
		case len(data)+len(line) > maxMessage:
			return nil, errTooLarge
		case len(data) > 0 || string(line) != "\r\n":
			data = append(data, line...)
		case blanks == 1:
			return nil, nil
		default:
			blanks++
		}
	}
	match := contentLength.FindSubmatch(data)
	if match == nil {
		return data, nil
	}
	length, err := strconv.Atoi(string(match[1]))
	if err != nil || length > maxMessage-len(data) {
		return nil, errTooLarge
	}
	data = append(data, make([]byte, length)...)
	_, err = io.ReadFull(r, data[len(data)-length:])
	return data, err
}

func (c *conn) write(data []byte) error {
	_ = c.SetWriteDeadline(time.Now().Add(writeTimeout)) // the write reports a dead one
	_, err := c.Write(data)
	if err != nil {
		c.Close() // half a message would garble the next
	}
	return err
}

func (a *Agent) connection(f Flow) (*conn, error) {
	a.mu.Lock()
	c := cmp.Or(a.conns[connKey{f.Transport, f.Addr}], a.conns[connKey{f.Transport, f.Listens}])
	a.mu.Unlock()
	if c != nil {
		return c, nil
	}
	if !f.Listens.IsValid() {
		return nil, net.ErrClosed
	}
	dialer := &net.Dialer{Timeout: writeTimeout}
	if ip := a.Addr(TCP).Addr(); !ip.IsUnspecified() {
		dialer.LocalAddr = &net.TCPAddr{IP: ip.AsSlice()}
	}
	dial := dialer.DialContext
	if f.Transport == TLS {
		config := cmp.Or(a.TLS, &tls.Config{}).Clone()
		config.ServerName = f.ServerName
		dial = (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext
	}
	nc, err := dial(a.ctx, "tcp", f.Listens.String())
	if err != nil {
		return nil, err
	}
	if c = a.adopt(f.Transport, nc); c == nil {
		return nil, net.ErrClosed
	}
	return c, nil
}

// path is a Flow as the library's transactions want it.
type path struct {
	agent *Agent
	flow  Flow
}

// WriteMsg sends even a large message by UDP: fragments get through more often
// than a TCP connection to a handset does.
func (p path) WriteMsg(m sip.Message) error {
	if p.flow.Transport == UDP {
		_, err := p.agent.udp.WriteToUDPAddrPort([]byte(m.String()), p.flow.Addr)
		return err
	}
	c, err := p.agent.connection(p.flow)
	if err != nil {
		return err
	}
	return c.write([]byte(m.String()))
}

func (p path) LocalAddr() net.Addr  { return p.agent.udp.LocalAddr() }
func (path) Ref(int) int            { return 1 }
func (path) TryClose() (int, error) { return 1, nil }
func (path) Close() error           { return nil }
