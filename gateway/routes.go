package gateway

import (
	"errors"
	"log/slog"
	"net/http"
	"net/url"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/service"
)

// routeFunc serves a request whose sender is known.
type routeFunc func(http.ResponseWriter, *http.Request, auth.Principal)

// Route adds the WebSocket, and the routes for recordings, exports and takes, to mux.
func (g *Gateway) Route(mux *http.ServeMux) {
	routes := map[string]routeFunc{
		"/ws":              g.serveSocket,
		"/recordings/{id}": g.serveRecording,
		"/activity.csv":    g.serveCSV,
		"/activity.zip":    g.serveZIP,
	}
	for pattern, serve := range routes {
		mux.Handle(pattern, auth.Share(g.store, onlyGET(g.authenticated(serve))))
	}
	mux.Handle("/takes", auth.Share(g.store, g.authenticated(g.serveTake)))
}

func onlyGET(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			http.Error(w, "Only GET is served here, and only to approved origins.", http.StatusMethodNotAllowed)
			return
		}
		next(w, r)
	}
}

// authenticated lets through a request that has a sign-in or a token, from an origin that may use it.
func (g *Gateway) authenticated(serve routeFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		principal, err := g.principalOf(r)
		if errors.Is(err, auth.ErrSignedOut) {
			http.Error(w, "Sign in first.", http.StatusUnauthorized)
			return
		}
		if err != nil {
			serverError(w, r, err)
			return
		}
		if !principal.Approves(r) {
			http.Error(w, "This page's origin is not approved.", http.StatusForbidden)
			return
		}
		serve(w, r, principal)
	}
}

// principalOf goes by the token if there is one, whatever cookie comes with it.
func (g *Gateway) principalOf(r *http.Request) (auth.Principal, error) {
	if token := auth.Bearer(r); token != "" {
		return g.auth.Minted(r.Context(), token)
	}
	return g.auth.Identify(r)
}

func actorOf(p auth.Principal) service.Actor {
	if p.Grant != nil {
		return service.Token(p.Name, *p.Grant)
	}
	return service.User(p.User)
}

func serverError(w http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() != nil {
		return // the browser has gone
	}
	slog.Error("cannot serve a request", "path", r.URL.Path, "error", err)
	http.Error(w, "The server cannot do that just now; its log has the cause.", http.StatusServiceUnavailable)
}

func (g *Gateway) serveSocket(w http.ResponseWriter, r *http.Request, principal auth.Principal) {
	if !websocket.IsWebSocketUpgrade(r) {
		// A page cannot see why a WebSocket failed, so it asks with a plain request.
		w.Header().Set("Cache-Control", "no-store")
		if r.ProtoMajor == 2 {
			// The page's link is failing. At its next outage, all its requests would wait on this one connection.
			w.Header().Set("Connection", "close")
		}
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
		if err := g.runSocket(s, principal); err != nil {
			s.send(goodbye(err))
		}
	}()
}

// runSocket hands a socket to its client, until either ends. An error says why there is no client for it.
func (g *Gateway) runSocket(s *socket, principal auth.Principal) error {
	hello, err := s.readHello()
	if err != nil {
		return err
	}
	c, err := g.clients.resumeOrAdd(g, principal, hello)
	if err != nil {
		return err
	}
	c.serve(s, principal, hello)
	return nil
}
