package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/internal/cli/config"
	"github.com/talkburst/talkburst/internal/cli/demo"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
	"github.com/talkburst/talkburst/store"
)

const demoLinkLife = 7 * 24 * time.Hour

// simulated says which demo users are handsets, and whether they are anonymous.
var simulated = map[string]bool{"unit-7": false, "unit-8": true}

func demoCommand(flags *flag.FlagSet) runFunc {
	cfg := config.Config{Config: talkburst.DefaultConfig(), HTTP: "127.0.0.1:8080"}
	cfg.Data, cfg.SIP.Addr, cfg.Media = "", "127.0.0.1:5060", "127.0.0.1:8189"
	load := defineSettings(flags, &cfg)
	flags.Lookup("data").Usage += " (default: a temporary one)"
	password := flags.String("password", "", "web and SIP `password` of every demo account (default: a random one)")
	withHandsets := flags.Bool("handsets", true, "run unit-7 and unit-8 as simulated SIP handsets")
	return func(ctx context.Context, _ []string) (err error) {
		if err := load(); err != nil {
			return err
		}
		if cfg.Data == "" {
			if cfg.Data, err = os.MkdirTemp("", "talkburst-demo-"); err != nil {
				return fmt.Errorf("cannot make a data folder, so name one with -data: %w", err)
			}
			defer os.RemoveAll(cfg.Data)
		}
		password := cmp.Or(*password, store.NewSecret(12))
		return serve(ctx, cfg, func(s *talkburst.Server, url string) (stop func(), err error) {
			if err := demo.Seed(ctx, s.Store(), password); err != nil {
				return nil, err
			}
			fmt.Printf("The data folder, for commands such as `talkburst audit -data`, is %s\n", cfg.Data)
			if err := printLinks(ctx, s.Store(), url, password, *withHandsets); err != nil {
				return nil, err
			}
			if !*withHandsets {
				return func() {}, nil
			}
			return startHandsets(ctx, handset.Config{
				Server: reachable(s.SIPAddr()), Domain: s.Domain(), Password: password,
				Echo: func(talker string) bool { return strings.HasPrefix(talker, "sip:dispatch-") },
			})
		})
	}
}

func printLinks(ctx context.Context, s *store.Store, url, password string, withHandsets bool) error {
	fmt.Println("Open dispatch-1, click Call group on the fleet tile, then hold Push to talk. Each link can have a tab of its own.")
	w := table()
	for _, user := range demo.Users() {
		if anonymous, ok := simulated[user]; ok && withHandsets {
			what := "a simulated SIP handset"
			if anonymous {
				what += ", anonymous"
			}
			fmt.Fprintf(w, "  %s\t%s: it plays the dispatcher's last burst back\n", user, what)
			continue
		}
		token, err := s.IssueToken(ctx, store.DemoLink, user, demoLinkLife)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "  %s\t%sdemo-link?token=%s\n", user, url, token)
	}
	fmt.Fprintf(w, "Web and SIP password of every account: %s\n", password)
	return w.Flush()
}

func startHandsets(ctx context.Context, cfg handset.Config) (stop func(), err error) {
	var running []*handset.Handset
	stop = func() {
		for _, h := range running {
			h.Close()
		}
	}
	for user, anonymous := range simulated {
		cfg.User = user
		cfg.Anonymous = anonymous
		h, err := handset.Start(ctx, cfg)
		if err != nil {
			stop()
			return nil, fmt.Errorf("cannot start the simulated handset %s: %w", cfg.User, err)
		}
		running = append(running, h)
	}
	return stop, nil
}
