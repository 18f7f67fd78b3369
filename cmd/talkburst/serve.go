package main

import (
	"context"
	"crypto/tls"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"time"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/internal/config"
	"github.com/talkburst/talkburst/internal/listen"
)

func serveCommand(flags *flag.FlagSet) runFunc {
	cfg := config.Config{Config: talkburst.DefaultConfig(), HTTP: ":8080"}
	load := defineSettings(flags, &cfg)
	return func(ctx context.Context, _ []string) error {
		if err := load(); err != nil {
			return err
		}
		// Whoever sets the address has a plan of their own, such as a proxy in front.
		planned := false
		flags.Visit(func(f *flag.Flag) { planned = planned || f.Name == "http" || f.Name == "https" })
		if !planned {
			cfg.HTTPS = ":8443"
		}
		return serve(ctx, cfg, func(s *talkburst.Server, url string) (func(), error) {
			if link := s.SetupLink(); link != "" {
				fmt.Printf("Create the administrator here; the link works once: %s%s\n", url, link)
			}
			fmt.Printf("Members' app: %s  Console: %[1]sconsole  Administration: %[1]sadmin\n", url)
			for _, a := range s.Store().Roster().Accounts {
				if a.Demo {
					slog.Warn("this data folder has demo accounts, which share one password", "example", a.Name)
					break
				}
			}
			return func() {}, nil
		})
	}
}

func defineSettings(flags *flag.FlagSet, cfg *config.Config) (load func() error) {
	cfg.Define(flags)
	file := flags.String("config", "", "configuration `file` (default "+config.FileName+" in the data folder, if there is one)")
	return func() error { return cfg.Load(flags, *file) }
}

// serve runs a server until ctx ends. started runs once everything listens;
// what it returns runs after the calls have ended.
func serve(ctx context.Context, cfg config.Config, started func(s *talkburst.Server, url string) (func(), error)) (err error) {
	listener, err := net.Listen("tcp", cfg.HTTP)
	if err != nil {
		return listen.Explain("http", cfg.HTTP, err)
	}
	defer listener.Close()
	server, err := talkburst.Start(cfg.Config)
	if err != nil {
		return err
	}
	url := urlOf("http", listener)
	listeners, best := []net.Listener{listener}, url
	if cfg.HTTPS != "" {
		secure, err := listenTLS(cfg)
		if err != nil {
			return errors.Join(err, server.Close())
		}
		defer secure.Close()
		listeners, best = append(listeners, secure), urlOf("https", secure)
	}
	finish, err := started(server, best)
	if err != nil {
		return errors.Join(err, server.Close())
	}
	defer finish()

	web := &http.Server{
		Handler: server, ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 32 << 10,
		ErrorLog: slog.NewLogLogger(slog.Default().Handler(), slog.LevelDebug), // strangers could fill the log
	}
	failed := make(chan error, len(listeners))
	for _, l := range listeners {
		go func() { failed <- web.Serve(l) }()
	}
	fmt.Printf("Talkburst is running: %s, SIP on %s, WebRTC on %s. Stop it with Ctrl-C.\n", url, server.SIPAddr(), server.MediaAddr())
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	return errors.Join(err, web.Close(), server.Close())
}

func listenTLS(cfg config.Config) (net.Listener, error) {
	settings, err := cfg.WebTLS()
	if err != nil {
		return nil, err
	}
	listener, err := tls.Listen("tcp", cfg.HTTPS, settings)
	if err != nil {
		return nil, listen.Explain("https", cfg.HTTPS, err)
	}
	return listener, nil
}

func urlOf(scheme string, l net.Listener) string {
	return scheme + "://" + reachable(l.Addr().(*net.TCPAddr).AddrPort()).String() + "/"
}

// reachable turns a wildcard address into one that can be called from this machine.
func reachable(addr netip.AddrPort) netip.AddrPort {
	if addr.Addr().IsUnspecified() {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), addr.Port())
	}
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}
