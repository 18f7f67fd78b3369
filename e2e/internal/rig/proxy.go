package rig

import (
	"net"
	"strings"
	"sync"
)

// Proxy passes TCP on to a server, until it is told to swallow it.
type Proxy struct {
	Host   string
	server *Server

	mu  sync.Mutex
	cut bool
	// generation counts the calls of Cut. Connections from an earlier one carry nothing.
	generation int
}

// Proxy starts one in front of the server's pages.
func (s *Server) Proxy() *Proxy {
	s.t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { listener.Close() })
	p := &Proxy{Host: listener.Addr().String(), server: s}
	go p.serve(listener)
	return p
}

func (p *Proxy) serve(listener net.Listener) {
	for {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp", p.server.Host())
		if err != nil {
			client.Close()
			continue
		}
		p.mu.Lock()
		generation := p.generation
		p.mu.Unlock()
		go p.copy(client, server, generation)
		go p.copy(server, client, generation)
	}
}

// Link returns a user's sign-in link, by way of the proxy.
func (p *Proxy) Link(user string) string {
	return strings.Replace(p.server.Link(user), p.server.Host(), p.Host, 1)
}

func (p *Proxy) copy(to, from net.Conn, generation int) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		p.mu.Lock()
		open := !p.cut && generation == p.generation
		forgotten := !p.cut && generation != p.generation
		p.mu.Unlock()
		if forgotten && n > 0 {
			from.Close() // as a NAT answers with a reset
			return
		}
		if open && n > 0 {
			_, _ = to.Write(buffer[:n]) // the other direction sees a failure
		}
		if err != nil {
			if open {
				to.Close()
			}
			return
		}
	}
}

// Cut swallows all traffic and leaves the sockets open, or lets new connections through again.
func (p *Proxy) Cut(cut bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = cut
	p.generation++
}
