package api_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// cookie returns the Cookie header of a browser that is signed in.
func (s *server) cookie(user string) string {
	s.t.Helper()
	link, err := s.running.Store().IssueToken(s.t.Context(), store.DemoLink, user, time.Hour)
	must(s.t, err)
	browser := client{t: s.t, url: s.url, http: &http.Client{
		Transport: s.http.Transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	res := browser.send("GET", "/demo-link?token="+link, "")
	res.Body.Close()
	var pairs []string
	for _, c := range res.Cookies() {
		pairs = append(pairs, c.Name+"="+c.Value)
	}
	cookie := strings.Join(pairs, "; ")
	res = browser.send("GET", "/ws", "", "Cookie", cookie)
	res.Body.Close()
	equal(s.t, "the cookie, where it counts", res.StatusCode, http.StatusNoContent)
	return cookie
}

func TestEveryOperationIsGuarded(t *testing.T) {
	s := start(t)
	s.handset("relief")
	session, calls := s.dispatch("fleet", "boss", "alice", "bob", masked)
	say(t, calls[0], 500)
	recording := s.awaitText("/activity", `"recording"`).text("items.0.recording")
	must(t, s.running.Store().RaiseEmergency(t.Context(), "fleet", "alice", pocserver.Position{}))
	emergency := "/emergencies/" + s.get("/emergencies").text("items.0.id")
	other := s.do("POST /incidents", `{"id":"one","units":["alice"]}`).is(201).text("session")
	s.awaitItems("/sessions/"+other+"/participants", 1)
	hook := "/webhooks/" + s.receiver("").id
	spare := newReceiver(s)

	// In an order in which each can succeed.
	table := []struct {
		request, body string
		status        int
	}{
		{"GET /users", "", 200},
		{"POST /users", `{"id":"new"}`, 201},
		{"GET /users/alice", "", 200},
		{"PATCH /users/yan", `{"name":"Yan"}`, 200},
		{"GET /groups", "", 200},
		{"POST /groups", `{"id":"extra","kind":"chat"}`, 201},
		{"GET /groups/fleet", "", 200},
		{"PATCH /groups/fleet", `{"name":"Fleet"}`, 200},
		{"PUT /groups/fleet/members/yan", `{"priority":"high"}`, 200},
		{"DELETE /groups/yard/members/yan", "", 204},
		{"POST /groups/fleet/announcements", siren(), 201},
		{"GET /sessions", "", 200},
		{"POST /sessions", `{"from":"rival","group":"yard"}`, 409}, // success needs a browser
		{"GET " + session, "", 200},
		{"GET " + session + "/participants", "", 200},
		{"GET " + session + "/floor", "", 200},
		{"DELETE " + session + "/floor", "", 204},
		{"POST " + session + "/alert", "", 204},
		{"DELETE " + session + "/participants/bob", "", 204},
		{"POST " + session + "/participants", `{"users":["bob"]}`, 202},
		{"POST " + session + "/expel", `{"anonymous":true}`, 200},
		{"PUT " + session + "/patch", `{"sessions":["` + other + `"]}`, 204},
		{"DELETE " + session + "/patch", "", 204},
		{"POST " + session + "/transfer", `{"to":"relief"}`, 204},
		{"POST /messages", `{"to":"fleet","text":"hello"}`, 201},
		{"POST /users/bob/messages", `{"text":"hello"}`, 201},
		{"POST /groups/fleet/messages", `{"text":"hello"}`, 201},
		{"POST /incidents/one/messages", `{"text":"hello"}`, 201},
		{"POST /incidents/one/announcements", siren(), 201},
		{"GET /emergencies", "", 200},
		{"POST " + emergency + "/acknowledge", "", 204},
		{"POST " + emergency + "/clear", "", 204},
		{"DELETE " + session, "", 204},
		{"GET /history", "", 200},
		{"GET /activity", "", 200},
		{"GET /recordings/" + recording, "", 200},
		{"GET /incidents", "", 200},
		{"POST /incidents", `{"id":"two","units":[]}`, 201},
		{"GET /incidents/one", "", 200},
		{"PATCH /incidents/one", `{"title":"Fire"}`, 200},
		{"GET /incidents/one/timeline", "", 200},
		{"DELETE /incidents/one", "", 204},
		{"POST /tokens", `{"user":"boss"}`, 201},
		{"GET /events", "", 200},
		{"GET /events/stream", "", 200},
		{"GET /webhooks", "", 200},
		{"POST /webhooks", `{"url":"` + spare.URL + `"}`, 201},
		{"GET " + hook + "/deliveries", "", 200},
		{"DELETE " + hook, "", 204},
		{"DELETE /users/yan", "", 204},
		{"DELETE /groups/yard", "", 204},
	}

	scopes := make(map[string]string)
	for _, item := range s.spec.Paths.Map() {
		for _, op := range item.Operations() {
			scopes[op.OperationID] = plain(op.Extensions["x-scope"])
		}
	}
	only, without := make(map[string]client), make(map[string]client)
	for _, scope := range store.Scopes() {
		only[scope] = s.key("only-"+scope, scope)
		without[scope] = s.key("without-"+scope, slices.DeleteFunc(store.Scopes(), func(s string) bool { return s == scope })...)
	}
	stranger, cookie := s.client, s.cookie("boss")
	stranger.secret = ""
	outsiders := map[string]client{
		"another group's dispatcher": s.token("rival", ""), "a mere member": s.token("bob", ""),
		"a token for no group": s.token("boss", `,"groups":[]`), "a token with no rights": s.token("boss", `,"rights":[]`),
	}
	state := func() []any {
		s.get("/incidents/one/timeline") // it waits for the journal
		return []any{s.running.Store().Roster(), s.get("/sessions").raw, s.get(session + "/participants").raw,
			s.get("/emergencies").raw, s.get("/activity").raw, s.get("/events?limit=500").raw}
	}

	before, needed := state(), make(map[string]string)
	for _, row := range table {
		r := stranger.do(row.request, row.body)
		r.fails(401, "unauthorized", "Bearer")
		needed[row.request] = scopes[r.operation]
		delete(scopes, r.operation)
		stranger.do(row.request, row.body, "Cookie", cookie).fails(401, "unauthorized", "Bearer")
		without[needed[row.request]].do(row.request, row.body).fails(403, "forbidden", needed[row.request])
		for who, c := range outsiders {
			if r := c.do(row.request, row.body); r.status != 403 && r.status != 404 && strings.TrimSpace(r.raw) != `{"items":[]}` {
				t.Errorf("%s, for %s, answered %d %.300s", row.request, who, r.status, r.raw)
			}
		}
	}
	equal(t, "operations that the table lacks", scopes, map[string]string{})
	equal(t, "the state after the refusals", state(), before)

	own := s.token("boss", "")
	for _, path := range []string{"/sessions", "/emergencies", "/activity?kind=burst"} {
		equal(t, path+" for the group's own dispatcher", own.get(path).each("items", "group"), []string{"fleet"})
	}
	own.get("/recordings/" + recording)
	for _, row := range table {
		only[needed[row.request]].do(row.request, row.body).is(row.status)
	}
	ends(t, calls...)
}

func TestStartingASessionNeedsAConsole(t *testing.T) {
	s := start(t)
	s.do("POST /sessions", `{"from":"boss","group":"fleet"}`).fails(409, "not-connected", "no page connected")
	s.do("POST /sessions", `{"from":"bob","group":"fleet"}`).fails(422, "not-dispatcher", "")
}

func TestOnlyAdminKeysMakeAdministrators(t *testing.T) {
	s := start(t)
	editor := s.key("editor", store.ScopeDirectory)
	editor.do("PATCH /users/bob", `{"role":"admin"}`).fails(403, "forbidden", "admin")
	s.do("POST /users", `{"id":"root","role":"admin"}`).is(201)
	editor.do("DELETE /users/root", "").fails(403, "forbidden", "admin")
}
