package talkburst_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func TestTheSocketNeedsASignInAndOurOrigin(t *testing.T) {
	s := start(t)
	for _, c := range []struct {
		name, user, query string
		origin            []string
		want              int
	}{
		{"our page", "unit-1", "", []string{s.web.URL}, http.StatusSwitchingProtocols},
		{"a program", "unit-1", "", nil, http.StatusSwitchingProtocols},
		{"nobody", nobody, "", []string{s.web.URL}, http.StatusUnauthorized},
		{"as someone else", "unit-1", "?as=dispatch-1", []string{s.web.URL}, http.StatusUnauthorized},
		{"another site", "unit-1", "", []string{foreign}, http.StatusForbidden},
		{"another port", "unit-1", "", []string{"http://127.0.0.1"}, http.StatusForbidden},
		{"a sandboxed frame", "unit-1", "", []string{"null"}, http.StatusForbidden},
	} {
		t.Run(c.name, func(t *testing.T) {
			if _, got := s.browser(t, c.user).dial(t, c.query, http.Header{"Origin": c.origin}); got != c.want {
				t.Errorf("the handshake was answered with %d, want %d", got, c.want)
			}
		})
	}
}

func TestABadHelloIsToldWhy(t *testing.T) {
	b := start(t).browser(t, "unit-1")
	for _, c := range []struct{ name, first, code, cause string }{
		{"a later version", `{"type":"hello","version":2}`, "version", "version 1"},
		{"no version", `{"type":"hello"}`, "version", "version 1"},
		{"a command first", `{"type":"contacts","id":1,"version":1}`, "bad-request", "must be hello"},
		{"a version in quotes", `{"type":"hello","version":"1"}`, "bad-request", "version"},
		{"not JSON", `hello`, "bad-request", "JSON object"},
	} {
		t.Run(c.name, func(t *testing.T) {
			ws := b.open(t)
			ws.send(t, c.first)
			ws.await(t, "goodbye").fails(t, c.code, c.cause)
			ws.closesWith(t, websocket.CloseNormalClosure)
		})
	}
}

func TestABadMessageIsToldWhyAndHarmsNobody(t *testing.T) {
	s := start(t)
	ws, other := s.browser(t, "unit-1").connect(t), s.browser(t, "unit-2").connect(t)
	var sent []string
	for _, c := range []struct{ name, message, cause string }{
		{"empty", ``, "JSON object"},
		{"cut short", `{"type":"text","to":`, "JSON object"},
		{"an array", `[1,2]`, "JSON object"},
		{"nested too deep", strings.Repeat("[", 20_000), "JSON object"},
		{"null", `null`, "no message of type"},
		{"an unknown type", `{"type":"dance"}`, `"dance"`},
		{"a second hello", hello, `"hello"`},
		{"a number for a type", `{"type":3}`, "right types"},
		{"a string for a list", `{"type":"invite","users":"unit-2"}`, "users"},
		{"a priority out of range", `{"type":"press","priority":300}`, "priority"},
		{"a position off the earth", `{"type":"position","position":{"latitude":91}}`, "position on earth"},
		// The fields that could be read must not be acted on.
		{"a good text with a bad field", `{"type":"text","to":"unit-2","text":"half","all":"yes"}`, "right types"},
	} {
		t.Run(c.name, func(t *testing.T) {
			ws.send(t, c.message)
			ws.await(t, "result").fails(t, "bad-request", c.cause)
			ws.ask(t, `"type":"text","to":"unit-2","text":%q`, c.name).succeeds(t)
			sent = append([]string{c.name}, sent...)
			equal(t, "the other user's texts", other.texts(t), sent)
		})
	}
}

func TestAnOversizedMessageClosesOnlyItsSocket(t *testing.T) {
	const limit, command = 128 << 10, `{"type":"contacts","id":1}`
	s := start(t)
	b := s.browser(t, "unit-1")
	ws, other := b.connect(t), s.browser(t, "unit-2").connect(t)
	ws.send(t, fmt.Sprintf("%*s", limit, command))
	ws.await(t, "result").succeeds(t)

	// Only the header of a frame of limit+1 bytes: data left unread would turn the close into a reset.
	_, err := ws.NetConn().Write([]byte{0x81, 0xff, 0, 0, 0, 0, 0, 2, 0, 1, 0, 0, 0, 0})
	must(t, err)
	ws.closesWith(t, websocket.CloseMessageTooBig)
	other.ask(t, `"type":"contacts"`).succeeds(t)
	b.connect(t).ask(t, `"type":"contacts"`).succeeds(t)
}

func TestOnlyTheGroupsDispatcherHandlesAnEmergency(t *testing.T) {
	s := start(t)
	standing := func() []store.Emergency {
		all, err := s.Store().Emergencies(t.Context())
		must(t, err)
		return all
	}
	sockets := make(map[string]socket)
	refused := []string{"unit-1", "unit-2", "admin", "dispatch-2"} // dispatch-2 is not in crew
	for _, user := range append(refused, "dispatch-1") {
		sockets[user] = s.browser(t, user).connect(t)
	}
	sockets["unit-1"].ask(t, `"type":"emergency","group":"crew"`).succeeds(t)
	id := standing()[0].ID
	for _, step := range []struct{ command, acknowledgedBy string }{{"acknowledge", ""}, {"clear", "dispatch-1"}} {
		for _, user := range refused {
			sockets[user].ask(t, `"type":%q,"emergency":%d`, step.command, id).fails(t, "not-dispatcher", "Only a dispatcher")
			if got := standing(); len(got) != 1 || got[0].AcknowledgedBy != step.acknowledgedBy {
				t.Fatalf("after %s tried to %s, the emergencies are %+v", user, step.command, got)
			}
		}
		sockets["dispatch-1"].ask(t, `"type":%q,"emergency":%d`, step.command, id).succeeds(t)
	}
	if got := standing(); len(got) != 0 {
		t.Errorf("after clearing, the emergencies are %+v", got)
	}
}

func TestAGroupIsClosedToOutsiders(t *testing.T) {
	s := start(t)
	outsider, member := s.browser(t, "unit-5").connect(t), s.browser(t, "unit-1").connect(t)
	commands := []string{`"type":"text","to":"crew","text":"hi"`, `"type":"contacts","group":"crew"`, `"type":"emergency","group":"crew"`}
	for _, command := range commands {
		m := outsider.ask(t, "%s", command)
		if m.fails(t, "not-member", "Only members"); len(m.Contacts) != 0 {
			t.Errorf("the refusal lists %v", m.Contacts)
		}
		member.ask(t, "%s", command).succeeds(t)
	}
	entries, err := s.Store().Activity(t.Context(), "dispatch-1", store.Search{Limit: 9})
	if must(t, err); len(entries) != 2 || entries[0].Who != "unit-1" || entries[1].Who != "unit-1" {
		t.Errorf("the log is %+v, want only the member's text and emergency", entries)
	}
}

func TestATextHasALimit(t *testing.T) {
	s := start(t)
	ws, other := s.browser(t, "unit-1").connect(t), s.browser(t, "unit-2").connect(t)
	longest := strings.Repeat("é", pocserver.MaxText) // characters count, not bytes
	for _, text := range []string{longest + "x", " ", `bell\u0007`} {
		ws.ask(t, `"type":"text","to":"crew","text":"%s"`, text).fails(t, "text", "1 to 1000 characters")
	}
	ws.ask(t, `"type":"text","to":"crew","text":"%s"`, longest).succeeds(t)
	equal(t, "the other user's texts", other.texts(t), []string{longest})
}

func TestASavedLayoutHasALimitAndAnOwner(t *testing.T) {
	s := start(t)
	ws, other := s.browser(t, "dispatch-1").connect(t), s.browser(t, "dispatch-2").connect(t)
	largest := strings.Repeat("x", 32<<10-len(`""`))
	ws.ask(t, `"type":"save","key":"layout","value":%q`, largest).succeeds(t)
	ws.ask(t, `"type":"save","key":"layout","value":%q`, largest+"x").fails(t, "failed", "32768 bytes")
	if got := ws.ask(t, `"type":"load","key":"layout"`).Value; string(got) != `"`+largest+`"` {
		t.Errorf("the layout is now %d bytes: %.40s", len(got), got)
	}
	if got := other.ask(t, `"type":"load","key":"layout"`).Value; string(got) != "null" {
		t.Errorf("another user loads %.40s", got)
	}
}

func TestLosingTheSignInEndsTheSocket(t *testing.T) {
	s := start(t)
	admin := s.browser(t, "admin")
	for _, c := range []struct{ user, path, fields string }{
		{"unit-1", "/admin/users/unit-1", "role=member&disabled=on"},
		{"unit-2", "/admin/users/unit-2/delete", ""},
		{"unit-3", "/admin/users/unit-3/password", ""},
		{"unit-4", "/sign-out", ""},
	} {
		t.Run(c.path[1:], func(t *testing.T) {
			b, actor := s.browser(t, c.user), admin
			if c.path == "/sign-out" {
				actor = b
			}
			ws := b.connect(t)
			actor.post(t, c.path, c.fields)
			ws.await(t, "goodbye").fails(t, "signed-out", "Sign in again")
			b.get(t, "/ws").is(t, http.StatusUnauthorized, "Sign in first")
		})
	}
}

func TestASignInThatEndsBeforeHelloIsNotWelcomed(t *testing.T) {
	b := start(t).browser(t, "unit-1")
	ws := b.open(t)
	b.post(t, "/sign-out", "")
	ws.send(t, hello)
	ws.await(t, "goodbye").fails(t, "signed-out", "Sign in again")
}

func TestTextReachesAPageWithNoMediaPath(t *testing.T) {
	s := start(t)
	reader := s.browser(t, "unit-1").connect(t)
	s.browser(t, "dispatch-1").connect(t).send(t, `{"type":"text","id":1,"to":"fleet","text":"Call in"}`)
	reader.await(t, "text")
}
