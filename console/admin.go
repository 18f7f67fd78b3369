package console

import (
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

const auditPage = 100

// adminFunc serves a page of administration. It passes its actor to the service, which checks each command.
type adminFunc func(http.ResponseWriter, *http.Request, service.Actor)

// formPage draws a form, in a frame that may hold a complaint.
type formPage func(pages.Frame) templ.Component

func (s *site) routeAdmin(mux *http.ServeMux) {
	routes := map[string]adminFunc{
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
		"GET /admin/notifications":            s.pushPage,
		"POST /admin/notifications":           s.savePush,
		"GET /admin/import":                   s.importPage,
		"POST /admin/import":                  s.previewImport,
		"POST /admin/import/confirm":          s.confirmImport,
		"GET /admin/export":                   s.exportRoster,
		"GET /admin/export/{name}":            s.exportGroup,
		"GET /admin/audit":                    s.audit,
	}
	for pattern, page := range routes {
		mux.Handle(pattern, s.signedIn(administration(page)))
	}
}

// administration lets in only those who may read the directory, as each of these pages shows a part of it.
func administration(page adminFunc) pageFunc {
	return func(w http.ResponseWriter, r *http.Request, p auth.Principal) {
		actor := service.User(p.User)
		if actor.May(service.ReadDirectory) != nil {
			fail(w, r, http.StatusForbidden, "These pages are for administrators.")
			return
		}
		limit := int64(maxAdminForm)
		if strings.HasPrefix(r.URL.Path, "/admin/import") {
			limit = maxUpload
		}
		if checkForm(w, r, limit) {
			page(w, r, actor)
		}
	}
}

// finishEdit answers a form with the outcome of its edit. It goes on to the page named next, or shows the form again.
func finishEdit(w http.ResponseWriter, r *http.Request, err error, next string, again formPage) {
	if err != nil {
		refuseEdit(w, r, err, again)
		return
	}
	keptQuery := strings.Replace(frame(w, r).Query(), "?", "&", 1)
	redirect(w, r, next+"?saved"+keptQuery)
}

// refuseEdit shows a form again as it was filled in, with the reason why it was not stored.
func refuseEdit(w http.ResponseWriter, r *http.Request, err error, again formPage) {
	if !isBadInput(err) {
		broken(w, r, err)
		return
	}
	f := frame(w, r)
	f.Version = field(r, versionField)
	f.Complaint = "Nothing was changed: " + err.Error() + "."
	render(w, r, http.StatusUnprocessableEntity, again(f))
}

func isBadInput(err error) bool {
	_, invalid := errors.AsType[store.InvalidError](err)
	_, exists := errors.AsType[service.ExistsError](err)
	return invalid || exists || errors.Is(err, store.ErrNotFound)
}

// versionField carries the version of what a form showed when it was loaded. A script may leave it out.
const versionField = "version"

// refuseStale answers a form that would have undone a change made since it was loaded.
func refuseStale(w http.ResponseWriter, r *http.Request, current formPage) {
	f := frame(w, r)
	f.Complaint = "Nothing was changed: another edit was saved after you opened the page. " +
		"The page now shows what is stored; make your change again."
	render(w, r, http.StatusConflict, current(f))
}

func field(r *http.Request, name string) string { return strings.TrimSpace(r.PostFormValue(name)) }

func checked(r *http.Request, name string) bool { return r.PostFormValue(name) != "" }

func (s *site) audit(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	before, _ := strconv.ParseInt(r.URL.Query().Get("before"), 10, 64) // 0 starts at the latest
	log, err := s.activity.Audit(r.Context(), actor, before, auditPage)
	if err != nil {
		broken(w, r, err)
		return
	}
	render(w, r, http.StatusOK, pages.Audit(frame(w, r), log, len(log) == auditPage))
}
