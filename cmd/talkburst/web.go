package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/talkburst/talkburst/internal/cli/config"
	"github.com/talkburst/talkburst/internal/network/listen"
)

// idleTimeout is also how long a connection may stay on which nobody has signed in.
const idleTimeout = 2 * time.Minute

// http2Limits keep down what one connection can make the server hold, as a stranger may open it.
var http2Limits = http.HTTP2Config{
	MaxConcurrentStreams:          32,
	MaxReadFrameSize:              16 << 10,
	MaxReceiveBufferPerConnection: 128 << 10,
	MaxReceiveBufferPerStream:     128 << 10,
	WriteByteTimeout:              time.Minute,
}

// web is the HTTP and HTTPS side of a server.
type web struct {
	cfg           config.Config
	plain, secure *listen.Listener // secure may be nil
	server        http.Server
}

func listenWeb(cfg config.Config) (w *web, err error) {
	w = &web{cfg: cfg, server: http.Server{
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, IdleTimeout: idleTimeout, MaxHeaderBytes: 32 << 10,
		HTTP2:       &http2Limits,
		ConnContext: listen.WithConn,
		ErrorLog:    slog.NewLogLogger(slog.Default().Handler(), slog.LevelDebug), // strangers could fill the log
	}}
	if w.plain, err = listen.TCP(cfg.HTTP, idleTimeout); err != nil {
		return nil, listen.Explain("http", cfg.HTTP, err)
	}
	if cfg.HTTPS != "" {
		if w.secure, err = listen.TCP(cfg.HTTPS, idleTimeout); err != nil {
			w.plain.Close()
			return nil, listen.Explain("https", cfg.HTTPS, err)
		}
	}
	return w, nil
}

func (w *web) serve(ctx context.Context, handler http.Handler) (<-chan error, error) {
	listeners := []net.Listener{w.plain}
	if w.secure != nil {
		settings, err := w.cfg.WebTLS()
		if err != nil {
			return nil, err
		}
		listeners = append(listeners, tls.NewListener(w.secure, settings))
		handler = w.preferHTTPS(handler)
	}
	if acme := w.cfg.Certificates.ACME; acme != nil {
		handler = acme.Handler(handler)
		go acme.Fetch(ctx)
	}
	w.server.Handler = handler
	failed := make(chan error, len(listeners))
	for _, l := range listeners {
		go func() { failed <- w.server.Serve(l) }()
	}
	return failed, nil
}

// preferHTTPS keeps other machines from signing in over plain HTTP. What a proxy has secured passes.
func (w *web) preferHTTPS(next http.Handler) http.Handler {
	return http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		from, _ := netip.ParseAddrPort(r.RemoteAddr)
		secured := r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https"
		healthCheck := r.URL.Path == "/healthz" || r.URL.Path == "/readyz"
		if secured || healthCheck || from.Addr().IsLoopback() {
			next.ServeHTTP(rw, r)
			return
		}
		to := url.URL{Scheme: "https", Host: r.Host, Path: r.URL.Path, RawQuery: r.URL.RawQuery}
		// A router that forwards port 80 to ours will forward 443 too.
		if forwarded := to.Port() == "" && addrOf(w.plain).Port() != 80; !forwarded {
			to.Host = w.secureHost(to.Hostname())
		}
		http.Redirect(rw, r, to.String(), http.StatusTemporaryRedirect)
	})
}

func (w *web) secureHost(name string) string {
	return strings.TrimSuffix(net.JoinHostPort(name, strconv.Itoa(int(addrOf(w.secure).Port()))), ":443")
}

// close leaves the WebSockets, which must still carry the goodbyes.
func (w *web) close() error {
	err := w.server.Close()
	// The server closes only the listeners that it has served.
	w.plain.Close()
	if w.secure != nil {
		w.secure.Close()
	}
	return err
}

func addrOf(l net.Listener) netip.AddrPort { return l.Addr().(*net.TCPAddr).AddrPort() }

func (w *web) localURL() string { return "http://" + reachable(addrOf(w.plain)).String() + "/" }

// bestURL is the address at which users on other machines are most likely to reach the pages.
func (w *web) bestURL() string {
	if w.secure == nil {
		return w.localURL()
	}
	addr := addrOf(w.secure)
	own := append(listen.Addresses(addr.Addr()), reachable(addr).Addr()) // best first
	host := cmp.Or(w.cfg.SIP.Advertise, own[0]).String()
	if names := w.cfg.Names(); len(names) > 0 {
		host = names[0]
	}
	return "https://" + w.secureHost(host) + "/"
}

// reachable turns a wildcard address into one that can be called from this machine.
func reachable(addr netip.AddrPort) netip.AddrPort {
	if addr.Addr().IsUnspecified() {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), addr.Port())
	}
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}
