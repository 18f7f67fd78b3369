// Package auth says who is asking: it signs browsers in and out, checks tokens, and guards forms.
// What they may then do is decided in internal/service.
//
// This package is wiring, which talkburst.Start sets up. Embedders need only its type OIDC.
package auth

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/internal/network/listen"
	"github.com/talkburst/talkburst/internal/network/throttle"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	signInCookie = "talkburst"
	// signInLife is how long a sign-in lasts after its last use. One through a provider lasts that long in all.
	signInLife = 30 * 24 * time.Hour
	// cookieLife is the longest that browsers allow. The server decides when a sign-in ends.
	cookieLife = 400 * 24 * time.Hour
	// maxSignIns is how many users one browser can be at once, through demo links.
	maxSignIns = 12
)

// ErrSignedOut means that a request carries no valid credential.
var ErrSignedOut = errors.New("not signed in")

// ErrTooManyAttempts means that sign-in is refused for now, whatever the password.
var ErrTooManyAttempts = errors.New("too many failed attempts")

// Authenticator checks credentials against a store.
type Authenticator struct {
	store      *store.Store
	attempts   throttle.Throttle
	complaints rate.Sometimes // strangers must not be able to fill the log
	provider   provider
	setup      string
	setUp      atomic.Bool
}

// Principal is a user who is signed in, or has a minted token.
type Principal struct {
	pocserver.User
	Grant *store.Grant // nil for a sign-in
	token string
}

// Credential returns the secret of the sign-in or the token, by which the store knows it. It is for the gateway alone.
func (p Principal) Credential() string { return p.token }

// New returns an Authenticator for the users in s.
func New(s *store.Store, openID OIDC) *Authenticator {
	return &Authenticator{
		store: s, provider: provider{OIDC: openID}, setup: rand.Text(), complaints: rate.Sometimes{Interval: 10 * time.Second},
	}
}

// Identify returns who sent a request, or ErrSignedOut. Where a browser is
// signed in as several users, the query parameter "as" picks one.
func (a *Authenticator) Identify(r *http.Request) (Principal, error) {
	want := r.URL.Query().Get("as")
	for _, token := range tokensOf(r) {
		p, err := a.principal(r.Context(), token)
		if errors.Is(err, ErrSignedOut) {
			continue
		}
		if err == nil && want != "" && p.Name != want {
			continue
		}
		return p, err
	}
	return Principal{}, ErrSignedOut
}

// Recheck returns ErrSignedOut if p's credential no longer holds.
func (a *Authenticator) Recheck(ctx context.Context, p Principal) error {
	check := a.principal
	if p.Grant != nil {
		check = a.Minted
	}
	_, err := check(ctx, p.token)
	return err
}

func (a *Authenticator) principal(ctx context.Context, token string) (Principal, error) {
	name, err := a.store.TokenUser(ctx, store.SignedIn, token)
	return a.found(ctx, name, token, nil, err)
}

// found takes the outcome of looking a token up. The user must still be enabled.
func (a *Authenticator) found(ctx context.Context, name, token string, grant *store.Grant, err error) (Principal, error) {
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return Principal{}, err
	}
	user, ok := a.store.Directory().Users[name]
	if !ok {
		return Principal{}, ErrSignedOut
	}
	listen.Admit(ctx, name)
	return Principal{user, grant, token}, nil
}

// SignIn checks a password and signs the browser in as that user alone. It
// fails with store.ErrWrongPassword, or ErrTooManyAttempts.
func (a *Authenticator) SignIn(w http.ResponseWriter, r *http.Request, name, password string) (Principal, error) {
	name = store.Name(name)
	refund, ok := a.attempts.Take(time.Now(), source(r), name)
	if !ok {
		return Principal{}, ErrTooManyAttempts
	}
	if err := a.store.CheckPassword(r.Context(), name, password); err != nil {
		a.complaints.Do(func() { slog.Info("a web sign-in failed", "from", source(r), "error", err) })
		return Principal{}, err
	}
	refund()
	return a.admit(w, r, name, nil)
}

// FollowLink signs the browser in with a link that is good only once.
func (a *Authenticator) FollowLink(w http.ResponseWriter, r *http.Request, link string) (Principal, error) {
	name, err := a.store.SpendToken(r.Context(), store.SignInLink, link)
	if errors.Is(err, store.ErrNotFound) {
		err = ErrSignedOut
	}
	if err != nil {
		return Principal{}, err
	}
	return a.admit(w, r, name, nil)
}

// FollowDemoLink signs the browser in as the link's user, beside any others, so
// that one person can be the dispatcher in one tab and a unit in the next.
func (a *Authenticator) FollowDemoLink(w http.ResponseWriter, r *http.Request, link string) (Principal, error) {
	name, err := a.store.TokenUser(r.Context(), store.DemoLink, link)
	if errors.Is(err, store.ErrNotFound) {
		err = ErrSignedOut
	}
	if err != nil {
		return Principal{}, err
	}
	others := slices.DeleteFunc(tokensOf(r), func(token string) bool {
		p, err := a.principal(r.Context(), token)
		return err != nil || p.Name == name
	})
	return a.admit(w, r, name, others)
}

func (a *Authenticator) admit(w http.ResponseWriter, r *http.Request, name string, others []string) (Principal, error) {
	token, err := a.store.IssueExtensibleSignIn(r.Context(), name, signInLife)
	if err != nil {
		return Principal{}, err
	}
	return a.handOver(w, r, token, others)
}

// handOver gives the browser a new sign-in, beside the others.
func (a *Authenticator) handOver(w http.ResponseWriter, r *http.Request, token string, others []string) (Principal, error) {
	// Whoever had this browser before may not have signed out. Their notifications must not reach its new user.
	for _, old := range tokensOf(r) {
		if slices.Contains(others, old) {
			continue
		}
		if err := a.store.DeletePushSubscription(r.Context(), old); err != nil {
			return Principal{}, err
		}
	}
	setCookie(w, r, signInCookie, strings.Join(append([]string{token}, others...), "."), cookieLife)
	return a.principal(r.Context(), token)
}

// SignOut revokes p's credential, which also ends the connections made with it.
func (a *Authenticator) SignOut(w http.ResponseWriter, r *http.Request, p Principal) error {
	if err := a.store.Edit(r.Context(), func(e *store.Edit) error { return e.RevokeToken(p.token) }); err != nil {
		return err
	}
	others := slices.DeleteFunc(tokensOf(r), func(token string) bool { return token == p.token })
	setCookie(w, r, signInCookie, strings.Join(others, "."), cookieLife)
	return nil
}

// tokensOf returns the browser's sign-ins, newest first.
func tokensOf(r *http.Request) []string {
	cookie, err := r.Cookie(signInCookie)
	if err != nil {
		return nil
	}
	tokens := strings.Split(cookie.Value, ".")
	return tokens[:min(len(tokens), maxSignIns)]
}

// setCookie removes the cookie if value is empty.
func setCookie(w http.ResponseWriter, r *http.Request, name, value string, life time.Duration) {
	cookie := &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: int(life.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: isHTTPS(r),
	}
	if value == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(w, cookie)
}

// isHTTPS believes anyone's claim: it only makes their own cookie stricter.
func isHTTPS(r *http.Request) bool {
	return r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https"
}

func source(r *http.Request) netip.Addr {
	from, _ := netip.ParseAddrPort(r.RemoteAddr)
	return from.Addr()
}
