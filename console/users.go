package console

import (
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func (s *site) users(w http.ResponseWriter, r *http.Request, _ service.Actor) {
	render(w, r, http.StatusOK, pages.Users(frame(w, r), s.store.Roster(), nil))
}

func (s *site) addUser(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	name := store.Name(field(r, "name"))
	err := s.directory.AddUser(r.Context(), actor, name, service.UserChange{Set: func(a *store.Account) {
		a.DisplayName = field(r, "display")
		a.Role = pocserver.Role(field(r, "role"))
	}})
	again := func(f pages.Frame) templ.Component { return pages.Users(f, s.store.Roster(), r.PostForm) }
	finishEdit(w, r, err, "admin/users/"+name, again)
}

// namedAccount returns the account that the address names, or answers 404.
func (s *site) namedAccount(w http.ResponseWriter, r *http.Request) (store.Account, bool) {
	account, ok := s.store.Roster().Accounts[r.PathValue("name")]
	if !ok {
		fail(w, r, http.StatusNotFound, "There is no such user.")
	}
	return account, ok
}

// userPage shows an account as it is stored.
func (s *site) userPage(account store.Account) formPage {
	return func(f pages.Frame) templ.Component {
		roster := s.store.Roster()
		f.Version = service.UserVersion(roster, account)
		return pages.User(f, roster, account)
	}
}

func (s *site) user(w http.ResponseWriter, r *http.Request, _ service.Actor) {
	if account, ok := s.namedAccount(w, r); ok {
		render(w, r, http.StatusOK, s.userPage(account)(frame(w, r)))
	}
}

func (s *site) saveUser(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	account, ok := s.namedAccount(w, r)
	if !ok {
		return
	}
	fill := func(a *store.Account) {
		a.DisplayName = field(r, "display")
		a.Role = pocserver.Role(field(r, "role"))
		a.Tel = field(r, "tel")
		a.Keying = pocserver.Keying(field(r, "keying"))
		a.ResourcePriority = checked(r, "resource-priority")
		a.Disabled = checked(r, "disabled")
	}
	ticked := append([]string{}, r.PostForm["group"]...) // never nil, as no tick means no group
	change := service.UserChange{Set: fill, Groups: ticked, Version: field(r, versionField)}
	err := s.directory.ChangeUser(r.Context(), actor, account.Name, change)
	if errors.Is(err, service.ErrStale) {
		if current, ok := s.namedAccount(w, r); ok {
			refuseStale(w, r, s.userPage(current))
		}
		return
	}
	finishEdit(w, r, err, "admin/users/"+account.Name, func(f pages.Frame) templ.Component {
		fill(&account)
		return pages.User(f, asTicked(s.store.Roster(), account.Name, ticked), account)
	})
}

// asTicked returns a roster for a refused form, whose only memberships are those that were ticked.
func asTicked(roster store.Roster, user string, ticked []string) store.Roster {
	roster.Groups = maps.Clone(roster.Groups) // the store's own must not change
	for name, g := range roster.Groups {
		g.Members = nil
		if slices.Contains(ticked, name) {
			g.Members = map[string]pocserver.Rights{user: {}}
		}
		roster.Groups[name] = g
	}
	return roster
}

func (s *site) deleteUser(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	if account, ok := s.namedAccount(w, r); ok {
		err := s.directory.DeleteUser(r.Context(), actor, account.Name)
		finishEdit(w, r, err, "admin", s.userPage(account))
	}
}

// newCredential has issue make one, and shows it this once.
func (s *site) newCredential(
	w http.ResponseWriter, r *http.Request,
	page func(pages.Frame, store.Account, string) templ.Component, issue func(user string) (string, error),
) {
	account, ok := s.namedAccount(w, r)
	if !ok {
		return
	}
	secret, err := issue(account.Name)
	if errors.Is(err, service.ErrDisabled) {
		fail(w, r, http.StatusConflict, err.Error())
		return
	}
	if err != nil {
		broken(w, r, err)
		return
	}
	render(w, r, http.StatusOK, page(frame(w, r), account, secret))
}

func (s *site) newPassword(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	s.newCredential(w, r, pages.NewPassword, func(user string) (string, error) {
		return s.directory.NewPassword(r.Context(), actor, user)
	})
}

func (s *site) newSIPSecret(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	s.newCredential(w, r, pages.NewSIPSecret, func(user string) (string, error) {
		return s.directory.NewSIPSecret(r.Context(), actor, user)
	})
}

func (s *site) newLink(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	s.newCredential(w, r, pages.NewLink, func(user string) (string, error) {
		token, err := s.directory.NewLink(r.Context(), actor, user)
		return startPage(r) + "link?token=" + token, err
	})
}

// startPage is its address as the browser knows it, which behind a proxy only the browser can say.
func startPage(r *http.Request) string {
	page, err := url.Parse(r.Referer()) // the user's page; the form's check has seen that it is ours
	if err != nil || page.Host == "" {
		return "http://" + r.Host + "/"
	}
	root, _, _ := strings.Cut(page.EscapedPath(), "/admin/users/")
	return page.Scheme + "://" + page.Host + root + "/"
}
