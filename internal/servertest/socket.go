package servertest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"
)

// Hello is the first message of a page that is no console.
const Hello = `{"type":"hello","version":1}`

// Socket speaks the protocol as a page would, but never sets up a media path.
type Socket struct{ *websocket.Conn }

// Message has the fields of a server's message that tests look at.
type Message struct {
	Raw      string `json:"-"` // all of it
	Type     string
	ID       int
	Error    struct{ Code, Text string }
	Value    json.RawMessage
	Contacts []struct{ ID string }
	Entries  []struct{ Text string }
}

// Dial returns the handshake's status, and a socket that is of use only if that is 101.
func (b *Browser) Dial(t *testing.T, query string, header http.Header) (Socket, int) {
	t.Helper()
	dialer := websocket.Dialer{Jar: b.Client.Jar, HandshakeTimeout: Patience}
	conn, res, err := dialer.DialContext(t.Context(), "ws"+strings.TrimPrefix(b.URL, "http")+"/ws"+query, header)
	if res == nil {
		t.Fatal(err)
	}
	res.Body.Close()
	if err == nil {
		t.Cleanup(func() { conn.Close() })
	}
	return Socket{conn}, res.StatusCode
}

// Open opens a WebSocket, and sends nothing.
func (b *Browser) Open(t *testing.T) Socket {
	t.Helper()
	ws, status := b.Dial(t, "", http.Header{"Origin": {b.URL}})
	if status != http.StatusSwitchingProtocols {
		t.Fatalf("the handshake was answered with %d", status)
	}
	return ws
}

// Connect opens a WebSocket, and waits to be welcomed.
func (b *Browser) Connect(t *testing.T) Socket {
	t.Helper()
	ws := b.Open(t)
	ws.Send(t, Hello)
	ws.Await(t, "welcome")
	return ws
}

// Send sends a message as it is.
func (ws Socket) Send(t *testing.T, text string) {
	t.Helper()
	Must(t, ws.WriteMessage(websocket.TextMessage, []byte(text)))
}

// Await passes over messages of other types.
func (ws Socket) Await(t *testing.T, messageType string) Message {
	t.Helper()
	Must(t, ws.SetReadDeadline(time.Now().Add(Patience)))
	for {
		_, raw, err := ws.ReadMessage()
		if err != nil {
			t.Fatalf("waiting for %s: %v", messageType, err)
		}
		m := Message{Raw: string(raw)}
		Must(t, json.Unmarshal(raw, &m))
		if m.Type == messageType {
			return m
		}
	}
}

// ClosesWith reads to the end, which must have that close code.
func (ws Socket) ClosesWith(t *testing.T, code int) {
	t.Helper()
	err := ws.SetReadDeadline(time.Now().Add(Patience))
	for err == nil {
		_, _, err = ws.ReadMessage()
	}
	if !websocket.IsCloseError(err, code) {
		t.Fatalf("the socket ended with %v, want close code %d", err, code)
	}
}

// Ask sends a command with the given members, and returns its result.
func (ws Socket) Ask(t *testing.T, format string, args ...any) Message {
	t.Helper()
	ws.Send(t, `{"id":7,`+fmt.Sprintf(format, args...)+`}`)
	m := ws.Await(t, "result")
	if m.ID != 7 {
		t.Fatalf("the result is for another request: %+v", m)
	}
	return m
}

// Texts asks the log, newest first: a page with no media path is not told of them.
func (ws Socket) Texts(t *testing.T) (texts []string) {
	t.Helper()
	for _, e := range ws.Ask(t, `"type":"activity","search":{"kind":"text"}`).Entries {
		texts = append(texts, e.Text)
	}
	return texts
}

// Fails ends the test unless the message has an error with that code, whose text holds cause.
func (m Message) Fails(t *testing.T, code, cause string) {
	t.Helper()
	if m.Error.Code != code || !strings.Contains(m.Error.Text, cause) {
		t.Fatalf("the error is %+v, want %q with %q", m.Error, code, cause)
	}
}

// Succeeds ends the test if the message has an error.
func (m Message) Succeeds(t *testing.T) {
	t.Helper()
	m.Fails(t, "", "")
}
