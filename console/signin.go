package console

import (
	"errors"
	"net/http"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func (s *site) signInForm(w http.ResponseWriter, r *http.Request) {
	render(w, r, http.StatusOK, pages.SignIn(frame(w, r), "", ""))
}

func (s *site) signIn(w http.ResponseWriter, r *http.Request) {
	name := r.PostFormValue("user")
	switch p, err := s.auth.SignIn(w, r, name, r.PostFormValue("password")); {
	case errors.Is(err, store.ErrWrongPassword):
		render(w, r, http.StatusUnauthorized, pages.SignIn(frame(w, r), name, "That name or password is wrong."))
	case errors.Is(err, auth.ErrTooManyAttempts):
		w.Header().Set("Retry-After", "60")
		render(w, r, http.StatusTooManyRequests, pages.SignIn(frame(w, r), name, "Too many failed attempts. Wait a minute, then try again."))
	case err != nil:
		broken(w, r, err)
	default:
		redirect(w, r, s.home(p.User))
	}
}

func (s *site) demoLink(w http.ResponseWriter, r *http.Request) {
	switch p, err := s.auth.FollowDemoLink(w, r, r.URL.Query().Get("token")); {
	case errors.Is(err, auth.ErrSignedOut):
		render(w, r, http.StatusUnauthorized, pages.SignIn(frame(w, r), "", "That link is no longer valid. Use one that the running demo printed, or sign in here."))
	case err != nil:
		broken(w, r, err)
	default:
		redirect(w, r, s.home(p.User)+pages.Frame{As: p.Name}.Query())
	}
}

func (s *site) linkForm(w http.ResponseWriter, r *http.Request) {
	render(w, r, http.StatusOK, pages.FollowLink(frame(w, r), r.URL.Query().Get("token")))
}

func (s *site) followLink(w http.ResponseWriter, r *http.Request) {
	switch p, err := s.auth.FollowLink(w, r, r.PostFormValue("token")); {
	case errors.Is(err, auth.ErrSignedOut):
		fail(w, r, http.StatusUnauthorized, "That link has been used, or has expired. Ask your administrator for a new one.")
	case err != nil:
		broken(w, r, err)
	default:
		redirect(w, r, s.home(p.User))
	}
}

func (s *site) home(user pocserver.User) string {
	if user.Role == pocserver.RoleAdmin {
		return "admin"
	}
	if s.mayUseConsole(user) {
		return "console"
	}
	return ""
}

func (s *site) signOutForm(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	render(w, r, http.StatusOK, pages.SignOut(frame(w, r), p.User, s.home(p.User)))
}

func (s *site) signOut(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	if err := s.auth.SignOut(w, r, p); err != nil {
		broken(w, r, err)
		return
	}
	redirect(w, r, "sign-in")
}
