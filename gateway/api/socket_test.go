package api_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"
)

// page speaks the protocol as an embedded page would, but never sets up a media path.
type page struct {
	t    *testing.T
	conn *websocket.Conn
}

func (c client) dial(origin string) (page, int) {
	c.t.Helper()
	dialer := websocket.Dialer{Subprotocols: []string{"talkburst", "bearer." + c.secret}}
	conn, res, err := dialer.DialContext(bounded(c.t), "ws"+strings.TrimPrefix(c.url, "http")+"/ws", http.Header{"Origin": {origin}})
	if res == nil {
		c.t.Fatal(err)
	}
	res.Body.Close()
	if err == nil {
		c.t.Cleanup(func() { conn.Close() })
		equal(c.t, "the subprotocol", conn.Subprotocol(), "talkburst")
	}
	return page{c.t, conn}, res.StatusCode
}

func (c client) connect() page {
	c.t.Helper()
	p, status := c.dial(approved)
	equal(c.t, "the handshake", status, http.StatusSwitchingProtocols)
	must(c.t, p.conn.WriteMessage(websocket.TextMessage, []byte(`{"type":"hello","version":1}`)))
	p.await("welcome")
	return p
}

// await passes over messages of other types.
func (p page) await(messageType string) value {
	p.t.Helper()
	must(p.t, p.conn.SetReadDeadline(time.Now().Add(patience)))
	for {
		_, raw, err := p.conn.ReadMessage()
		if err != nil {
			p.t.Fatalf("waiting for %s: %v", messageType, err)
		}
		if m := (value{p.t, string(raw)}); m.text("type") == messageType {
			return m
		}
	}
}

func (p page) send(members string) {
	p.t.Helper()
	must(p.t, p.conn.WriteMessage(websocket.TextMessage, []byte(`{"id":7,`+members+`}`)))
}

// ask checks the code of a command's error, which is "" for none.
func (p page) ask(members, code string) value {
	p.t.Helper()
	p.send(members)
	result := p.await("result")
	equal(p.t, members, result.text("error.code"), code)
	return result
}

func TestSocketNeedsATokenAndItsOrigin(t *testing.T) {
	s := start(t)
	_, status := s.token("bob", "").dial(foreign)
	equal(t, "another origin", status, http.StatusForbidden)
	_, status = s.dial(approved)
	equal(t, "an API key", status, http.StatusUnauthorized)
}

func TestGroupsNarrowAPage(t *testing.T) {
	s := start(t)
	p := s.token("bob", `,"groups":["yard"],"rights":["talk"]`).connect()
	equal(t, "groups", p.await("directory").each("groups", "id"), []string{"yard"})
	equal(t, "contacts", p.ask(`"type":"contacts"`, "").each("contacts", "id"), []string{"rival", "yan"})
	p.ask(`"type":"contacts","group":"fleet"`, "not-member")
	for _, to := range []string{"fleet", "bob", "yard"} {
		s.message(to, "for "+to)
	}
	equal(t, "the first text", p.await("text").text("text"), "for yard")
	const search = `"type":"activity"`
	equal(t, "activity", p.ask(search, "").each("entries", "text"), []string{"for yard"})
	whole := s.token("bob", "").connect()
	equal(t, "a whole token's activity", whole.ask(search, "").each("entries", "text"), []string{"for yard", "for bob", "for fleet"})

	p.ask(`"type":"text","to":"fleet","text":"x"`, "forbidden")
	p.ask(`"type":"text","to":"yan","text":"x"`, "forbidden")
	p.ask(`"type":"text","to":"yard","text":"x"`, "")
	p.ask(`"type":"emergency","group":"fleet"`, "forbidden")
	p.ask(`"type":"emergency","group":"yard"`, "")
	whole.ask(`"type":"emergency","group":"fleet"`, "")
	equal(t, "stored emergencies", s.get("/emergencies").each("items", "group"), []string{"yard", "fleet"})
	equal(t, "shown emergencies", s.token("bob", `,"groups":["yard"]`).connect().await("emergencies").each("emergencies", "group"), []string{"yard"})
}

func TestRightsNarrowAPage(t *testing.T) {
	s := start(t)
	s.token("alice", `,"rights":[]`).connect().ask(`"type":"emergency","group":"fleet"`, "")
	acknowledge := `"type":"acknowledge","emergency":` + s.get("/emergencies").text("items.0.id")
	for rights, want := range map[string][]string{`[]`: {"false", "false", "true"}, `["dispatch","expel","talk"]`: {"true", "true", "false"}} {
		p, code, seen := s.token("boss", `,"rights":`+rights).connect(), "", 1
		if rights == `[]` {
			code, seen = "forbidden", 0
		}
		d := p.await("directory")
		equal(t, "rights", []string{d.text("groups.0.dispatches"), d.text("groups.0.expel"), d.text("groups.0.listenOnly")}, want)
		equal(t, "emergencies", len(p.await("emergencies").each("emergencies", "id")), seen)
		equal(t, "the alarm is in the log", strings.Contains(p.ask(`"type":"activity"`, "").raw, "Emergency raised"), seen == 1)
		p.ask(`"type":"text","to":"fleet","text":"x"`, code)
		p.ask(acknowledge, code)
	}
}

func TestRenew(t *testing.T) {
	s := start(t)
	p := s.token("bob", `,"groups":["yard"]`).connect()
	renew := func(c client) string { return `"type":"renew","token":"` + c.secret + `"` }
	const text = `"type":"text","to":"fleet","text":"x"`
	p.ask(renew(s.token("alice", "")), "bad-request")
	p.ask(renew(s.key("other", "tokens").token("bob", "")), "bad-request")
	p.ask(renew(s.client), "bad-request")
	p.ask(text, "forbidden")
	p.send(renew(s.token("bob", `,"groups":["fleet"]`)))
	equal(t, "groups", p.await("directory").each("groups", "id"), []string{"fleet"})
	equal(t, "the error", p.await("result").text("error"), "")
	p.ask(text, "")
}

func TestRevokingSaysGoodbye(t *testing.T) {
	s := start(t)
	alice, bob := s.key("other", "tokens").token("alice", ""), s.token("bob", "")
	a, b := alice.connect(), bob.connect()
	s.revoke("other")
	equal(t, "a revoked key", a.await("goodbye").text("error.code"), "signed-out")
	b.ask(`"type":"contacts"`, "")
	s.do("PATCH /users/bob", `{"disabled":true}`).is(200)
	equal(t, "a disabled user", b.await("goodbye").text("error.code"), "signed-out")
	s.key("other", "tokens") // a new key of the same name must not revive the old one's tokens
	for _, c := range []client{alice, bob} {
		_, status := c.dial(approved)
		equal(t, "coming back", status, http.StatusUnauthorized)
		c.do("GET /sessions", "").is(401)
	}
}
