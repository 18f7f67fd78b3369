package main

import (
	"context"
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
		return serve(ctx, cfg, func(s *talkburst.Server, url string) (func(), error) {
			accounts := s.Store().Roster().Accounts
			if len(accounts) == 0 {
				fmt.Printf("There are no users yet. Start with: talkburst user set -data %s -role admin NAME\n", cfg.Data)
			}
			fmt.Printf("Members' app: %s  Console: %[1]sconsole  Administration: %[1]sadmin\n", url)
			for _, a := range accounts {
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
	url := "http://" + reachable(listener.Addr().(*net.TCPAddr).AddrPort()).String() + "/"
	finish, err := started(server, url)
	if err != nil {
		return errors.Join(err, server.Close())
	}
	defer finish()

	web := &http.Server{
		Handler: server, ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 32 << 10,
		ErrorLog: slog.NewLogLogger(slog.Default().Handler(), slog.LevelDebug), // strangers could fill the log
	}
	failed := make(chan error, 1)
	go func() { failed <- web.Serve(listener) }()
	fmt.Printf("Talkburst is running: %s, SIP on %s, WebRTC on %s. Stop it with Ctrl-C.\n", url, server.SIPAddr(), server.MediaAddr())
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	return errors.Join(err, web.Close(), server.Close())
}

// reachable turns a wildcard address into one that can be called from this machine.
func reachable(addr netip.AddrPort) netip.AddrPort {
	if addr.Addr().IsUnspecified() {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), addr.Port())
	}
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}
