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
	"time"
)

// This file has the connections for SIP over TCP and TLS.

const (
	maxConnections = 8192
	writeTimeout   = 5 * time.Second
)

type connID struct {
	transport string
	addr      netip.AddrPort // the peer's
}

type conn struct{ net.Conn }

func (c *conn) write(data []byte) error {
	_ = c.SetWriteDeadline(time.Now().Add(writeTimeout)) // if the connection is dead, the write says so
	_, err := c.Write(data)
	if err != nil {
		c.Close() // half a message would garble the next
	}
	return err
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
		a.addConn(transport, c)
	}
}

// connTo returns the connection for a flow, and opens one if there is none.
func (a *Agent) connTo(f Flow) (*conn, error) {
	a.mu.Lock()
	c := a.conns[connID{f.Transport, f.Addr}]
	if c == nil {
		c = a.conns[connID{f.Transport, f.Listens}]
	}
	a.mu.Unlock()
	if c != nil {
		return c, nil
	}
	if !f.Listens.IsValid() {
		return nil, net.ErrClosed
	}
	opened, err := a.openConn(f)
	if err != nil {
		return nil, err
	}
	c = a.addConn(f.Transport, opened)
	if c == nil {
		return nil, net.ErrClosed
	}
	return c, nil
}

func (a *Agent) openConn(f Flow) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: writeTimeout}
	if ip := a.Addr(TCP).Addr(); !ip.IsUnspecified() {
		dialer.LocalAddr = &net.TCPAddr{IP: ip.AsSlice()}
	}
	if f.Transport != TLS {
		return dialer.DialContext(a.ctx, "tcp", f.Listens.String())
	}
	config := &tls.Config{}
	if a.TLS != nil {
		config = a.TLS.Clone()
	}
	config.ServerName = f.ServerName
	secure := &tls.Dialer{NetDialer: dialer, Config: config}
	return secure.DialContext(a.ctx, "tcp", f.Listens.String())
}

// addConn starts reading a connection, and returns it. If there is a connection
// with that peer already, it returns that one instead. If there is no room, it returns nil.
func (a *Agent) addConn(transport string, nc net.Conn) *conn {
	c := &conn{nc}
	id := connID{transport, unmap(nc.RemoteAddr().(*net.TCPAddr).AddrPort())}
	a.mu.Lock()
	existing := a.conns[id]
	hasRoom := len(a.conns) < maxConnections && a.ctx.Err() == nil
	if existing != nil || !hasRoom {
		a.mu.Unlock()
		c.Close()
		return existing
	}
	a.conns[id] = c
	a.mu.Unlock()

	a.Go(func() {
		a.readStream(c, Flow{Transport: transport, Addr: id.addr})
		c.Close()
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.conns, id)
	})
	return c
}

func (a *Agent) readStream(c *conn, flow Flow) {
	r := bufio.NewReader(c)
	listener := a.listeners[flow.Transport] // nil if we only dial out over this transport
	for {
		data, err := nextMessage(r)
		if err != nil {
			return
		}
		if data == nil {
			_ = c.write([]byte("\r\n")) // answers the keep-alive; a failure shows in the next read
			continue
		}
		user, known := a.receive(data, flow)
		if known && listener != nil { // it is no stranger now, so the listener must not time it out
			listener.Admit(c.RemoteAddr().String(), cmp.Or(user, flow.Addr.Addr().String()))
		}
	}
}

var (
	contentLength = regexp.MustCompile(`(?im)^(?:content-length|l)[ \t]*:\s*([0-9]+)`)
	errTooLarge   = errors.New("SIP message too large")
)

// nextMessage reads one message from a stream. It returns nil for a keep-alive.
func nextMessage(r *bufio.Reader) ([]byte, error) {
	head, err := readHead(r)
	if err != nil {
		return nil, err
	}
	match := contentLength.FindSubmatch(head)
	if match == nil {
		return head, nil
	}
	length, err := strconv.Atoi(string(match[1]))
	if err != nil || length > maxMessage-len(head) {
		return nil, errTooLarge
	}
	body := make([]byte, length)
	if _, err := io.ReadFull(r, body); err != nil {
		return nil, err
	}
	return append(head, body...), nil
}

// readHead reads up to the blank line that ends a message's headers. It returns
// nil for a keep-alive, which is two blank lines (RFC 5626 section 3.5.1).
func readHead(r *bufio.Reader) (head []byte, err error) {
	blankLines := 0
	for !bytes.HasSuffix(head, []byte("\n\r\n")) {
		line, err := r.ReadSlice('\n')
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) { // a long line comes in pieces
			return nil, err
		}
		if len(head)+len(line) > maxMessage {
			return nil, errTooLarge
		}
		if len(head) > 0 || string(line) != "\r\n" {
			head = append(head, line...)
			continue
		}
		blankLines++
		if blankLines == 2 {
			return nil, nil
		}
	}
	return head, nil
}
