// Package console serves the pages that need a sign-in: the dispatcher's console,
// administration, the door to the member's app, and sign-in itself.
//
// Every link and redirect is relative, so the pages work under any path prefix.
// Every edit goes to internal/service, as the user who is signed in.
//
// This package is wiring, which talkburst.Start sets up.
package console

import (
	"embed"
	"errors"
	"io/fs"
	"log/slog"
	"net/http"
	"strings"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/assets"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
	"github.com/talkburst/talkburst/web"
)

const (
	// Anyone may send the forms outside administration, so they are small.
	maxForm, maxAdminForm = 8 << 10, 1 << 20
	// policy lacks its last value: who may frame the page.
	policy = "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors "
)

//go:embed static
var static embed.FS

type site struct {
	directory *service.Directory
	activity  *service.Activity
	push      *service.Push
	store     *store.Store // only to draw pages from
	auth      *auth.Authenticator
}

// New returns the handler for the pages and their files.
func New(s *store.Store, authenticator *auth.Authenticator) http.Handler {
	site := &site{directory: service.NewDirectory(s), activity: service.NewActivity(s), push: service.NewPush(s), store: s, auth: authenticator}
	own, _ := fs.Sub(static, "static") // fails only for a malformed name
	shared := assets.Serve(web.Files())
	mux := http.NewServeMux()
	mux.Handle("GET /console/{file}", http.StripPrefix("/console", assets.Serve(own)))
	mux.Handle("GET /app/", appFiles(shared))
	mux.Handle("GET /embed/", shared)
	mux.Handle("GET /static/", shared)
	mux.HandleFunc("GET /service-worker.js", serviceWorker)
	mux.Handle("GET /sdk/", auth.Share(s, shared))
	mux.HandleFunc("GET /embed", site.embed)
	mux.Handle("GET /{$}", site.signedIn(app))
	mux.Handle("GET /console", site.signedIn(site.console))
	mux.HandleFunc("GET /sign-in", site.signInForm)
	mux.HandleFunc("POST /sign-in", site.signIn)
	if authenticator.HasProvider() {
		mux.HandleFunc("GET /oidc/start", site.startAtProvider)
		mux.HandleFunc("GET "+auth.CallbackPath, site.finishAtProvider)
	}
	mux.HandleFunc("GET /demo-link", site.demoLink)
	mux.Handle("GET /sign-out", site.signedIn(site.signOutForm))
	mux.Handle("POST /sign-out", site.signedIn(site.signOut))
	mux.HandleFunc("GET /setup", site.setupForm)
	mux.HandleFunc("POST /setup", site.setUp)
	mux.HandleFunc("GET /link", site.linkForm)
	mux.HandleFunc("POST /link", site.followLink)
	mux.HandleFunc("POST /pasted-link", site.followPastedLink)
	site.routeAdmin(mux)
	return guard(mux)
}

// guard sets the rules for every page, and checks every form. Those of
// administration are read later, once their sender is known.
func guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy+"'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		if strings.HasPrefix(r.URL.Path, "/admin") || checkForm(w, r, maxForm) {
			next.ServeHTTP(w, r)
		}
	})
}

// checkForm reads a request's form, or answers that it cannot be taken.
func checkForm(w http.ResponseWriter, r *http.Request, limit int64) bool {
	if r.Method != http.MethodPost {
		return true
	}
	r.Body = http.MaxBytesReader(w, r.Body, limit)
	err := r.ParseForm()
	if err == nil && strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/form-data") {
		err = r.ParseMultipartForm(limit)
	}
	if err != nil { // the part that could be read must not be taken for the whole
		fail(w, r, http.StatusRequestEntityTooLarge, "That form is too large, or damaged. Nothing was changed.")
		return false
	}
	if auth.CheckForm(r) != nil {
		fail(w, r, http.StatusForbidden,
			"This form has expired, or came from another site. Go back, load the page again and repeat what you did.")
		return false
	}
	return true
}

type pageFunc func(http.ResponseWriter, *http.Request, auth.Principal)

func (s *site) signedIn(page pageFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch p, err := s.auth.Identify(r); {
		case errors.Is(err, auth.ErrSignedOut):
			redirect(w, r, "sign-in")
		case err != nil:
			broken(w, r, err)
		default:
			if r.Method == http.MethodGet {
				s.auth.Renew(w, r, p)
			}
			page(w, r, p)
		}
	})
}

func (s *site) console(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	if !s.directory.MayUseConsole(p.User) {
		fail(w, r, http.StatusForbidden, "The console is for dispatchers. Your app is on the start page.")
		return
	}
	render(w, r, http.StatusOK, pages.Console(frame(w, r), p.User))
}

func frame(w http.ResponseWriter, r *http.Request) pages.Frame {
	query := r.URL.Query()
	return pages.Frame{
		Root: root(r), As: query.Get("as"), Saved: query.Has("saved"), FormField: auth.FormField, FormToken: auth.FormToken(w, r),
	}
}

// root is the way from a request's page to the start page.
func root(r *http.Request) string {
	return "./" + strings.Repeat("../", max(strings.Count(r.URL.Path, "/")-1, 0))
}

// redirect leads to a page named from the start page. http.Redirect would make
// the address absolute, and lose a prefix that we cannot see.
func redirect(w http.ResponseWriter, r *http.Request, page string) {
	w.Header().Set("Location", root(r)+page)
	w.WriteHeader(http.StatusSeeOther)
}

func render(w http.ResponseWriter, r *http.Request, status int, page templ.Component) {
	templ.Handler(page, templ.WithStatus(status)).ServeHTTP(w, r)
}

func fail(w http.ResponseWriter, r *http.Request, status int, text string) {
	render(w, r, status, pages.Failure(frame(w, r), text))
}

func broken(w http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() == nil {
		slog.Error("cannot serve a page", "path", r.URL.Path, "error", err)
	}
	fail(w, r, http.StatusServiceUnavailable, "The server could not do that just now. Try again; its log has the cause.")
}
