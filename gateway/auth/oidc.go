package auth

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	// CallbackPath is where the provider sends the browser back to.
	CallbackPath = "/oidc/callback"

	attemptCookie   = "talkburst-oidc"
	attemptLife     = 10 * time.Minute
	providerTimeout = 10 * time.Second
)

// OIDC sets up sign-in at an OpenID Connect provider. With no Issuer there is none.
type OIDC struct {
	Issuer, ClientID, ClientSecret string
	// Callback is CallbackPath as the browser sees it, if the pages are not at the root of their host.
	Callback string
	// Scopes are asked for beside openid and profile.
	Scopes []string
	// UserClaim and RoleClaim name claims of the ID token. A dot leads into an object.
	UserClaim, RoleClaim string
	// Domain is taken off a name such as ann@city.example. Names in any other are refused.
	Domain string
	// These are the values of RoleClaim that give each role; * is anyone. Whoever has none is refused.
	Admins, Dispatchers, Members []string
	// Client, if not nil, is used to reach the provider.
	Client *http.Client
}

// Check says what is missing from a configuration.
func (c OIDC) Check() error {
	switch {
	case c.Issuer == "" && c.ClientID == "":
	case c.Issuer == "" || c.ClientID == "":
		return errors.New("sign-in at a provider needs both oidc-issuer and oidc-client-id")
	case !isSafeIssuer(c.Issuer):
		return errors.New("oidc-issuer must be an https address, or an http one on localhost")
	case len(c.Admins)+len(c.Dispatchers)+len(c.Members) == 0:
		return errors.New("the provider could let nobody in: set oidc-admins, oidc-dispatchers or oidc-members")
	case c.Callback != "" && !strings.HasSuffix(c.Callback, CallbackPath):
		return errors.New("oidc-callback must be a whole address that ends in " + CallbackPath)
	}
	return nil
}

func isSafeIssuer(address string) bool {
	issuer, err := url.Parse(address)
	if err != nil {
		return false
	}
	if issuer.Scheme == "http" {
		return slices.Contains([]string{"localhost", "127.0.0.1", "::1"}, issuer.Hostname())
	}
	return issuer.Scheme == "https"
}

// Refusal is why a sign-in at the provider did not let someone in, in words fit to show them.
type Refusal string

func (r Refusal) Error() string { return string(r) }

const errProvider Refusal = "The sign-in provider could not be reached, or gave an answer that cannot be used. " +
	"Try again; the server's log has the cause."

type provider struct {
	OIDC
	found atomic.Pointer[oidc.Provider]
}

// HasProvider reports whether users can sign in at an OpenID provider.
func (a *Authenticator) HasProvider() bool { return a.provider.Issuer != "" }

// providerFunc talks to the provider.
type providerFunc func(context.Context, *oidc.Provider, *oauth2.Config) error

// run looks the provider up at the first sign-in, so that its outage cannot keep the server from starting.
func (p *provider) run(r *http.Request, f providerFunc) (err error) {
	client := cmp.Or(p.Client, &http.Client{Timeout: providerTimeout})
	ctx, cancel := context.WithTimeout(oidc.ClientContext(r.Context(), client), providerTimeout)
	defer cancel()
	found := p.found.Load()
	if found == nil {
		found, err = oidc.NewProvider(ctx, p.Issuer)
		if err != nil {
			return err
		}
		p.found.Store(found)
	}
	scheme := "http://"
	if isHTTPS(r) {
		scheme = "https://"
	}
	return f(ctx, found, &oauth2.Config{
		ClientID: p.ClientID, ClientSecret: p.ClientSecret, Endpoint: found.Endpoint(),
		RedirectURL: cmp.Or(p.Callback, scheme+r.Host+CallbackPath), Scopes: append([]string{oidc.ScopeOpenID, "profile"}, p.Scopes...),
	})
}

// atProvider runs f as one attempt to sign in. It logs the cause of a failure, and returns only a Refusal.
func (a *Authenticator) atProvider(r *http.Request, f providerFunc) error {
	refund, ok := a.attempts.Take(time.Now(), source(r), rand.Text()) // there is no name yet, so only the address counts
	if !ok {
		return ErrTooManyAttempts
	}
	err := a.provider.run(r, f)
	if err == nil {
		refund()
		return nil
	}
	if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok { // its text may repeat the request, secret and all
		err = fmt.Errorf("the token request was answered with %s, %.40q", refused.Response.Status, refused.ErrorCode)
	}
	a.complaints.Do(func() { slog.Warn("a sign-in at the OpenID provider failed", "error", fmt.Sprintf("%.300s", err)) })
	return errProvider
}

// StartAtProvider returns the address of the provider's sign-in. The browser
// keeps what its return is checked against, so a stranger costs no memory.
func (a *Authenticator) StartAtProvider(w http.ResponseWriter, r *http.Request) (address string, err error) {
	err = a.atProvider(r, func(_ context.Context, _ *oidc.Provider, client *oauth2.Config) error {
		state, nonce, verifier := rand.Text(), rand.Text(), oauth2.GenerateVerifier()
		setCookie(w, r, attemptCookie, state+"."+nonce+"."+verifier, attemptLife)
		// The provider's session outlasts a sign-out here, and would let the next person at the desk in as the last.
		askAgain := oauth2.SetAuthURLParam("prompt", "login")
		address = client.AuthCodeURL(state, oidc.Nonce(nonce), oauth2.S256ChallengeOption(verifier), askAgain)
		return nil
	})
	return address, err
}

// FinishAtProvider signs in a browser that the provider has sent back. It fails
// with a Refusal, or ErrTooManyAttempts.
func (a *Authenticator) FinishAtProvider(w http.ResponseWriter, r *http.Request) (Principal, error) {
	var attempt []string
	if cookie, err := r.Cookie(attemptCookie); err == nil {
		attempt = strings.Split(cookie.Value, ".")
	}
	query := r.URL.Query()
	if len(attempt) != 3 || attempt[0] == "" || attempt[0] != query.Get("state") {
		return Principal{}, Refusal("That sign-in has expired, or was not started in this browser. Try again.")
	}
	setCookie(w, r, attemptCookie, "", 0)
	if query.Has("error") {
		return Principal{}, Refusal(fmt.Sprintf("The sign-in provider refused: %.60s.", query.Get("error")))
	}
	var claims map[string]any
	if err := a.atProvider(r, func(ctx context.Context, found *oidc.Provider, client *oauth2.Config) error {
		tokens, err := client.Exchange(ctx, query.Get("code"), oauth2.VerifierOption(attempt[2]))
		if err != nil {
			return err
		}
		raw, _ := tokens.Extra("id_token").(string)
		token, err := found.Verifier(&oidc.Config{ClientID: client.ClientID}).Verify(ctx, raw)
		if err != nil {
			return err
		}
		if token.Nonce != attempt[1] || token.Subject == "" {
			return errors.New("the ID token has no subject, or is for another sign-in")
		}
		return token.Claims(&claims)
	}); err != nil {
		return Principal{}, err
	}
	identity, err := a.provider.identityIn(claims)
	if err != nil {
		return Principal{}, err
	}
	name, err := a.store.Recognize(r.Context(), identity)
	if invalid, ok := errors.AsType[store.InvalidError](err); ok {
		return Principal{}, Refusal("You cannot sign in that way: " + invalid.Error() + ". Ask your administrator.")
	} else if err != nil {
		return Principal{}, err
	}
	// Use does not extend this sign-in, as only the provider knows whether the user is still allowed.
	token, err := a.store.IssueToken(r.Context(), store.SignedIn, name, signInLife)
	if err != nil {
		return Principal{}, err
	}
	return a.handOver(w, r, token, nil)
}

func (c OIDC) identityIn(claims map[string]any) (store.Identity, error) {
	id := store.Identity{Issuer: c.Issuer}
	id.Subject, _ = claims["sub"].(string)
	if name, _ := claims["name"].(string); name != "" {
		id.DisplayName = fmt.Sprintf("%.80s", strings.Join(strings.Fields(name), " "))
	}
	names, roles := claim(claims, c.UserClaim), append(claim(claims, c.RoleClaim), "*")
	if len(names) != 1 {
		return id, Refusal(fmt.Sprintf("The provider gave no user name in the claim %q. Ask your administrator.", c.UserClaim))
	}
	name, domain, isAddress := strings.Cut(names[0], "@")
	id.Name = name
	switch {
	case isAddress && (c.Domain == "" || !strings.EqualFold(domain, c.Domain)):
		return id, Refusal(fmt.Sprintf("The name %.80q is not in this server's oidc-domain. Ask your administrator.", names[0]))
	case c.UserClaim == "email" && claims["email_verified"] != true:
		return id, Refusal("The provider has not verified your email address.")
	}
	has := func(values []string) bool {
		return slices.ContainsFunc(roles, func(role string) bool { return slices.Contains(values, role) })
	}
	switch {
	case has(c.Admins):
		id.Role = pocserver.RoleAdmin
	case has(c.Dispatchers):
		id.Role = pocserver.RoleDispatcher
	case has(c.Members):
		id.Role = pocserver.RoleMember
	default:
		const text = "The provider gave you no role on this server, in the claim %q. Ask your administrator."
		return id, Refusal(fmt.Sprintf(text, c.RoleClaim))
	}
	return id, nil
}

// claim returns the strings under a name. Some providers' names are addresses, with dots of their own.
func claim(claims map[string]any, name string) (values []string) {
	switch value := claims[name].(type) {
	case string:
		return []string{value}
	case []any:
		for _, item := range value {
			if text, ok := item.(string); ok {
				values = append(values, text)
			}
		}
		return values
	}
	outer, inner, _ := strings.Cut(name, ".")
	if object, ok := claims[outer].(map[string]any); ok {
		return claim(object, inner)
	}
	return nil
}
