// Package api is the REST edge, at /api/v1. Its routes, types and input checks come from
// openapi.yaml. Each handler calls internal/service, as the request's API key or token.
//
// This package is wiring, which talkburst.Start sets up.
package api

import (
	"context"
	_ "embed" // openapi.yaml
	"fmt"
	"net/http"
	"sync/atomic"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/routers"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// Prefix is where the API is served.
const Prefix = "/api/v1"

//go:embed openapi.yaml
var document []byte

// Pages is what the API needs of the gateway.
type Pages interface {
	Place(ctx context.Context, user, group string, users []string) (pocserver.Session, error)
	// EmergenciesChanged follows each change. A gateway that does not share the API's service learns of it in no other way.
	EmergenciesChanged() error
}

type server struct {
	*service.Service
	closing context.Context
	store   *store.Store // for credentials, idempotency keys and what an id names
	auth    *auth.Authenticator
	pages   Pages
	// These count what is under way.
	streams, announcements atomic.Int32
}

// New returns the handler for everything under Prefix, for a program that wires
// the packages together itself. Event streams end with ctx.
func New(ctx context.Context, core *pocserver.Server, s *store.Store, authenticator *auth.Authenticator, pages Pages) (http.Handler, error) {
	return Handler(ctx, service.New(core, s), s, authenticator, pages)
}

// Handler is New for a server whose edges share one service. It is for talkburst.Start alone.
func Handler(ctx context.Context, svc *service.Service, s *store.Store, authenticator *auth.Authenticator, pages Pages) (http.Handler, error) {
	spec, err := openapi3.NewLoader().LoadFromData(document)
	if err != nil {
		return nil, fmt.Errorf("the OpenAPI document: %w", err)
	}
	asJSON, err := spec.MarshalJSON()
	if err != nil {
		return nil, err
	}
	api := &server{Service: svc, closing: ctx, store: s, auth: authenticator, pages: pages}
	refuse := func(w http.ResponseWriter, r *http.Request, err error) { fail(w, r, badRequest(err.Error())) }
	strict := oapi.NewStrictHandlerWithOptions(api, nil, oapi.StrictHTTPServerOptions{
		RequestErrorHandlerFunc: refuse, ResponseErrorHandlerFunc: fail,
	})
	handlers := oapi.HandlerWithOptions(strict, oapi.StdHTTPServerOptions{BaseURL: Prefix, ErrorHandlerFunc: refuse})

	mux := http.NewServeMux()
	for path, item := range spec.Paths.Map() {
		mux.Handle(Prefix+path, api.guard(routers.Route{Spec: spec, Path: path, PathItem: item}, api.once(handlers)))
	}
	mux.Handle(Prefix+"/", api.guard(routers.Route{}, nil)) // which answers that there is no such route
	mux.HandleFunc(Prefix+"/openapi.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(asJSON) // the client has gone
	})
	return auth.Share(s, mux), nil
}

// countOne counts one more of something, unless that would pass the limit.
func countOne(count *atomic.Int32, limit int32, what string) (done func(), err error) {
	done = func() { count.Add(-1) }
	if count.Add(1) > limit {
		done()
		return nil, refusal("too-many-requests", "There are %d %s already, which is the limit.", limit, what)
	}
	return done, nil
}
