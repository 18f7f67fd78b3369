package api

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/routers"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/network/listen"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

// caller is what the guard has learnt of a request.
type caller struct {
	actor  service.Actor
	secret string // the API key or the token
	body   []byte
}

type callerKey struct{}

func callerOf(ctx context.Context) caller { return ctx.Value(callerKey{}).(caller) }

func actorOf(ctx context.Context) service.Actor { return callerOf(ctx).actor }

// guard lets through a request that has a credential for its operation, and the shape that the document asks for.
func (s *server) guard(route routers.Route, next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		c, err := s.admit(w, r, route)
		if err != nil {
			fail(w, r, err)
			return
		}
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), callerKey{}, c)))
	}
}

func (s *server) admit(w http.ResponseWriter, r *http.Request, route routers.Route) (caller, error) {
	secret := auth.Bearer(r) // and no cookie, so that no other site can ride on a sign-in
	actor, err := s.authenticate(r, secret)
	if err != nil {
		return caller{}, err
	}
	listen.Admit(r.Context(), actor.Name())
	route.Operation, err = operationOf(w, r, route.PathItem)
	if err != nil {
		return caller{}, err
	}
	if err := actor.May(commands[route.Operation.OperationID]); err != nil {
		return caller{}, err
	}
	body, err := validate(w, r, &route)
	return caller{actor: actor, secret: secret, body: body}, err
}

func (s *server) authenticate(r *http.Request, secret string) (service.Actor, error) {
	if secret == "" {
		return service.Actor{}, errUnauthorized
	}
	key, err := s.store.KeyFor(r.Context(), secret)
	if err == nil {
		return service.APIKey(key), nil
	}
	if !errors.Is(err, store.ErrNotFound) {
		return service.Actor{}, err
	}
	principal, err := s.auth.Minted(r.Context(), secret)
	if errors.Is(err, auth.ErrSignedOut) {
		return service.Actor{}, errUnauthorized
	}
	if err != nil {
		return service.Actor{}, err
	}
	if !principal.Approves(r) {
		return service.Actor{}, refusal("forbidden", "This page's origin is not approved for the token's API key.")
	}
	return service.Overseer(principal.Name, *principal.Grant), nil
}

func operationOf(w http.ResponseWriter, r *http.Request, item *openapi3.PathItem) (*openapi3.Operation, error) {
	if item == nil {
		return nil, refusal("not-found", "There is no such route. They are listed in %s/openapi.json.", Prefix)
	}
	all := item.Operations()
	if all[r.Method] == nil {
		allowed := strings.Join(slices.Sorted(maps.Keys(all)), ", ")
		w.Header().Set("Allow", allowed)
		return nil, refusal("method", "This route takes %s.", allowed)
	}
	return all[r.Method], nil
}
