// Package gateway gives browsers their legs: it turns WebSocket JSON and WebRTC
// into TBCP and RTP, and back. The protocol is described in docs/protocol.md.
package gateway

import (
	"crypto/tls"
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	maxClients        = 10_000
	maxClientsPerUser = 8
)

// Gateway serves the WebSocket route and the WebRTC port.
type Gateway struct {
	core        *pocserver.Server
	store       *store.Store
	journal     *store.Journal
	auth        *auth.Authenticator
	alarms      *alarms
	port        *peer.Port
	rosters     *rosters
	places      *places
	build       string
	upgrader    websocket.Upgrader
	running     sync.WaitGroup
	closing     chan struct{}
	unsubscribe func()
	blocked     rate.Sometimes

	floors      memo[floorState]
	invitations memo[invitationState]
	endings     memo[ending]

	mu      sync.Mutex
	closed  bool
	clients map[string][]*client // by user
	count   int
}

// Config says where browsers' sound comes in.
type Config struct {
	// Addr is the one WebRTC port, for UDP and TCP.
	Addr string
	// Public, if valid, is an address that is forwarded to Addr, on the same port.
	Public netip.Addr
	TURN   TURN
	// Build names the version of the pages. An open page offers to reload when it changes.
	Build string
}

// TURN sets up the built-in TURN server, which leads only to the WebRTC port. With neither address there is none.
type TURN struct {
	// Addr is for UDP and TCP.
	Addr string
	// TLSAddr needs TLS, with a certificate that browsers trust.
	TLSAddr string
	TLS     *tls.Config
	// Host is the name by which browsers reach it, if not that of the pages.
	Host string
}

// Listen opens the WebRTC port.
func Listen(config Config, core *pocserver.Server, s *store.Store, journal *store.Journal, authenticator *auth.Authenticator) (*Gateway, error) {
	places, err := loadPlaces(journal)
	if err != nil {
		return nil, err
	}
	port, err := peer.Listen(peer.Config{Addr: config.Addr, Public: config.Public, TURN: peer.TURN(config.TURN)})
	if err != nil {
		return nil, err
	}
	g := &Gateway{
		core: core, store: s, journal: journal, closing: make(chan struct{}), auth: authenticator, port: port, rosters: newRosters(core),
		places: places, build: config.Build,
		upgrader: websocket.Upgrader{
			ReadBufferSize: 1024, WriteBufferPool: &sync.Pool{}, Subprotocols: []string{"talkburst"},
			CheckOrigin: func(*http.Request) bool { return true }, // guard has done that
		},
		clients: make(map[string][]*client), blocked: rate.Sometimes{Interval: time.Minute},
	}
	g.alarms = &alarms{gateway: g, raised: make(map[member]time.Time)}
	g.unsubscribe = core.Subscribe(func(e pocserver.Event) {
		g.deliverText(e)
		g.followRoles(e)
	})
	g.running.Go(g.hintActivity)
	if err := g.alarms.after(nil); err != nil {
		return nil, errors.Join(err, g.Close())
	}
	return g, nil
}

// Addr returns the address of the WebRTC port.
func (g *Gateway) Addr() netip.AddrPort { return g.port.Addr() }

// Load returns how many pages are connected, how many packets of speech have been
// sent to them, and how many were dropped as the machine could not keep up.
func (g *Gateway) Load() (pages int, sent, dropped uint64) {
	sent, dropped = g.port.Packets()
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.count, sent, dropped
}

// Route adds the WebSocket, and the routes for recordings and exports, to mux.
func (g *Gateway) Route(mux *http.ServeMux) {
	for pattern, serve := range map[string]func(http.ResponseWriter, *http.Request, auth.Principal){
		"/ws":              g.serveSocket,
		"/recordings/{id}": g.serveRecording,
		"/activity.csv":    g.serveCSV,
		"/activity.zip":    g.serveZIP,
	} {
		mux.Handle(pattern, auth.Share(g.store, g.guard(serve)))
	}
}

func (g *Gateway) guard(serve func(http.ResponseWriter, *http.Request, auth.Principal)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		principal, err := g.auth.Identify(r)
		if token := auth.Bearer(r); token != "" {
			principal, err = g.auth.Minted(r.Context(), token)
		}
		switch {
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			http.Error(w, "Only GET is served here, and only to approved origins.", http.StatusMethodNotAllowed)
		case errors.Is(err, auth.ErrSignedOut):
			http.Error(w, "Sign in first.", http.StatusUnauthorized)
		case !succeeded(w, r, err):
		case !principal.Approves(r):
			http.Error(w, "This page's origin is not approved.", http.StatusForbidden)
		default:
			serve(w, r, principal)
		}
	}
}

// succeeded answers the request if err is not nil.
func succeeded(w http.ResponseWriter, r *http.Request, err error) bool {
	if err != nil && r.Context().Err() == nil {
		slog.Error("cannot serve a request", "path", r.URL.Path, "error", err)
		http.Error(w, "The server cannot do that just now; its log has the cause.", http.StatusServiceUnavailable)
	}
	return err == nil
}

func (g *Gateway) serveSocket(w http.ResponseWriter, r *http.Request, principal auth.Principal) {
	if !websocket.IsWebSocketUpgrade(r) {
		// A page cannot see why a WebSocket failed, so it asks with a plain request.
		w.Header().Set("Cache-Control", "no-store")
		w.WriteHeader(http.StatusNoContent)
		return
	}
	if principal.Grant == nil {
		auth.RenewCookie(w, r) // the page may never be loaded again
	}
	conn, err := g.upgrader.Upgrade(w, r, http.Header{"Set-Cookie": w.Header().Values("Set-Cookie")})
	if err != nil {
		return // Upgrade has answered
	}
	s := newSocket(conn, (&url.URL{Host: r.Host}).Hostname())
	go func() {
		defer s.close()
		hello, err := s.hello()
		var c *client
		if err == nil {
			c, err = g.clientFor(principal, hello)
		}
		if err != nil {
			s.send(goodbye(err))
			return
		}
		c.serve(s, principal, hello)
	}()
}

// clientFor finds the client that a socket resumes, or makes a new one. A page
// with no key, as after a crash, takes over one of its user's that has lost its socket.
// A token never gets a client that is in a call which the token does not cover.
func (g *Gateway) clientFor(principal auth.Principal, hello request) (*client, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	own, minter := g.clients[principal.Name], ""
	if principal.Grant != nil {
		minter = principal.Grant.Key
	}
	dispatcher := hello.Dispatcher && principal.Grant.Has(store.RightDispatch)
	suits := func(c *client) bool {
		return c.dispatcher == dispatcher && c.minter == minter && c.coveredBy(principal.Grant)
	}
	at := slices.IndexFunc(own, func(c *client) bool { return c.key == hello.Resume })
	if at < 0 {
		at = slices.IndexFunc(own, func(c *client) bool { return suits(c) && c.orphan.Load() })
	}
	switch {
	case g.closed:
		return nil, pocserver.ErrClosed
	case at >= 0 && suits(own[at]):
		own[at].orphan.Store(false)
		return own[at], nil
	case len(own) >= maxClientsPerUser || g.count >= maxClients:
		return nil, errTooManyConnections
	}
	c := newClient(g, principal.Name, minter, dispatcher)
	g.clients[c.user] = append(own, c)
	g.count++
	g.running.Go(c.run)
	return c, nil
}

func (g *Gateway) forget(c *client) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.count--
	if g.clients[c.user] = slices.DeleteFunc(g.clients[c.user], func(d *client) bool { return d == c }); len(g.clients[c.user]) == 0 {
		delete(g.clients, c.user)
	}
}

func (g *Gateway) clientsOf(users ...string) (clients []*client) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, user := range users {
		clients = append(clients, g.clients[user]...)
	}
	return clients
}

func (g *Gateway) allClients() []*client {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Concat(slices.Collect(maps.Values(g.clients))...)
}

// DirectoryChanged tells pages about their groups, and ends the connections of
// users whose sign-in no longer holds.
func (g *Gateway) DirectoryChanged() {
	g.places.follow(g.core.Directory())
	for _, c := range g.allClients() {
		c.recheck()
		c.post(func() {
			c.sendDirectory()
			c.sendEmergencies()
			if c.dispatcher {
				c.send("contacts-changed", nil)
			}
		})
	}
}

// EmergenciesChanged tells sessions and pages of a change that was made in the store.
func (g *Gateway) EmergenciesChanged() error { return g.alarms.after(nil) }

// Close ends every connection and frees the port. Close the core first, so that
// pages learn why their calls ended.
func (g *Gateway) Close() error {
	g.mu.Lock()
	g.closed = true
	close(g.closing)
	g.mu.Unlock()
	for _, c := range g.allClients() {
		c.stop(pocserver.ErrClosed)
	}
	g.running.Wait()
	g.unsubscribe()
	g.rosters.close()
	return g.port.Close()
}
