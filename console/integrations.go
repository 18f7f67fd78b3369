package console

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/store"
)

const shownDeliveries = 10

// embed needs no sign-in: it shows nothing until its parent gives it a token.
func (s *site) embed(w http.ResponseWriter, r *http.Request) {
	origins := s.store.Roster().Origins()
	w.Header().Set("Content-Security-Policy", policy+cmp.Or(strings.Join(origins, " "), "'none'"))
	render(w, r, http.StatusOK, pages.Embed(origins))
}

func (s *site) keys(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	render(w, r, http.StatusOK, pages.Keys(frame(w, r), s.store.Roster(), nil))
}

func (s *site) saveKey(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	again := func(f pages.Frame) templ.Component { return pages.Keys(f, s.store.Roster(), r.PostForm) }
	if name := field(r, "remove"); name != "" {
		s.edit(w, r, "admin/keys", again, func(e *store.Edit, _ store.Roster) error { return e.RevokeKey(name) })
		return
	}
	key := store.Key{Name: store.Name(field(r, "name")), Scopes: r.PostForm["scope"], Origins: strings.Fields(strings.ReplaceAll(field(r, "origins"), ",", " "))}
	var secret string
	if s.stored(w, r, again, func(e *store.Edit, _ store.Roster) (err error) {
		secret, err = e.AddKey(key)
		return err
	}) {
		render(w, r, http.StatusOK, pages.Secret(frame(w, r), "admin/keys", "API key "+key.Name, secret))
	}
}

func (s *site) webhooksPage(r *http.Request, f pages.Frame) templ.Component {
	roster, logs := s.store.Roster(), make(map[string][]store.Delivery)
	for _, hook := range roster.Webhooks {
		var err error
		if logs[hook.ID], err = s.store.Deliveries(r.Context(), hook.ID, 0, shownDeliveries); err != nil {
			f.Complaint = "The log of deliveries cannot be read: " + err.Error() + "."
		}
	}
	return pages.Webhooks(f, roster, logs, r.PostForm)
}

func (s *site) webhooks(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	render(w, r, http.StatusOK, s.webhooksPage(r, frame(w, r)))
}

func (s *site) saveWebhook(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	again := func(f pages.Frame) templ.Component { return s.webhooksPage(r, f) }
	if id := field(r, "remove"); id != "" {
		s.edit(w, r, "admin/webhooks", again, func(e *store.Edit, _ store.Roster) error { return e.DeleteWebhook(id) })
		return
	}
	var hook store.Webhook
	if s.stored(w, r, again, func(e *store.Edit, _ store.Roster) (err error) {
		hook, err = e.AddWebhook(field(r, "url"), nil)
		return err
	}) {
		render(w, r, http.StatusOK, pages.Secret(frame(w, r), "admin/webhooks", "Signing secret", hook.Secret))
	}
}
