// Package talkburst runs a push-to-talk server inside a Go program: a
// controlling PoC server for SIP handsets, a WebRTC gateway, and its pages.
//
// This package is for embedders, and so are store and pocserver, whose types it uses.
// The packages gateway, gateway/api, gateway/auth, gateway/webhook, console and pocserver/sip
// are wiring, which Start sets up. Embedders need only the types of theirs that Config names.
package talkburst

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/talkburst/talkburst/console"
	"github.com/talkburst/talkburst/gateway"
	"github.com/talkburst/talkburst/gateway/api"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/gateway/webhook"
	"github.com/talkburst/talkburst/internal/datadir"
	"github.com/talkburst/talkburst/internal/metrics"
	"github.com/talkburst/talkburst/internal/network/compress"
	"github.com/talkburst/talkburst/internal/network/listen"
	"github.com/talkburst/talkburst/internal/push"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip"
	"github.com/talkburst/talkburst/store"
)

// Server is a running Talkburst. It listens for SIP and WebRTC itself; serving
// its pages and WebSocket, as an http.Handler, is up to the caller.
type Server struct {
	store   *store.Store
	sip     *sip.Server
	gateway *gateway.Gateway
	auth    *auth.Authenticator
	domain  string
	proxies proxies
	routes  *http.ServeMux
	closers []func() error // run last to first

	directoryLoads atomic.Uint64
}

// Start opens the data folder and the ports. It fails if another server has the folder.
func Start(cfg Config) (*Server, error) {
	if err := cfg.Check(); err != nil {
		return nil, err
	}
	s := &Server{routes: http.NewServeMux(), proxies: cfg.TrustedProxies}
	if err := s.start(cfg); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	if missing := media.Missing(); missing != "" {
		slog.Info("SIP peers cannot use some codecs until their libraries are installed: " + missing)
	}
	return s, nil
}

// start opens each part after those that it uses. Close closes them in the opposite order.
func (s *Server) start(cfg Config) error {
	if err := s.openStore(cfg); err != nil {
		return err
	}
	cfg.Settings.Domain = s.domain
	journal := s.store.Journal(cfg.retention())
	s.onClose(journal.Close)

	core := pocserver.New(cfg.Settings, s.store.Directory(), journal)
	core.Subscribe(journal.Record)
	core.Subscribe(logSession)
	core.SetRecorder(journal.Tape)

	svc := service.New(core, s.store)
	s.onClose(svc.Close)
	if err := svc.Emergencies.Reload(context.Background()); err != nil {
		return fmt.Errorf("cannot read the emergencies: %w", err)
	}

	s.auth = auth.New(s.store, cfg.OIDC)
	if err := s.listen(cfg, svc, core, journal); err != nil {
		return err
	}
	s.onClose(core.Close) // so it closes before the gateway and SIP, which must carry its goodbyes
	s.followDirectory(core)
	s.notify(svc, core) // after the incidents have been opened again, which is no news to their units
	return s.route(svc, core, journal)
}

// openStore takes the data folder, and settles the SIP domain: the one that is set, or else the folder's.
func (s *Server) openStore(cfg Config) error {
	unlock, err := datadir.Lock(cfg.Data)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, unlock)
	s.store, err = store.Open(cfg.Data)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, s.store.Close)

	s.domain = cfg.Settings.Domain
	err = s.store.Edit(context.Background(), func(e *store.Edit) (err error) {
		if s.domain != "" {
			return e.SetRealm(s.domain)
		}
		s.domain, err = e.Realm()
		return err
	})
	if err != nil {
		return fmt.Errorf("cannot use the data folder %s: %w", cfg.Data, err)
	}
	return nil
}

// listen opens the ports for WebRTC and SIP.
func (s *Server) listen(cfg Config, svc *service.Service, core *pocserver.Server, journal *store.Journal) (err error) {
	webRTC := gateway.Config{Addr: cfg.Media, Public: cmp.Or(cfg.MediaAdvertise, cfg.SIP.Advertise), TURN: cfg.TURN, Build: console.Build()}
	s.gateway, err = gateway.Open(webRTC, svc, core, s.store, journal, s.auth)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, s.gateway.Close)

	s.sip, err = sip.Listen(cfg.SIP, core, s.store, journal)
	if err != nil {
		return listen.Explain("sip", strings.TrimSuffix(cfg.SIP.Addr+" or "+cfg.SIP.TLSAddr, " or "), err)
	}
	s.closers = append(s.closers, s.sip.Close)
	return nil
}

// followDirectory puts the directory in force in every part, now and after each edit.
func (s *Server) followDirectory(core *pocserver.Server) {
	webhooks := webhook.New(s.store, api.EncodeEvent)
	s.onClose(webhooks.Close)
	stop := s.store.Follow(func(d *pocserver.Directory) {
		roster := s.store.Roster()
		core.SetDirectory(d)
		s.auth.SetupToken(roster) // which spends it, once there is an administrator
		s.gateway.DirectoryChanged()
		s.sip.DirectoryChanged()
		s.sip.SetPeers(peersOf(roster))
		webhooks.Serve(roster.Webhooks)
		s.directoryLoads.Add(1)
	})
	s.onClose(stop)
}

// notify sends Web Push to the users whose pages do not respond.
func (s *Server) notify(svc *service.Service, core *pocserver.Server) {
	notifier := push.New(s.store, s.gateway, core)
	s.onClose(notifier.Close)
	core.WatchInvitations(notifier.Invited)
	core.Subscribe(notifier.Event)
	svc.Emergencies.WatchRaised(notifier.Raised)
}

// route adds everything that is served over HTTP.
func (s *Server) route(svc *service.Service, core *pocserver.Server, journal *store.Journal) error {
	serving, stop := context.WithCancel(context.Background())
	s.onClose(stop)
	rest, err := api.Handler(serving, svc, s.store, s.auth, s.gateway)
	if err != nil {
		return err
	}
	s.routes.Handle(api.Prefix+"/", compress.Lists(rest))
	s.routes.Handle("/", console.New(s.store, s.auth))
	s.gateway.Route(s.routes)
	s.routes.Handle("GET /metrics", metrics.Handler(core, s.gateway, journal, &s.directoryLoads))
	s.routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	s.routes.Handle("GET /readyz", readiness(serving, journal))
	return nil
}

// readiness says whether the server can do all of its job, which includes storing an emergency.
func readiness(serving context.Context, journal *store.Journal) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		switch _, failing := journal.Health(); {
		case serving.Err() != nil:
			http.Error(w, "shutting down", http.StatusServiceUnavailable)
		case failing:
			http.Error(w, "the database cannot be written", http.StatusServiceUnavailable)
		default:
			_, _ = io.WriteString(w, "ready\n")
		}
	}
}

func peersOf(roster store.Roster) (peers []sip.Peer) {
	for _, p := range roster.Peers {
		peers = append(peers, sip.Peer(p))
	}
	return peers
}

// logSession notes the calls that end in a way an operator should know about.
func logSession(e pocserver.Event) {
	if e.Type == pocserver.SessionEnded && (e.Cause == pocserver.CauseDispatcherGone || e.Cause == pocserver.CauseLostContact) {
		go slog.Warn("a call was lost", "session", e.Session.ID, "group", e.Session.Group, "cause", e.Cause) // the log may block
	}
}

// SetupLink returns the address, from the start page, at which the first
// administrator is made. It is empty once an administrator has a password.
func (s *Server) SetupLink() string {
	if token := s.auth.SetupToken(s.store.Roster()); token != "" {
		return "setup?token=" + token
	}
	return ""
}

// Domain returns the SIP domain.
func (s *Server) Domain() string { return s.domain }

func (s *Server) onClose(f func()) {
	s.closers = append(s.closers, func() error { f(); return nil })
}

// ServeHTTP serves the pages, the SDK, the WebSocket and the API. To put them
// under a path, wrap the Server in http.StripPrefix.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.routes.ServeHTTP(w, s.proxies.original(r))
}

// Store returns the server's database. Edits take effect at once.
func (s *Server) Store() *store.Store { return s.store }

// SIPAddr returns the address that SIP is served on.
func (s *Server) SIPAddr() netip.AddrPort { return s.sip.Addr() }

// MediaAddr returns the address of the WebRTC port.
func (s *Server) MediaAddr() netip.AddrPort { return s.gateway.Addr() }

// Close ends every call, telling its participants why, and frees the ports and the data folder.
func (s *Server) Close() error {
	var errs []error
	for _, closer := range slices.Backward(s.closers) {
		errs = append(errs, closer())
	}
	s.closers = nil
	return errors.Join(errs...)
}
