package auth

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/talkburst/talkburst/store"
)

// Extend counts as a use of p's sign-in. It returns the zero time if use keeps the sign-in
// alive, and otherwise the time at which it ends. It fails with ErrSignedOut if it has ended.
func (a *Authenticator) Extend(ctx context.Context, p Principal) (ends time.Time, err error) {
	ends, err = a.store.ExtendSignIn(ctx, p.token, signInLife)
	if errors.Is(err, store.ErrNotFound) {
		err = ErrSignedOut
	}
	return ends, err
}

// Renew extends p's sign-in and the cookie that holds it. Call it when serving p a page.
func (a *Authenticator) Renew(w http.ResponseWriter, r *http.Request, p Principal) {
	// The page is served anyway: the sign-in still holds, and the next use tries again.
	if _, err := a.Extend(r.Context(), p); err != nil && r.Context().Err() == nil {
		slog.Error("cannot extend a sign-in", "user", p.Name, "error", err)
	}
	RenewCookie(w, r)
}

// RenewCookie makes the browser keep the sign-in cookie that it sent, if it sent one.
func RenewCookie(w http.ResponseWriter, r *http.Request) {
	if tokens := tokensOf(r); len(tokens) > 0 {
		setCookie(w, r, signInCookie, strings.Join(tokens, "."), cookieLife)
	}
}
