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
	// MaxConnections is how many one port holds in all.
	MaxConnections = 32768
	// maxEach is how many one user or key may have admitted. The rest stay strangers.
	maxEach = 512
	// grace is the least time that a stranger gets. Without it, the browsers of a
	// fleet that comes back at once would push each other out before any had signed in.
	grace = time.Second
)

// Lobby is a TCP listener at which strangers can hold nothing for long. A
// connection that has not been admitted is closed when its time is up, or when it
// is the oldest of too many: idle connections cannot keep a real user out.
type Lobby struct {
	*net.TCPListener
	patience time.Duration

	mu        sync.Mutex
	guests    map[string]*guest // by remote address
	strangers list.List
	owners    map[string]int
}

type guest struct {
	*net.TCPConn
	lobby  *Lobby
	remote string
	owner  string
	seat   *list.Element
	came   time.Time
	timer  *time.Timer
}

// TCP opens a Lobby.
func TCP(addr string, patience time.Duration) (*Lobby, error) {
	l, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	return &Lobby{TCPListener: l.(*net.TCPListener), patience: patience, guests: make(map[string]*guest), owners: make(map[string]int)}, nil
}

// Accept fails only once the listener is closed.
func (l *Lobby) Accept() (net.Conn, error) {
	for {
		for l.crowded() { // newcomers wait in the system's backlog
			time.Sleep(grace / 100)
		}
		conn, err := l.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		} else if err != nil {
			time.Sleep(100 * time.Millisecond) // out of descriptors
			continue
		}
		g := &guest{TCPConn: conn, lobby: l, came: time.Now(), remote: conn.RemoteAddr().String()}
		unwelcome := l.seat(g)
		if unwelcome != nil {
			unwelcome.Close()
		}
		if unwelcome != g {
			return g, nil
		}
	}
}

func (l *Lobby) crowded() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.strangers.Len() >= MaxStrangers && time.Since(l.strangers.Front().Value.(*guest).came) < grace
}

// seat returns the guest who must go, if anyone must.
func (l *Lobby) seat(g *guest) *guest {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.guests[g.remote] != nil || len(l.guests) >= MaxConnections {
		return g
	}
	l.guests[g.remote], g.seat, g.timer = g, l.strangers.PushBack(g), time.AfterFunc(l.patience, func() { g.Close() })
	if l.strangers.Len() > MaxStrangers {
		return l.strangers.Front().Value.(*guest)
	}
	return nil
}

// Admit lets the connection from an address stay. owner is who has signed in on it.
func (l *Lobby) Admit(remote, owner string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if g := l.guests[remote]; g != nil && g.owner == "" && l.owners[owner] < maxEach {
		g.owner = owner
		l.owners[owner]++
		g.rise()
	}
}

// Dismiss closes the connection from an address, if there is one.
func (l *Lobby) Dismiss(remote string) {
	l.mu.Lock()
	g := l.guests[remote]
	l.mu.Unlock()
	if g != nil {
		g.Close()
	}
}

// Clear closes every connection.
func (l *Lobby) Clear() {
	l.mu.Lock()
	guests := slices.Collect(maps.Values(l.guests))
	l.mu.Unlock()
	for _, g := range guests {
		g.Close()
	}
}

func (g *guest) rise() {
	g.lobby.strangers.Remove(g.seat)
	g.timer.Stop()
}

func (g *guest) Close() error {
	l := g.lobby
	l.mu.Lock()
	if l.guests[g.remote] == g {
		delete(l.guests, g.remote)
		g.rise()
		if l.owners[g.owner]--; l.owners[g.owner] <= 0 {
			delete(l.owners, g.owner)
		}
	}
	l.mu.Unlock()
	return g.TCPConn.Close()
}

type guestKey struct{}

// WithConn suits http.Server.ConnContext. It lets Admit find the connection of a request.
func WithConn(ctx context.Context, conn net.Conn) context.Context {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	return context.WithValue(ctx, guestKey{}, conn)
}

// Admit is Lobby.Admit for the connection of a request, if that came through a Lobby.
func Admit(ctx context.Context, owner string) {
	if g, ok := ctx.Value(guestKey{}).(*guest); ok {
		g.lobby.Admit(g.remote, owner)
	}
}
