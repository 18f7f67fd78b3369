package api

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/listen"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const maxJSON, maxSound = 1 << 20, 16 << 20

var jargon = regexp.MustCompile(`doesn't match schema[^:]*: `)

// caller is an API key, or a user with a token.
type caller struct {
	actor  string
	secret string
	key    store.Key    // or else
	grant  *store.Grant // the token's
	body   []byte
}

type callerKey struct{}

func callerOf(ctx context.Context) caller { return ctx.Value(callerKey{}).(caller) }

// oversees reports whether the caller may see into a group. A key sees all.
func (s *server) oversees(ctx context.Context, group string) bool {
	c := callerOf(ctx)
	return c.grant == nil || c.grant.Covers(group) && s.core.Directory().Dispatches(c.actor, group)
}

// guard lets through a request that has the credential and the shape that the document asks for.
func (s *server) guard(route routers.Route, next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		route := route
		c, err := s.identify(r)
		if err == nil {
			listen.Admit(r.Context(), c.actor)
			route.Operation, err = operation(w, r, route.PathItem)
		}
		if err == nil {
			err = c.may(route.Operation)
		}
		if err == nil {
			c.body, err = check(w, r, &route)
		}
		if err != nil {
			fail(w, r, err)
			return
		}
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), callerKey{}, c)))
	}
}

// identify takes no cookie, so no other site can ride on a sign-in.
func (s *server) identify(r *http.Request) (c caller, err error) {
	if c.secret = auth.Bearer(r); c.secret == "" {
		return c, errUnauthorized
	}
	if c.key, err = s.store.KeyFor(r.Context(), c.secret); !errors.Is(err, store.ErrNotFound) {
		c.actor = pocserver.Operator(c.key.Name)
		return c, err
	}
	p, err := s.auth.Minted(r.Context(), c.secret)
	switch c.actor, c.grant = p.Name, p.Grant; {
	case errors.Is(err, auth.ErrSignedOut):
		return c, errUnauthorized
	case err == nil && !p.Approves(r):
		return c, forbidden("This page's origin is not approved for the token's API key.")
	}
	return c, err
}

func operation(w http.ResponseWriter, r *http.Request, item *openapi3.PathItem) (*openapi3.Operation, error) {
	if item == nil {
		return nil, &pocserver.Error{Code: "not-found", Text: "There is no such route. They are listed in " + Prefix + "/openapi.json."}
	}
	all := item.Operations()
	if all[r.Method] == nil {
		allowed := strings.Join(slices.Sorted(maps.Keys(all)), ", ")
		w.Header().Set("Allow", allowed)
		return nil, &pocserver.Error{Code: "method", Text: "This route takes " + allowed + "."}
	}
	return all[r.Method], nil
}

func (c caller) may(op *openapi3.Operation) error {
	scope, _ := op.Extensions["x-scope"].(string)
	rights, forTokens := op.Extensions["x-token"].([]any)
	switch {
	case c.grant == nil:
		return c.needs(scope)
	case !forTokens:
		return forbidden("This needs an API key with the scope %q, not a user's token.", scope)
	}
	for _, right := range rights {
		if !c.grant.Has(fmt.Sprint(right)) {
			return forbidden("This needs a token with the right %q.", right)
		}
	}
	return nil
}

func (c caller) needs(scope string) error {
	if !slices.Contains(c.key.Scopes, scope) {
		return forbidden("This needs an API key with the scope %q.", scope)
	}
	return nil
}

// check validates a request against the document, and returns its body, which can still be read.
func check(w http.ResponseWriter, r *http.Request, route *routers.Route) ([]byte, error) {
	limit, wants := int64(maxJSON), route.Operation.RequestBody
	sound := wants != nil && wants.Value.Content.Get("audio/wav") != nil
	if sound {
		limit = maxSound // and its type is told by its bytes, as tools disagree on the name
	} else if wants != nil && wants.Value.Content.Get(r.Header.Get("Content-Type")) == nil {
		return nil, &pocserver.Error{Code: "content-type", Text: "Send a JSON body, with Content-Type: application/json."}
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return nil, &pocserver.Error{Code: "content-size", Text: fmt.Sprintf("The body is over the limit of %d MiB.", limit>>20)}
	} else if err != nil {
		return nil, badRequest("The body could not be read to its end.")
	}
	params := make(map[string]string)
	for _, p := range route.PathItem.Parameters {
		params[p.Value.Name] = r.PathValue(p.Value.Name)
	}
	options := &openapi3filter.Options{ExcludeRequestBody: sound, SkipSettingDefaults: true, AuthenticationFunc: openapi3filter.NoopAuthenticationFunc}
	options.WithCustomSchemaErrorFunc(func(e *openapi3.SchemaError) string {
		return strings.TrimSpace(strings.Join(e.JSONPointer(), ".") + " " + e.Reason)
	})
	r.Body = io.NopCloser(bytes.NewReader(body))
	if err := openapi3filter.ValidateRequest(r.Context(), &openapi3filter.RequestValidationInput{Request: r, PathParams: params, Route: route, Options: options}); err != nil {
		return nil, badRequest(fmt.Sprintf("%.500s", jargon.ReplaceAllString(err.Error(), "")))
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	return body, nil
}
