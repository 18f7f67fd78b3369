package console

import (
	"errors"
	"net/http"
	"unicode/utf8"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const minPassword = 10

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
	hash, unhashed := store.HashPassword(r.Context(), password)
	again := func(f pages.Frame) templ.Component { return pages.Setup(f, token, name) }
	if !s.stored(w, r, again, func(e *store.Edit, roster store.Roster) error {
		account := roster.Accounts[name]
		switch {
		case !s.auth.MaySetUp(roster, token): // another request has won
			return store.InvalidError("there is an administrator already")
		case utf8.RuneCountInString(password) < minPassword:
			return store.InvalidError("the password must have 10 characters or more")
		case unhashed != nil:
			return unhashed
		}
		account.Name, account.Role, account.Disabled = name, pocserver.RoleAdmin, false
		if err := e.PutAccount(account); err != nil {
			return err
		}
		return e.SetPassword(name, hash)
	}) {
		return
	}
	if _, err := s.auth.SignIn(w, r, name, password); err != nil && !errors.Is(err, auth.ErrTooManyAttempts) {
		broken(w, r, err)
		return
	}
	redirect(w, r, "admin")
}
