package console

import (
	"errors"
	"net/http"
	"regexp"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const linkSpent = "That link has been used, or has expired. Ask your administrator for a new one."

// linkPattern finds a sign-in link or a demo link, also amid the message that it came in.
var linkPattern = regexp.MustCompile(`/(link|demo-link)\?(?:\S*&)?token=([A-Z2-7]+)`)

func (s *site) signInForm(w http.ResponseWriter, r *http.Request) {
	s.askAgain(w, r, http.StatusOK, "")
}

func (s *site) askAgain(w http.ResponseWriter, r *http.Request, status int, complaint string) {
	render(w, r, status, pages.SignIn(frame(w, r), r.PostFormValue("user"), complaint, s.auth.HasProvider()))
}

// admitted reports whether a sign-in has succeeded. If not, it answers the request.
func (s *site) admitted(w http.ResponseWriter, r *http.Request, err error) bool {
	switch refusal, refused := errors.AsType[auth.Refusal](err); {
	case refused:
		s.askAgain(w, r, http.StatusUnauthorized, refusal.Error())
	case errors.Is(err, store.ErrWrongPassword):
		s.askAgain(w, r, http.StatusUnauthorized, "That name or password is wrong.")
	case errors.Is(err, auth.ErrTooManyAttempts):
		w.Header().Set("Retry-After", "60")
		s.askAgain(w, r, http.StatusTooManyRequests, "Too many failed attempts. Wait a minute, then try again.")
	case err != nil:
		broken(w, r, err)
	}
	return err == nil
}

func (s *site) signIn(w http.ResponseWriter, r *http.Request) {
	if p, err := s.auth.SignIn(w, r, r.PostFormValue("user"), r.PostFormValue("password")); s.admitted(w, r, err) {
		redirect(w, r, s.home(p.User))
	}
}

func (s *site) startAtProvider(w http.ResponseWriter, r *http.Request) {
	if address, err := s.auth.StartAtProvider(w, r); s.admitted(w, r, err) {
		http.Redirect(w, r, address, http.StatusSeeOther)
	}
}

func (s *site) finishAtProvider(w http.ResponseWriter, r *http.Request) {
	if p, err := s.auth.FinishAtProvider(w, r); s.admitted(w, r, err) {
		redirect(w, r, s.home(p.User))
	}
}

func (s *site) demoLink(w http.ResponseWriter, r *http.Request) {
	switch p, err := s.auth.FollowDemoLink(w, r, r.URL.Query().Get("token")); {
	case errors.Is(err, auth.ErrSignedOut):
		s.askAgain(w, r, http.StatusUnauthorized, "That link is no longer valid. Use one that the running demo printed, or sign in here.")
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
		fail(w, r, http.StatusUnauthorized, linkSpent)
	case err != nil:
		broken(w, r, err)
	default:
		redirect(w, r, s.home(p.User))
	}
}

// followPastedLink is for an installed app, which has cookies of its own and no address bar.
func (s *site) followPastedLink(w http.ResponseWriter, r *http.Request) {
	found := linkPattern.FindStringSubmatch(r.PostFormValue("link"))
	if found == nil {
		s.askAgain(w, r, http.StatusBadRequest, "That is not a sign-in link. Copy the whole link, and paste it again.")
		return
	}
	kind, token := found[1], found[2]
	follow := s.auth.FollowLink
	if kind == "demo-link" {
		follow = s.auth.FollowDemoLink
	}
	switch p, err := follow(w, r, token); {
	case errors.Is(err, auth.ErrSignedOut):
		s.askAgain(w, r, http.StatusUnauthorized, linkSpent)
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
	if s.directory.MayUseConsole(user) {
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
