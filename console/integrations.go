package console

import (
	"cmp"
	"net/http"
	"net/netip"
	"strings"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

const shownDeliveries = 10

// embed needs no sign-in: it shows nothing until its parent gives it a token.
func (s *site) embed(w http.ResponseWriter, r *http.Request) {
	origins := s.store.Origins(r.Context())
	w.Header().Set("Content-Security-Policy", policy+cmp.Or(strings.Join(origins, " "), "'none'"))
	render(w, r, http.StatusOK, pages.Embed(origins))
}

func (s *site) upstream(w http.ResponseWriter, r *http.Request, _ service.Actor) {
	render(w, r, http.StatusOK, pages.Upstream(frame(w, r), s.store.Roster(), nil))
}

func (s *site) saveUpstream(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	again := func(f pages.Frame) templ.Component { return pages.Upstream(f, s.store.Roster(), r.PostForm) }
	if domain := field(r, "remove"); domain != "" {
		finishEdit(w, r, s.directory.DeletePeer(r.Context(), actor, domain), "admin/upstream", again)
		return
	}
	addr, _ := netip.ParseAddrPort(field(r, "address")) // the store says what is wrong with none
	peer := store.Peer{Domain: store.Name(field(r, "domain")), Addr: addr, Transport: field(r, "transport")}
	finishEdit(w, r, s.directory.PutPeer(r.Context(), actor, peer), "admin/upstream", again)
}

func (s *site) keys(w http.ResponseWriter, r *http.Request, _ service.Actor) {
	render(w, r, http.StatusOK, pages.Keys(frame(w, r), s.store.Roster(), nil))
}

func (s *site) saveKey(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	again := func(f pages.Frame) templ.Component { return pages.Keys(f, s.store.Roster(), r.PostForm) }
	if name := field(r, "remove"); name != "" {
		finishEdit(w, r, s.directory.RevokeAPIKey(r.Context(), actor, name), "admin/keys", again)
		return
	}
	origins := strings.Fields(strings.ReplaceAll(field(r, "origins"), ",", " "))
	key := store.Key{Name: store.Name(field(r, "name")), Scopes: r.PostForm["scope"], Origins: origins}
	secret, err := s.directory.AddAPIKey(r.Context(), actor, key)
	if err != nil {
		refuseEdit(w, r, err, again)
		return
	}
	render(w, r, http.StatusOK, pages.Secret(frame(w, r), "admin/keys", "API key "+key.Name, secret))
}

func (s *site) webhooksPage(r *http.Request, actor service.Actor) formPage {
	return func(f pages.Frame) templ.Component {
		roster := s.store.Roster()
		logs := make(map[string][]store.Delivery)
		for _, webhook := range roster.Webhooks {
			log, err := s.directory.Deliveries(r.Context(), actor, webhook.ID, 0, shownDeliveries)
			if err != nil {
				f.Complaint = "The log of deliveries cannot be read: " + err.Error() + "."
			}
			logs[webhook.ID] = log
		}
		return pages.Webhooks(f, roster, logs, r.PostForm)
	}
}

func (s *site) webhooks(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	render(w, r, http.StatusOK, s.webhooksPage(r, actor)(frame(w, r)))
}

func (s *site) saveWebhook(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	again := s.webhooksPage(r, actor)
	if id := field(r, "remove"); id != "" {
		finishEdit(w, r, s.directory.DeleteWebhook(r.Context(), actor, id), "admin/webhooks", again)
		return
	}
	webhook, err := s.directory.AddWebhook(r.Context(), actor, field(r, "url"), nil)
	if err != nil {
		refuseEdit(w, r, err, again)
		return
	}
	render(w, r, http.StatusOK, pages.Secret(frame(w, r), "admin/webhooks", "Signing secret", webhook.Secret))
}
