package gateway_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func TestTheSocketNeedsASignInAndOurOrigin(t *testing.T) {
	s := servertest.Start(t)
	for _, c := range []struct {
		name, user, query string
		origin            []string
		want              int
	}{
		{"our page", "unit-1", "", []string{s.Web.URL}, http.StatusSwitchingProtocols},
		{"a program", "unit-1", "", nil, http.StatusSwitchingProtocols},
		{"nobody", servertest.Nobody, "", []string{s.Web.URL}, http.StatusUnauthorized},
		{"as someone else", "unit-1", "?as=dispatch-1", []string{s.Web.URL}, http.StatusUnauthorized},
		{"another site", "unit-1", "", []string{servertest.Foreign}, http.StatusForbidden},
		{"another port", "unit-1", "", []string{"http://127.0.0.1"}, http.StatusForbidden},
		{"a sandboxed frame", "unit-1", "", []string{"null"}, http.StatusForbidden},
	} {
		t.Run(c.name, func(t *testing.T) {
			if _, got := s.Browser(t, c.user).Dial(t, c.query, http.Header{"Origin": c.origin}); got != c.want {
				t.Errorf("the handshake was answered with %d, want %d", got, c.want)
			}
		})
	}
}

func TestABadHelloIsToldWhy(t *testing.T) {
	b := servertest.Start(t).Browser(t, "unit-1")
	for _, c := range []struct{ name, first, code, cause string }{
		{"a later version", `{"type":"hello","version":2}`, "version", "version 1"},
		{"no version", `{"type":"hello"}`, "version", "version 1"},
		{"a command first", `{"type":"contacts","id":1,"version":1}`, "bad-request", "must be hello"},
		{"a version in quotes", `{"type":"hello","version":"1"}`, "bad-request", "version"},
		{"not JSON", `hello`, "bad-request", "JSON object"},
	} {
		t.Run(c.name, func(t *testing.T) {
			ws := b.Open(t)
			ws.Send(t, c.first)
			ws.Await(t, "goodbye").Fails(t, c.code, c.cause)
			ws.ClosesWith(t, websocket.CloseNormalClosure)
		})
	}
}

func TestABadMessageIsToldWhyAndHarmsNobody(t *testing.T) {
	s := servertest.Start(t)
	ws, other := s.Browser(t, "unit-1").Connect(t), s.Browser(t, "unit-2").Connect(t)
	var sent []string
	for _, c := range []struct{ name, message, cause string }{
		{"empty", ``, "JSON object"},
		{"cut short", `{"type":"text","to":`, "JSON object"},
		{"an array", `[1,2]`, "JSON object"},
		{"nested too deep", strings.Repeat("[", 20_000), "JSON object"},
		{"null", `null`, "no message of type"},
		{"an unknown type", `{"type":"dance"}`, `"dance"`},
		{"a second hello", servertest.Hello, `"hello"`},
		{"a number for a type", `{"type":3}`, "right types"},
		{"a string for a list", `{"type":"invite","users":"unit-2"}`, "users"},
		{"a priority out of range", `{"type":"press","priority":300}`, "priority"},
		{"a position off the earth", `{"type":"position","position":{"latitude":91}}`, "position on earth"},
		// The fields that could be read must not be acted on.
		{"a good text with a bad field", `{"type":"text","to":"unit-2","text":"half","all":"yes"}`, "right types"},
	} {
		t.Run(c.name, func(t *testing.T) {
			ws.Send(t, c.message)
			ws.Await(t, "result").Fails(t, "bad-request", c.cause)
			ws.Ask(t, `"type":"text","to":"unit-2","text":%q`, c.name).Succeeds(t)
			sent = append([]string{c.name}, sent...)
			servertest.Equal(t, "the other user's texts", other.Texts(t), sent)
		})
	}
}

func TestAnOversizedMessageClosesOnlyItsSocket(t *testing.T) {
	const limit, command = 128 << 10, `{"type":"contacts","id":1}`
	s := servertest.Start(t)
	b := s.Browser(t, "unit-1")
	ws, other := b.Connect(t), s.Browser(t, "unit-2").Connect(t)
	ws.Send(t, fmt.Sprintf("%*s", limit, command))
	ws.Await(t, "result").Succeeds(t)

	// Only the header of a frame of limit+1 bytes: data left unread would turn the close into a reset.
	_, err := ws.NetConn().Write([]byte{0x81, 0xff, 0, 0, 0, 0, 0, 2, 0, 1, 0, 0, 0, 0})
	servertest.Must(t, err)
	ws.ClosesWith(t, websocket.CloseMessageTooBig)
	other.Ask(t, `"type":"contacts"`).Succeeds(t)
	b.Connect(t).Ask(t, `"type":"contacts"`).Succeeds(t)
}

func TestACompressedMessageHasTheSameLimit(t *testing.T) {
	const limit, command = 128 << 10, `{"type":"contacts","id":1}`
	b := servertest.Start(t).Browser(t, "unit-1")
	dialer := websocket.Dialer{Jar: b.Client.Jar, EnableCompression: true}
	conn, response, err := dialer.DialContext(t.Context(), "ws"+strings.TrimPrefix(b.URL, "http")+"/ws", nil)
	servertest.Must(t, err)
	defer conn.Close()
	if response.Body.Close(); !strings.Contains(response.Header.Get("Sec-WebSocket-Extensions"), "permessage-deflate") {
		t.Fatalf("the handshake was answered with %v", response.Header)
	}
	ws := servertest.Socket{Conn: conn}
	ws.Send(t, servertest.Hello)
	ws.Await(t, "offer")
	ws.Send(t, fmt.Sprintf("%*s", limit, command))
	ws.Await(t, "result").Succeeds(t)
	ws.Send(t, fmt.Sprintf("%*s", limit+1, command))
	ws.ClosesWith(t, websocket.CloseMessageTooBig)
}

func TestOnlyTheGroupsDispatcherHandlesAnEmergency(t *testing.T) {
	s := servertest.Start(t)
	active := func() []store.Emergency {
		all, err := s.Store().Emergencies(t.Context())
		servertest.Must(t, err)
		return all
	}
	sockets := make(map[string]servertest.Socket)
	refused := []string{"unit-1", "unit-2", "admin", "dispatch-2"} // dispatch-2 is not in crew
	for _, user := range append(refused, "dispatch-1") {
		sockets[user] = s.Browser(t, user).Connect(t)
	}
	sockets["unit-1"].Ask(t, `"type":"emergency","group":"crew"`).Succeeds(t)
	id := active()[0].ID
	for _, step := range []struct{ command, acknowledgedBy string }{{"acknowledge", ""}, {"clear", "dispatch-1"}} {
		for _, user := range refused {
			sockets[user].Ask(t, `"type":%q,"emergency":%d`, step.command, id).Fails(t, "not-dispatcher", "Only a dispatcher")
			if got := active(); len(got) != 1 || got[0].AcknowledgedBy != step.acknowledgedBy {
				t.Fatalf("after %s tried to %s, the emergencies are %+v", user, step.command, got)
			}
		}
		sockets["dispatch-1"].Ask(t, `"type":%q,"emergency":%d`, step.command, id).Succeeds(t)
	}
	if got := active(); len(got) != 0 {
		t.Errorf("after clearing, the emergencies are %+v", got)
	}
}

func TestAGroupIsClosedToOutsiders(t *testing.T) {
	s := servertest.Start(t)
	outsider, member := s.Browser(t, "unit-5").Connect(t), s.Browser(t, "unit-1").Connect(t)
	commands := []string{`"type":"text","to":"crew","text":"hi"`, `"type":"contacts","group":"crew"`, `"type":"emergency","group":"crew"`}
	for _, command := range commands {
		m := outsider.Ask(t, "%s", command)
		if m.Fails(t, "not-member", "Only members"); len(m.Contacts) != 0 {
			t.Errorf("the refusal lists %v", m.Contacts)
		}
		member.Ask(t, "%s", command).Succeeds(t)
	}
	entries, err := s.Store().Activity(t.Context(), "dispatch-1", store.Search{Limit: 9})
	if servertest.Must(t, err); len(entries) != 2 || entries[0].Who != "unit-1" || entries[1].Who != "unit-1" {
		t.Errorf("the log is %+v, want only the member's text and emergency", entries)
	}
}

func TestATextHasALimit(t *testing.T) {
	s := servertest.Start(t)
	ws, other := s.Browser(t, "unit-1").Connect(t), s.Browser(t, "unit-2").Connect(t)
	longest := strings.Repeat("é", pocserver.MaxText) // characters count, not bytes
	for _, text := range []string{longest + "x", " ", `bell\u0007`} {
		ws.Ask(t, `"type":"text","to":"crew","text":"%s"`, text).Fails(t, "text", "1 to 1000 characters")
	}
	ws.Ask(t, `"type":"text","to":"crew","text":"%s"`, longest).Succeeds(t)
	servertest.Equal(t, "the other user's texts", other.Texts(t), []string{longest})
}

func TestASavedLayoutHasALimitAndAnOwner(t *testing.T) {
	s := servertest.Start(t)
	ws, other := s.Browser(t, "dispatch-1").Connect(t), s.Browser(t, "dispatch-2").Connect(t)
	largest := strings.Repeat("x", 32<<10-len(`""`))
	ws.Ask(t, `"type":"save","key":"layout","value":%q`, largest).Succeeds(t)
	ws.Ask(t, `"type":"save","key":"layout","value":%q`, largest+"x").Fails(t, "failed", "32768 bytes")
	if got := ws.Ask(t, `"type":"load","key":"layout"`).Value; string(got) != `"`+largest+`"` {
		t.Errorf("the layout is now %d bytes: %.40s", len(got), got)
	}
	if got := other.Ask(t, `"type":"load","key":"layout"`).Value; string(got) != "null" {
		t.Errorf("another user loads %.40s", got)
	}
}

func TestLosingTheSignInEndsTheSocket(t *testing.T) {
	s := servertest.Start(t)
	admin := s.Browser(t, "admin")
	for _, c := range []struct{ user, path, fields string }{
		{"unit-1", "/admin/users/unit-1", "role=member&disabled=on"},
		{"unit-2", "/admin/users/unit-2/delete", ""},
		{"unit-3", "/admin/users/unit-3/password", ""},
		{"unit-4", "/sign-out", ""},
	} {
		t.Run(c.path[1:], func(t *testing.T) {
			b, actor := s.Browser(t, c.user), admin
			if c.path == "/sign-out" {
				actor = b
			}
			ws := b.Connect(t)
			actor.Post(t, c.path, c.fields)
			ws.Await(t, "goodbye").Fails(t, "signed-out", "Sign in again")
			b.Get(t, "/ws").Is(t, http.StatusUnauthorized, "Sign in first")
		})
	}
}

func TestASignInThatEndsBeforeHelloIsNotWelcomed(t *testing.T) {
	b := servertest.Start(t).Browser(t, "unit-1")
	ws := b.Open(t)
	b.Post(t, "/sign-out", "")
	ws.Send(t, servertest.Hello)
	ws.Await(t, "goodbye").Fails(t, "signed-out", "Sign in again")
}

func TestTextReachesAPageWithNoMediaPath(t *testing.T) {
	s := servertest.Start(t)
	reader := s.Browser(t, "unit-1").Connect(t)
	s.Browser(t, "dispatch-1").Connect(t).Send(t, `{"type":"text","id":1,"to":"fleet","text":"Call in"}`)
	reader.Await(t, "text")
}
