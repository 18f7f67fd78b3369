package auth

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/store"
)

// A browser can set no header on a WebSocket but this one, and a URL would end up in logs.
const bearerProtocol = "bearer."

// strangers must not be able to fill the log.
var strangers = rate.Sometimes{Interval: time.Minute}

// Bearer returns the API key or token that a request carries, or "".
func Bearer(r *http.Request) string {
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(secret)
	}
	for protocol := range strings.SplitSeq(r.Header.Get("Sec-WebSocket-Protocol"), ",") {
		if token, ok := strings.CutPrefix(strings.TrimSpace(protocol), bearerProtocol); ok {
			return token
		}
	}
	return ""
}

// Minted returns the user of a token that an API key has minted, or ErrSignedOut.
func (a *Authenticator) Minted(ctx context.Context, token string) (Principal, error) {
	name, grant, err := a.store.GrantOf(ctx, token)
	return a.found(ctx, name, token, grant, err)
}

// Approves reports whether the page that sent a request may act as p. A program sends no Origin.
func (p Principal) Approves(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	if origin == "" {
		return true
	}
	if _, host, _ := strings.Cut(origin, "://"); strings.EqualFold(host, r.Host) {
		return true // one of our own pages
	}
	return p.Grant != nil && slices.Contains(p.Grant.Origins, origin)
}

// Share lets the pages of approved origins read what next serves. They get no say over cookies.
func Share(s *store.Store, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h, origin := w.Header(), r.Header.Get("Origin")
		h.Add("Vary", "Origin")
		approved := slices.ContainsFunc(s.Roster().Keys, func(k store.Key) bool { return slices.Contains(k.Origins, origin) })
		if !approved && !(Principal{}).Approves(r) {
			approved = slices.Contains(s.Origins(r.Context()), origin)
			if !approved {
				strangers.Do(func() {
					slog.Warn("a page was refused, as no API key names its origin", "origin", fmt.Sprintf("%.100s", origin))
				})
			}
		}
		if approved {
			h.Set("Access-Control-Allow-Origin", origin)
			h.Set("Access-Control-Expose-Headers", "Idempotent-Replayed")
			if r.Method == http.MethodOptions {
				h.Set("Access-Control-Allow-Methods", "GET, POST, PUT, PATCH, DELETE")
				h.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, Idempotency-Key, Last-Event-ID")
				h.Set("Access-Control-Max-Age", "600")
				w.WriteHeader(http.StatusNoContent)
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}
