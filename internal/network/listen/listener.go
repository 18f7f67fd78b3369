package listen

import (
	"container/list"
	"context"
	"crypto/tls"
	"errors"
	"maps"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	// MaxStrangers is how many connections to one port may wait to prove who they are.
	MaxStrangers = 2048
	// MaxConnections is how many connections one port holds in all.
	MaxConnections = 32768
	// maxPerOwner is how many connections one user or API key may have admitted. The rest stay strangers.
	maxPerOwner = 512
	// grace is the least time that a stranger gets. Without it, the browsers of a
	// fleet that comes back at once would push each other out before any had signed in.
	grace = time.Second
)

// Listener is a TCP listener that idle connections cannot fill. A connection is a
// stranger until it is admitted. A stranger is closed when its time is up, or
// when it is the oldest of too many.
type Listener struct {
	*net.TCPListener
	admitTimeout time.Duration

	mu        sync.Mutex
	conns     map[string]*conn // by remote address
	strangers list.List        // of *conn, oldest first
	admitted  map[string]int   // how many connections each owner has
}

// conn is a connection that tells its Listener when it closes.
type conn struct {
	*net.TCPConn
	listener   *Listener
	remote     string
	acceptedAt time.Time

	// The listener's lock guards the rest.
	owner   string        // empty for a stranger
	element *list.Element // in Listener.strangers
	timeout *time.Timer   // closes a stranger
}

// TCP opens a Listener. admitTimeout is how long a connection may stay a stranger.
func TCP(addr string, admitTimeout time.Duration) (*Listener, error) {
	l, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	return &Listener{
		TCPListener:  l.(*net.TCPListener),
		admitTimeout: admitTimeout,
		conns:        make(map[string]*conn),
		admitted:     make(map[string]int),
	}, nil
}

// Accept fails only once the listener is closed.
func (l *Listener) Accept() (net.Conn, error) {
	for {
		for l.crowded() { // newcomers wait in the system's backlog
			time.Sleep(grace / 100)
		}
		tcp, err := l.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		}
		if err != nil {
			time.Sleep(100 * time.Millisecond) // out of descriptors
			continue
		}
		c := &conn{TCPConn: tcp, listener: l, remote: tcp.RemoteAddr().String(), acceptedAt: time.Now()}
		added, evicted := l.add(c)
		if !added {
			c.Close()
			continue
		}
		if evicted != nil {
			evicted.Close()
		}
		return c, nil
	}
}

// crowded says that there is no room for a stranger, and that even the oldest is too new to be closed.
func (l *Listener) crowded() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.strangers.Len() >= MaxStrangers && time.Since(l.oldestStranger().acceptedAt) < grace
}

func (l *Listener) oldestStranger() *conn { return l.strangers.Front().Value.(*conn) }

// add takes c as a stranger, if there is room. evicted is a stranger that must be closed to make that room, or nil.
func (l *Listener) add(c *conn) (added bool, evicted *conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.conns[c.remote] != nil {
		return false, nil // Admit could not tell the two apart
	}
	if len(l.conns) >= MaxConnections {
		return false, nil
	}
	l.conns[c.remote] = c
	c.element = l.strangers.PushBack(c)
	c.timeout = time.AfterFunc(l.admitTimeout, func() { c.Close() })
	if l.strangers.Len() > MaxStrangers {
		return true, l.oldestStranger()
	}
	return true, nil
}

// remove undoes add. It does nothing for a connection that is not there.
func (l *Listener) remove(c *conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.conns[c.remote] != c {
		return
	}
	delete(l.conns, c.remote)
	l.removeStranger(c)
	l.admitted[c.owner]--
	if l.admitted[c.owner] <= 0 {
		delete(l.admitted, c.owner)
	}
}

// removeStranger needs l.mu held. It does nothing for a connection that has been admitted.
func (l *Listener) removeStranger(c *conn) {
	l.strangers.Remove(c.element)
	c.timeout.Stop()
}

// Admit lets the connection from an address stay. owner is who has signed in on it.
func (l *Listener) Admit(remote, owner string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	c := l.conns[remote]
	if c == nil || c.owner != "" {
		return
	}
	if l.admitted[owner] >= maxPerOwner {
		return
	}
	c.owner = owner
	l.admitted[owner]++
	l.removeStranger(c)
}

// Dismiss closes the connection from an address, if there is one.
func (l *Listener) Dismiss(remote string) {
	l.mu.Lock()
	c := l.conns[remote]
	l.mu.Unlock()
	if c != nil {
		c.Close()
	}
}

// Clear closes every connection.
func (l *Listener) Clear() {
	l.mu.Lock()
	conns := slices.Collect(maps.Values(l.conns))
	l.mu.Unlock()
	for _, c := range conns {
		c.Close()
	}
}

func (c *conn) Close() error {
	c.listener.remove(c)
	return c.TCPConn.Close()
}

type connContextKey struct{}

// WithConn suits http.Server.ConnContext. It lets Admit find the connection of a request.
func WithConn(ctx context.Context, c net.Conn) context.Context {
	if secure, ok := c.(*tls.Conn); ok {
		c = secure.NetConn()
	}
	return context.WithValue(ctx, connContextKey{}, c)
}

// Admit is Listener.Admit for the connection of a request, if that came through a Listener.
func Admit(ctx context.Context, owner string) {
	if c, ok := ctx.Value(connContextKey{}).(*conn); ok {
		c.listener.Admit(c.remote, owner)
	}
}
