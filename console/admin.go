package console

import (
	"errors"
	"net/http"
	"net/netip"
	"strconv"
	"strings"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const auditPage = 100

func (s *site) routeAdmin(mux *http.ServeMux) {
	for pattern, page := range map[string]pageFunc{
		"GET /admin":                          s.users,
		"POST /admin":                         s.addUser,
		"GET /admin/users/{name}":             s.user,
		"POST /admin/users/{name}":            s.saveUser,
		"POST /admin/users/{name}/delete":     s.deleteUser,
		"POST /admin/users/{name}/link":       s.newLink,
		"POST /admin/users/{name}/password":   s.newPassword,
		"POST /admin/users/{name}/sip-secret": s.newSIPSecret,
		"GET /admin/groups":                   s.groups,
		"POST /admin/groups":                  s.addGroup,
		"GET /admin/groups/{name}":            s.group,
		"POST /admin/groups/{name}":           s.saveGroup,
		"POST /admin/groups/{name}/delete":    s.deleteGroup,
		"GET /admin/upstream":                 s.upstream,
		"POST /admin/upstream":                s.saveUpstream,
		"GET /admin/keys":                     s.keys,
		"POST /admin/keys":                    s.saveKey,
		"GET /admin/webhooks":                 s.webhooks,
		"POST /admin/webhooks":                s.saveWebhook,
		"GET /admin/import":                   s.importPage,
		"POST /admin/import":                  s.previewImport,
		"POST /admin/import/confirm":          s.confirmImport,
		"GET /admin/export":                   s.exportRoster,
		"GET /admin/export/{name}":            s.exportGroup,
		"GET /admin/audit":                    s.audit,
	} {
		mux.Handle(pattern, s.signedIn(func(w http.ResponseWriter, r *http.Request, p auth.Principal) {
			if p.Role != pocserver.RoleAdmin {
				fail(w, r, http.StatusForbidden, "These pages are for administrators.")
				return
			}
			limit := int64(maxAdminForm)
			if strings.HasPrefix(r.URL.Path, "/admin/import") {
				limit = maxUpload
			}
			if checkForm(w, r, limit) {
				page(w, r, p)
			}
		}))
	}
}

// edit stores a change and goes on to the page named next.
func (s *site) edit(w http.ResponseWriter, r *http.Request, next string, again func(pages.Frame) templ.Component, change func(*store.Edit, store.Roster) error) {
	if s.stored(w, r, again, change) {
		redirect(w, r, next+"?saved"+strings.Replace(frame(w, r).Query(), "?", "&", 1))
	}
}

// stored makes a change. If that is refused, it shows the form again as it was filled in.
func (s *site) stored(w http.ResponseWriter, r *http.Request, again func(pages.Frame) templ.Component, change func(*store.Edit, store.Roster) error) bool {
	err := s.store.EditRoster(r.Context(), change)
	f := frame(w, r)
	f.Version = field(r, versionField)
	if stale, ok := errors.AsType[staleForm](err); ok {
		f.Complaint = "Nothing was changed: " + err.Error() + "."
		render(w, r, http.StatusConflict, stale.current(f))
	} else if _, invalid := errors.AsType[store.InvalidError](err); invalid || errors.Is(err, store.ErrNotFound) {
		f.Complaint = "Nothing was changed: " + err.Error() + "."
		render(w, r, http.StatusUnprocessableEntity, again(f))
	} else if err != nil {
		broken(w, r, err)
	}
	return err == nil
}

func field(r *http.Request, name string) string { return strings.TrimSpace(r.PostFormValue(name)) }

func checked(r *http.Request, name string) bool { return r.PostFormValue(name) != "" }

func (s *site) upstream(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	render(w, r, http.StatusOK, pages.Upstream(frame(w, r), s.store.Roster(), nil))
}

func (s *site) saveUpstream(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	again := func(f pages.Frame) templ.Component { return pages.Upstream(f, s.store.Roster(), r.PostForm) }
	s.edit(w, r, "admin/upstream", again, func(e *store.Edit, _ store.Roster) error {
		if domain := field(r, "remove"); domain != "" {
			return e.DeletePeer(domain)
		}
		addr, _ := netip.ParseAddrPort(field(r, "address")) // the store says what is wrong with none
		return e.PutPeer(store.Peer{Domain: store.Name(field(r, "domain")), Addr: addr, Transport: field(r, "transport")})
	})
}

func (s *site) audit(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	before, _ := strconv.ParseInt(r.URL.Query().Get("before"), 10, 64)
	log, err := s.store.AuditLog(r.Context(), before, auditPage)
	if err != nil {
		broken(w, r, err)
		return
	}
	render(w, r, http.StatusOK, pages.Audit(frame(w, r), log, len(log) == auditPage))
}
