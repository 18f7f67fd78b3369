package compat

import (
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst/e2e/compat/internal/release"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// wire is what a release serves besides the REST API.
type wire struct {
	Routes []string // as in "GET /recordings/{id}"
	// These are the types of WebSocket message, apart from hello.
	FromPage, FromServer []string
}

// probe asks a server what it knows.
type probe struct {
	stranger visitor
	socket   socket
}

func newProbe(t *testing.T, binary string) probe {
	// The provider's routes exist only if there is one. Nothing listens at its address.
	s := rig.Launch(t, t.TempDir(), []string{binary, "demo", "-handsets=false"},
		"-oidc-issuer=http://127.0.0.1:1", "-oidc-client-id=talkburst", "-oidc-members=*")
	key := run(t, binary, "key", "add", "cad", "-data", s.Data)
	// A token's page is checked against a list of types, which a signed-in page is not.
	var minted struct{ Token string }
	must(t, json.Unmarshal([]byte(visit(t, s, key).ok("POST /api/v1/tokens", `{"user": "dispatch-1"}`)), &minted))
	return probe{visit(t, s, ""), connect(t, s, http.Header{"Authorization": {"Bearer " + minted.Token}})}
}

var wildcard = regexp.MustCompile(`\{\w+\}`)

// serves tells the router's 404 from that of a page, which says what it did not find.
func (p probe) serves(route string) bool {
	route = wildcard.ReplaceAllString(strings.TrimSuffix(route, "{$}"), "1")
	status, answer := p.stranger.send(route, p.stranger.form(url.Values{}))
	return status != http.StatusMethodNotAllowed && answer != "404 page not found\n"
}

// takes sends a message with no fields. It may be refused, but not as a message of an unknown type is.
func (p probe) takes(messageType string) bool {
	refusal := func(messageType string) string {
		result := p.socket.ask(map[string]any{"type": messageType})
		text, _ := json.Marshal(result["error"]) // it came out of JSON
		return strings.ReplaceAll(string(text), messageType, "TYPE")
	}
	return refusal(messageType) != refusal("no-such-type")
}

// sentTypes returns the types of message that the gateway builds. No one run makes the server
// send every message, so this goes by its source.
func sentTypes(t *testing.T) (sent []string) {
	const declarations = "gateway/internal/message/topage.go"
	built := find(t, "../..", `\bmessage\.(\w+)\{`, "gateway/*.go")
	for _, goType := range find(t, "../..", `func \((\w+)\) messageType\(`, declarations) {
		if slices.Contains(built, goType) {
			sent = append(sent, find(t, "../..", `func \(`+goType+`\) messageType\(\) string \{ return "([a-z-]+)"`, declarations)...)
		}
	}
	return sent
}

func TestReleasedRoutesAndMessagesStay(t *testing.T) {
	p := newProbe(t, rig.Binary())
	if p.serves("GET /no-such-page") || p.serves("POST /admin/no-such-form") || p.serves("GET /sdk/no-such.js") || p.takes("no-such-message") {
		t.Fatal("the probe cannot tell what the server does not know")
	}
	sent := sentTypes(t)
	for _, s := range release.All(t, snapshots) {
		var released wire
		s.Load(t, "wire.json", &released)
		for _, route := range released.Routes {
			if !p.serves(route) {
				t.Errorf("%s: the route %s is gone", s, route)
			}
		}
		for _, messageType := range released.FromServer {
			if !slices.Contains(sent, messageType) {
				t.Errorf("%s: the server no longer sends %q", s, messageType)
			}
		}
		for _, messageType := range released.FromPage {
			if !p.takes(messageType) {
				t.Errorf("%s: a page may no longer send %q", s, messageType)
			}
		}
	}
}

// socket speaks the protocol as a page with no media path.
type socket struct {
	t    *testing.T
	conn *websocket.Conn
}

func connect(t *testing.T, s *rig.Server, credential http.Header) socket {
	t.Helper()
	conn, response, err := websocket.DefaultDialer.DialContext(rig.Context(t), "ws://"+s.Host()+"/ws", credential)
	if err != nil {
		t.Fatalf("the WebSocket was refused: %v", err)
	}
	t.Cleanup(func() { conn.Close() })
	must(t, response.Body.Close(), conn.WriteJSON(map[string]any{"type": "hello", "version": 1}))
	return socket{t, conn}
}

// ask returns a command's result.
func (s socket) ask(command map[string]any) map[string]any {
	s.t.Helper()
	command["id"] = 1
	must(s.t, s.conn.WriteJSON(command), s.conn.SetReadDeadline(time.Now().Add(time.Minute)))
	for {
		var message map[string]any
		must(s.t, s.conn.ReadJSON(&message))
		if message["type"] == "result" {
			return message
		}
	}
}

// do is ask for a command that must succeed.
func (s socket) do(command map[string]any) map[string]any {
	s.t.Helper()
	result := s.ask(command)
	if result["error"] != nil {
		s.t.Fatalf("%v was refused: %v", command, result["error"])
	}
	return result
}
