// Command example-cad is a small computer-aided dispatch (CAD) system with a talk
// button on its incident page. cad.go and the folder page are the CAD itself.
//
// So that one command starts it, it also runs a demo Talkburst, on another
// origin and under a path. The CAD knows that server only by its URL and an API key.
package main

import (
	"context"
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/internal/cli/demo"
	"github.com/talkburst/talkburst/store"
)

func main() {
	cadAddr := flag.String("http", "127.0.0.1:9000", "`address` for the CAD")
	radioAddr := flag.String("talkburst", "127.0.0.1:9001", "`address` for Talkburst")
	media := flag.String("media", "127.0.0.1:0", "UDP `address` for WebRTC; Firefox needs one that is not loopback, such as :8189")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *cadAddr, *radioAddr, *media)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "example-cad:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, cadAddr, radioAddr, media string) error {
	data, err := os.MkdirTemp("", "talkburst-cad-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(data)
	cfg := talkburst.DefaultConfig()
	cfg.Data = data
	cfg.SIP.Addr = "127.0.0.1:0"
	cfg.Media = media
	radio, err := talkburst.Start(cfg)
	if err != nil {
		return err
	}
	defer radio.Close()
	radioURL, err := serve(radioAddr, http.StripPrefix("/radio", radio))
	if err != nil {
		return err
	}
	// The CAD listens before it has its routes, because its API key must name its origin.
	routes := http.NewServeMux()
	cadURL, err := serve(cadAddr, routes)
	if err != nil {
		return err
	}
	apiKey, err := seed(ctx, radio.Store(), cadURL)
	if err != nil {
		return err
	}
	c := cad{talkburstURL: radioURL + "/radio", apiKey: apiKey}
	routes.Handle("/", c.handler())

	fmt.Println("Open the CAD, and a unit's app in another tab. Stop with Ctrl-C.")
	for _, unit := range []string{"unit-1", "unit-2", "unit-3"} {
		token, err := radio.Store().IssueToken(ctx, store.DemoLink, unit, 24*time.Hour)
		if err != nil {
			return err
		}
		fmt.Printf("  %s  %s/demo-link?token=%s\n", unit, c.talkburstURL, token)
	}
	fmt.Printf("  CAD     %s/\n", cadURL)
	<-ctx.Done()
	return nil
}

// seed does what an administrator would: it adds the users, and makes the CAD's API key.
func seed(ctx context.Context, s *store.Store, origin string) (apiKey string, err error) {
	if err := demo.Seed(ctx, s, store.NewSecret(16)); err != nil {
		return "", err
	}
	err = s.Edit(ctx, func(e *store.Edit) (err error) {
		apiKey, err = e.AddKey(store.Key{
			Name:    "cad",
			Scopes:  []string{store.ScopeIncidents, store.ScopeTokens, store.ScopeRecordings},
			Origins: []string{origin},
		})
		return err
	})
	return apiKey, err
}

// serve starts an HTTP server that runs until the program ends, and returns its URL.
func serve(addr string, handler http.Handler) (url string, err error) {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return "", err
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	go func() { fmt.Fprintln(os.Stderr, "example-cad:", server.Serve(listener)) }()
	return "http://" + listener.Addr().String(), nil
}
