package console

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

var errOwnAccount = store.InvalidError("you cannot disable, demote or delete your own account; ask another administrator")

func (s *site) users(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	render(w, r, http.StatusOK, pages.Users(frame(w, r), s.store.Roster(), nil))
}

func (s *site) addUser(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	user := pocserver.User{Name: store.Name(field(r, "name")), DisplayName: field(r, "display"), Role: pocserver.Role(field(r, "role"))}
	again := func(f pages.Frame) templ.Component { return pages.Users(f, s.store.Roster(), r.PostForm) }
	s.edit(w, r, "admin/users/"+user.Name, again, func(e *store.Edit, roster store.Roster) error {
		if _, exists := roster.Accounts[user.Name]; exists {
			return store.InvalidError("there is a user named " + user.Name + " already")
		}
		return e.PutAccount(store.Account{User: user})
	})
}

// account returns the account that the address names, or answers 404.
func (s *site) account(w http.ResponseWriter, r *http.Request) (store.Account, bool) {
	a, ok := s.store.Roster().Accounts[r.PathValue("name")]
	if !ok {
		fail(w, r, http.StatusNotFound, "There is no such user.")
	}
	return a, ok
}

func (s *site) userPage(a store.Account) func(pages.Frame) templ.Component {
	return func(f pages.Frame) templ.Component {
		roster := s.store.Roster()
		f.Version = userVersion(roster, a)
		return pages.User(f, roster, a)
	}
}

func (s *site) user(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	if a, ok := s.account(w, r); ok {
		render(w, r, http.StatusOK, s.userPage(a)(frame(w, r)))
	}
}

func (s *site) saveUser(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	a, ok := s.account(w, r)
	if !ok {
		return
	}
	a.DisplayName, a.Role, a.Tel, a.Keying = field(r, "display"), pocserver.Role(field(r, "role")), field(r, "tel"), pocserver.Keying(field(r, "keying"))
	a.ResourcePriority, a.Disabled = checked(r, "resource-priority"), checked(r, "disabled")
	again := func(f pages.Frame) templ.Component {
		return pages.User(f, asTicked(s.store.Roster(), a.Name, r.PostForm["group"]), a)
	}
	s.edit(w, r, "admin/users/"+a.Name, again, func(e *store.Edit, roster store.Roster) error {
		current, exists := roster.Accounts[a.Name]
		if !exists {
			return fmt.Errorf("user %q %w", a.Name, store.ErrNotFound)
		}
		if isStale(r, userVersion(roster, current)) {
			return staleForm{s.userPage(current)}
		}
		if a.Name == p.Name && (a.Disabled || a.Role != pocserver.RoleAdmin) {
			return errOwnAccount
		}
		if err := setGroups(e, roster, a.User, r.PostForm["group"]); err != nil {
			return err
		}
		return e.PutAccount(a)
	})
}

// asTicked returns a roster for a refused form, whose only memberships are those that were ticked.
func asTicked(roster store.Roster, user string, names []string) store.Roster {
	ticked := setOf(names)
	roster.Groups = maps.Clone(roster.Groups) // the store's own must not change
	for name, g := range roster.Groups {
		if g.Members = nil; ticked[name] {
			g.Members = map[string]pocserver.Rights{user: {}}
		}
		roster.Groups[name] = g
	}
	return roster
}

// setGroups makes a user a member of just these groups, keeping the rights they have.
func setGroups(e *store.Edit, roster store.Roster, user pocserver.User, names []string) error {
	wanted := setOf(names)
	for name, g := range roster.Groups {
		if _, member := g.Members[user.Name]; member == wanted[name] {
			continue
		}
		if g.Members[user.Name] = store.NewMember(g, user); !wanted[name] {
			delete(g.Members, user.Name)
		}
		if err := e.PutGroup(g); err != nil {
			return err
		}
	}
	return nil
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

func (s *site) deleteUser(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	if a, ok := s.account(w, r); ok {
		s.edit(w, r, "admin", s.userPage(a), func(e *store.Edit, _ store.Roster) error {
			if a.Name == p.Name {
				return errOwnAccount
			}
			return e.DeleteAccount(a.Name)
		})
	}
}

// newCredential makes one, and shows it this once.
func (s *site) newCredential(w http.ResponseWriter, r *http.Request, page func(pages.Frame, store.Account, string) templ.Component, issue func(user string) (string, error)) {
	a, ok := s.account(w, r)
	if !ok {
		return
	}
	if a.Disabled {
		fail(w, r, http.StatusConflict, "That user is disabled. Enable them first.")
	} else if secret, err := issue(a.Name); err != nil {
		broken(w, r, err)
	} else {
		render(w, r, http.StatusOK, page(frame(w, r), a, secret))
	}
}

func (s *site) newPassword(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	s.newCredential(w, r, pages.NewPassword, func(user string) (string, error) { return s.store.NewPassword(r.Context(), user) })
}

func (s *site) newSIPSecret(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	s.newCredential(w, r, pages.NewSIPSecret, func(user string) (string, error) { return s.store.NewSIPSecret(r.Context(), user) })
}

func (s *site) newLink(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	s.newCredential(w, r, pages.NewLink, func(user string) (string, error) {
		token, err := s.store.NewLink(r.Context(), user)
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
