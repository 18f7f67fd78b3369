package api_test

import (
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/pocserver"
)

// walk returns the ids in a list, asking for one at a time.
func (c client) walk(path string) (ids []string) {
	c.t.Helper()
	for query := "?limit=1"; len(ids) < 100; {
		page := c.get(path + query)
		found, next := page.each("items", "id"), page.text("nextCursor")
		if len(found) > 1 {
			c.t.Fatalf("%s passed its limit: %s", path, page.raw)
		}
		if ids = append(ids, found...); next == "" || len(found) == 0 {
			break
		}
		query = "?limit=1&cursor=" + url.QueryEscape(next)
	}
	return ids
}

func TestPaging(t *testing.T) {
	s := start(t)
	for _, id := range []string{"b/1", "a#2", "c"} {
		s.message(s.do("POST /incidents", `{"id":"`+id+`","units":["bob"]}`).is(201).text("group"), id)
	}
	s.awaitItems("/events", 9)
	for path, n := range map[string]int{"/users": 7, "/groups": 5, "/sessions": 3, "/history": 3, "/activity": 3, "/incidents": 3, "/events": 9} {
		equal(t, path, s.walk(path), s.awaitItems(path, n).each("items", "id"))
	}
	equal(t, "incidents", s.walk("/incidents"), []string{"c", "a#2", "b/1"})
	equal(t, "a full last page's cursor", s.get("/users?limit=7").text("nextCursor"), "")
	for _, path := range []string{"/users?limit=0", "/users?limit=501", "/activity?cursor=x", "/events?cursor=-1", "/events/stream?cursor=x"} {
		s.do("GET "+path, "").fails(400, "bad-request", "")
	}
}

func TestTheLargestPageHasACursor(t *testing.T) {
	s := start(t)
	for range 501 {
		must(t, s.running.Store().RaiseEmergency(t.Context(), "fleet", "bob", pocserver.Position{}))
	}
	page := s.get("/activity?limit=500")
	equal(t, "entries", len(page.each("items", "id")), 500)
	equal(t, "the rest", len(s.get("/activity?limit=500&cursor="+page.text("nextCursor")).each("items", "id")), 1)
}

func TestIdempotency(t *testing.T) {
	s := start(t)
	const header, body = "Idempotency-Key", `{"user":"bob"}`
	first := s.do("POST /tokens", body, header, "a").is(201)
	s.close()
	s.open()
	second := s.do("POST /tokens", body, header, "a").is(201)
	equal(t, "the replay", second.raw+second.header.Get("Idempotent-Replayed"), first.raw+"true")
	s.do("POST /tokens", `{"user":"alice"}`, header, "a").fails(422, "idempotency-mismatch", "different request")
	if s.key("other", "tokens").do("POST /tokens", body, header, "a").is(201).raw == first.raw {
		t.Error("one key was given another's response")
	}

	// A failure is not kept, and a success is not done again.
	const message = `{"to":"later","text":"once"}`
	s.do("POST /messages", message, header, "b").is(404)
	s.do("POST /users", `{"id":"later"}`).is(201)
	s.do("POST /messages", message, header, "b").is(201)
	s.do("POST /messages", message, header, "b").is(201)
	s.message("later", "last")
	equal(t, "messages", s.awaitText("/events", "last").each("items", "data.text"), []string{"once", "last"})

	files, err := filepath.Glob(filepath.Join(s.config.Data, "*"))
	must(t, err)
	var disk []byte
	for _, name := range files {
		content, err := os.ReadFile(name)
		must(t, err)
		disk = append(disk, content...)
	}
	for text, want := range map[string]bool{"Officer bob": true, first.text("token"): false, s.secret: false} {
		equal(t, text+" is on the disk", strings.Contains(string(disk), text), want)
	}
}

func TestProblems(t *testing.T) {
	s := start(t)
	before := s.running.Store().Roster()
	for _, c := range []struct {
		request, body string
		status        int
		code, cause   string
	}{
		{"GET /nothing", "", 404, "not-found", "openapi.json"},
		{"PUT /users", "", 405, "method", "GET, POST"},
		{"GET /users/none", "", 404, "not-found", "none"},
		{"DELETE /users/none", "", 404, "not-found", "none"},
		{"DELETE /groups/none", "", 404, "not-found", "none"},
		{"DELETE /webhooks/none", "", 404, "not-found", "none"},
		{"GET /incidents/none", "", 404, "not-found", "none"},
		{"GET /recordings/9", "", 404, "not-found", ""},
		{"GET /recordings/x", "", 400, "bad-request", "recording"},
		{"POST /users", `{"id":"bob"}`, 409, "exists", "bob"},
		{"POST /users", `{"id":"a b"}`, 422, "invalid", "a b"},
		{"POST /users", `{"id":"new","colour":"red"}`, 400, "bad-request", "colour"},
		{"POST /users", `{"id":"new","role":"king"}`, 400, "bad-request", "role"},
		{"POST /users", `{"id":`, 400, "bad-request", ""},
		{"POST /users", `{}`, 400, "bad-request", "id"},
		{"POST /users", "", 415, "content-type", "application/json"},
		{"POST /users", `{"id":"` + strings.Repeat("a", 1<<20) + `"}`, 413, "content-size", "1 MiB"},
		{"POST /groups/fleet/announcements", "RIFF" + strings.Repeat("a", 16<<20), 413, "content-size", "16 MiB"},
		{"POST /groups", `{"id":"new","members":{"bob":{"boss":true}}}`, 400, "bad-request", "boss"},
		{"POST /incidents", `{"id":"a b","units":[]}`, 422, "invalid", "a b"},
		{"POST /messages", `{"to":"fleet","text":""}`, 422, "text", "1000"},
		{"POST /tokens", `{"user":"alice","groups":["yard"]}`, 422, "invalid", "yard"},
		{"POST /webhooks", `{"url":"nonsense"}`, 422, "invalid", "URL"},
	} {
		s.do(c.request, c.body).fails(c.status, c.code, c.cause)
	}
	equal(t, "the roster", s.running.Store().Roster(), before)
	s.do("POST /users", `{"id":"new"}`, "Content-Type", "application/json; charset=utf-8").is(201)
}

func TestCORS(t *testing.T) {
	s := start(t)
	page := s.token("boss", "")
	for origin, allowed := range map[string]string{approved: approved, foreign: "", approved + ".example": "", "null": ""} {
		preflight := client{t: t, url: s.url, http: s.http, spec: s.spec}.do("OPTIONS /sessions", "", "Origin", origin, "Access-Control-Request-Method", "GET")
		read := page.do("GET /sessions", "", "Origin", origin)
		equal(t, origin+" is served", []bool{preflight.status == 204, read.status == 200}, []bool{allowed != "", allowed != ""})
		for _, r := range []response{preflight, read} {
			equal(t, "the origin allowed", r.header.Get("Access-Control-Allow-Origin"), allowed)
			equal(t, "cookies allowed", r.header.Get("Access-Control-Allow-Credentials"), "")
		}
	}
}
