package console

import (
	"errors"
	"net/http"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

const setupOver = "That link has been used, or is from before the server was last started. Sign in, or use the link that it printed."

func (s *site) setupForm(w http.ResponseWriter, r *http.Request) {
	if token := r.URL.Query().Get("token"); s.auth.MaySetUp(s.store.Roster(), token) {
		render(w, r, http.StatusOK, pages.Setup(frame(w, r), token, ""))
	} else {
		fail(w, r, http.StatusUnauthorized, setupOver)
	}
}

// setUp makes the first administrator.
func (s *site) setUp(w http.ResponseWriter, r *http.Request) {
	token, name, password := r.PostFormValue("token"), store.Name(field(r, "user")), r.PostFormValue("password")
	if !s.auth.MaySetUp(s.store.Roster(), token) {
		fail(w, r, http.StatusUnauthorized, setupOver)
		return
	}
	if err := s.directory.SetUp(r.Context(), service.Installer(), name, password); err != nil {
		refuseEdit(w, r, err, func(f pages.Frame) templ.Component { return pages.Setup(f, token, name) })
		return
	}
	if _, err := s.auth.SignIn(w, r, name, password); err != nil && !errors.Is(err, auth.ErrTooManyAttempts) {
		broken(w, r, err)
		return
	}
	redirect(w, r, "admin")
}
