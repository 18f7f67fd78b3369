package talkburst_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"
)

const hello = `{"type":"hello","version":1}`

// socket speaks the protocol as a page would, but never sets up a media path.
type socket struct{ *websocket.Conn }

type message struct {
	Type     string
	ID       int
	Error    struct{ Code, Text string }
	Value    json.RawMessage
	Contacts []struct{ ID string }
	Entries  []struct{ Text string }
}

// dial returns the handshake's status, and a socket that is of use only if that is 101.
func (b *browser) dial(t *testing.T, query string, header http.Header) (socket, int) {
	t.Helper()
	dialer := websocket.Dialer{Jar: b.client.Jar, HandshakeTimeout: patience}
	conn, res, err := dialer.DialContext(t.Context(), "ws"+strings.TrimPrefix(b.url, "http")+"/ws"+query, header)
	if res == nil {
		t.Fatal(err)
	}
	res.Body.Close()
	if err == nil {
		t.Cleanup(func() { conn.Close() })
	}
	return socket{conn}, res.StatusCode
}

func (b *browser) open(t *testing.T) socket {
	t.Helper()
	ws, status := b.dial(t, "", http.Header{"Origin": {b.url}})
	if status != http.StatusSwitchingProtocols {
		t.Fatalf("the handshake was answered with %d", status)
	}
	return ws
}

func (b *browser) connect(t *testing.T) socket {
	t.Helper()
	ws := b.open(t)
	ws.send(t, hello)
	ws.await(t, "welcome")
	return ws
}

func (ws socket) send(t *testing.T, text string) {
	t.Helper()
	must(t, ws.WriteMessage(websocket.TextMessage, []byte(text)))
}

// await passes over messages of other types.
func (ws socket) await(t *testing.T, messageType string) message {
	t.Helper()
	must(t, ws.SetReadDeadline(time.Now().Add(patience)))
	for {
		var m message
		if err := ws.ReadJSON(&m); err != nil {
			t.Fatalf("waiting for %s: %v", messageType, err)
		}
		if m.Type == messageType {
			return m
		}
	}
}

func (ws socket) closesWith(t *testing.T, code int) {
	t.Helper()
	err := ws.SetReadDeadline(time.Now().Add(patience))
	for err == nil {
		_, _, err = ws.ReadMessage()
	}
	if !websocket.IsCloseError(err, code) {
		t.Fatalf("the socket ended with %v, want close code %d", err, code)
	}
}

// ask sends a command with the given members, and returns its result.
func (ws socket) ask(t *testing.T, format string, args ...any) message {
	t.Helper()
	ws.send(t, `{"id":7,`+fmt.Sprintf(format, args...)+`}`)
	m := ws.await(t, "result")
	if m.ID != 7 {
		t.Fatalf("the result is for another request: %+v", m)
	}
	return m
}

// texts asks the log, newest first: a page with no media path is not told of them.
func (ws socket) texts(t *testing.T) (texts []string) {
	t.Helper()
	for _, e := range ws.ask(t, `"type":"activity","search":{"kind":"text"}`).Entries {
		texts = append(texts, e.Text)
	}
	return texts
}

func (m message) fails(t *testing.T, code, cause string) {
	t.Helper()
	if m.Error.Code != code || !strings.Contains(m.Error.Text, cause) {
		t.Fatalf("the error is %+v, want %q with %q", m.Error, code, cause)
	}
}

func (m message) succeeds(t *testing.T) {
	t.Helper()
	m.fails(t, "", "")
}
