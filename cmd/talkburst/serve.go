package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/internal/cli/config"
)

func serveCommand(flags *flag.FlagSet) runFunc {
	cfg, load := serveSettings(flags)
	return func(ctx context.Context, _ []string) error {
		if err := load(); err != nil {
			return err
		}
		return serve(ctx, *cfg, func(s *talkburst.Server, url string) (func(), error) {
			if flags.Lookup("config").Value.String() == "" {
				leaveTemplate(flags, filepath.Join(cfg.Data, config.FileName))
			}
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

// serveSettings defines the settings with the defaults of `serve`.
func serveSettings(flags *flag.FlagSet) (cfg *config.Config, load func() error) {
	cfg = &config.Config{Config: talkburst.DefaultConfig(), HTTP: ":8080", HTTPS: ":8443"}
	read := defineSettings(flags, cfg)
	return cfg, func() error {
		err := read()
		given := make(map[string]bool)
		flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
		// Whoever sets only this address has a plan of their own, such as a proxy in front.
		if given["http"] && !given["https"] && cfg.Certificates.ACME == nil {
			cfg.HTTPS = ""
		}
		return err
	}
}

func defineSettings(flags *flag.FlagSet, cfg *config.Config) (load func() error) {
	cfg.Define(flags)
	file := flags.String("config", "", "configuration `file` (default "+config.FileName+" in the data folder, if there is one)")
	return func() error { return cfg.Load(flags, *file) }
}

// leaveTemplate gives a data folder a configuration file to start from.
func leaveTemplate(flags *flag.FlagSet, path string) {
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return
	}
	if err := os.WriteFile(path, []byte(config.Template(flags)), 0o600); err != nil {
		return // the server runs as well without it
	}
	fmt.Printf("The settings are explained in %s.\n", path)
}

func configCommand(*flag.FlagSet) runFunc {
	return func(context.Context, []string) error {
		settings := flag.NewFlagSet("serve", flag.ContinueOnError)
		serveSettings(settings)
		_, err := fmt.Print(config.Template(settings))
		return err
	}
}

// serve runs a server until ctx ends. started runs once everything listens;
// what it returns runs after the calls have ended.
func serve(ctx context.Context, cfg config.Config, started func(s *talkburst.Server, url string) (func(), error)) (err error) {
	cfg.Log.Apply()
	for _, w := range cfg.Warnings {
		slog.Warn(w.Text + " " + w.Mend)
	}
	// The ports come first, so that a server that cannot have them changes nothing.
	web, err := listenWeb(cfg)
	if err != nil {
		return err
	}
	defer web.close()
	server, err := talkburst.Start(cfg.Config)
	if err != nil {
		return err
	}
	finish := func() {}
	defer func() {
		err = errors.Join(err, web.close(), server.Close())
		finish()
	}()
	failed, err := web.serve(ctx, server)
	if err != nil {
		return err
	}
	stop, err := started(server, web.bestURL())
	if err != nil {
		return err
	}
	finish = stop
	if turn := strings.TrimSpace(cfg.TURN.Addr + " " + cfg.TURN.TLSAddr); turn != "" {
		fmt.Printf("TURN is on %s.\n", strings.ReplaceAll(turn, " ", " and "))
	}
	fmt.Printf("Talkburst is running: %s, SIP on %s, WebRTC on %s. Stop it with Ctrl-C.\n",
		web.localURL(), server.SIPAddr(), server.MediaAddr())
	select {
	case err = <-failed:
	case <-ctx.Done():
		slog.Info("stopping, and ending every call", "cause", context.Cause(ctx))
	}
	return err
}
