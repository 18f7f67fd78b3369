// Package gateway is the browsers' edge. It turns WebSocket messages and WebRTC into commands,
// TBCP and RTP, and back. The protocol is described in docs/protocol.md, and its messages are
// the types in gateway/internal/message.
//
// It decides no rights: every command goes to internal/service, as the page's actor.
//
// This package is wiring, which talkburst.Start sets up. Embedders need only its type TURN.
package gateway

import (
	"context"
	"crypto/tls"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// Gateway serves the WebSocket route and the WebRTC port.
type Gateway struct {
	service  *service.Service
	sessions sessions
	store    *store.Store
	journal  *store.Journal
	auth     *auth.Authenticator
	port     *peer.Port
	build    string
	upgrader websocket.Upgrader

	clients *clients
	rosters *rosters
	places  *places
	seen    seenDirectory

	// These messages go to all the legs of a session.
	invitations memo[message.Invitation]
	takens      memo[message.Taken]
	idles       memo[message.Idle]
	disconnects memo[message.Disconnect]

	// encoding is held while a burst is encoded, so that a fleet that catches up cannot take every core from live speech.
	encoding chan struct{}

	blockedWarning rate.Sometimes
	narrowWarning  rate.Sometimes
	running        sync.WaitGroup
	stop           context.CancelFunc
	afterClose     []func()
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

// Listen opens the WebRTC port, for a program that wires the packages together itself.
func Listen(config Config, core *pocserver.Server, s *store.Store, journal *store.Journal, authenticator *auth.Authenticator) (*Gateway, error) {
	svc := service.New(core, s)
	if err := svc.Emergencies.Reload(context.Background()); err != nil {
		return nil, err
	}
	g, err := Open(config, svc, core, s, journal, authenticator)
	if err != nil {
		return nil, err
	}
	g.afterClose = append(g.afterClose, svc.Close)
	return g, nil
}

// Open is Listen for a server whose edges share one service. It is for talkburst.Start alone.
func Open(
	config Config, svc *service.Service, core sessions, s *store.Store, journal *store.Journal, authenticator *auth.Authenticator,
) (*Gateway, error) {
	places, err := loadPlaces(journal, core.Directory())
	if err != nil {
		return nil, err
	}
	port, err := peer.Listen(peer.Config{Addr: config.Addr, Public: config.Public, TURN: peer.TURN(config.TURN)})
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	g := &Gateway{
		service: svc, sessions: core, store: s, journal: journal, auth: authenticator, port: port, build: config.Build,
		upgrader: websocket.Upgrader{
			ReadBufferSize: 1024, WriteBufferPool: &sync.Pool{}, Subprotocols: []string{"talkburst"}, EnableCompression: true,
			CheckOrigin: func(*http.Request) bool { return true }, // authenticated has done that
		},
		clients:        newClients(),
		rosters:        newRosters(core),
		places:         places,
		seen:           seenDirectory{directory: core.Directory(), stamps: s.CredentialStamps()},
		encoding:       make(chan struct{}, 1),
		blockedWarning: rate.Sometimes{Interval: time.Minute},
		narrowWarning:  rate.Sometimes{Interval: time.Hour},
		stop:           stop,
	}
	unsubscribe := core.Subscribe(func(e pocserver.Event) {
		g.deliverText(e)
		g.followRoles(e)
	})
	g.afterClose = []func(){unsubscribe, g.rosters.close}
	svc.Emergencies.Subscribe(g.showEmergencies)
	g.running.Go(func() { svc.Activity.Follow(ctx, g.hintActivity) })
	return g, nil
}

// Addr returns the address of the WebRTC port.
func (g *Gateway) Addr() netip.AddrPort { return g.port.Addr() }

// Load returns how many pages are connected, how many packets of speech have been
// sent to them, and how many were dropped as the machine could not keep up.
func (g *Gateway) Load() (pages int, sent, dropped uint64) {
	sent, dropped = g.port.Packets()
	return g.clients.size(), sent, dropped
}

// Close ends every connection and frees the port. Close the core first, so that
// pages learn why their calls ended.
func (g *Gateway) Close() error {
	g.stop()
	g.clients.close()
	for _, c := range g.clients.all() {
		c.stop(pocserver.ErrClosed)
	}
	g.running.Wait()
	for _, f := range g.afterClose {
		f()
	}
	return g.port.Close()
}
