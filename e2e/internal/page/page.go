// Package page does what a browser's page does, cheaply enough for thousands:
// it speaks the public WebSocket protocol, and WebRTC through stock pion.
package page

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

const patience = time.Minute

// Fields is a message to the server.
type Fields map[string]any

// Message holds the fields of the server's messages that are of use here.
type Message struct {
	Type      string
	ID, Peer  int
	SDP       string
	Reachable bool
	Cause     string
	Session   SessionID
	Error     *Refusal
	Removed   []struct{ ID string }
	Entries   []struct {
		ID       int64
		Recorded bool
	}
	At time.Time `json:"-"` // when it reached the socket
}

// SessionID is read from an id, or from the object that has it.
type SessionID string

// UnmarshalJSON implements json.Unmarshaler.
func (s *SessionID) UnmarshalJSON(data []byte) error {
	if data[0] == '{' {
		return json.Unmarshal(data, &struct{ ID *string }{(*string)(s)})
	}
	return json.Unmarshal(data, (*string)(s))
}

// Refusal is the server's error.
type Refusal struct{ Code, Text string }

func (r *Refusal) Error() string { return r.Code + ": " + r.Text }

// Options says who a page is.
type Options struct {
	URL, SignIn           string
	Dispatcher, Anonymous bool
	Heard                 Heard // or nil
	// Datagrams makes the page do as the SDK does: it asks for a data channel and answers
	// on it, numbers its presses, and accepts RED and NACK. Its own commands stay on the socket.
	Datagrams bool
}

// Page answers probes and offers, and accepts every call. It never reconnects.
type Page struct {
	Options
	socket  *websocket.Conn
	writing sync.Mutex
	// Reading is held to make the page stop reading its socket.
	Reading sync.Mutex
	done    chan struct{}

	mu      sync.Mutex
	ear     *Ear
	peer    int
	err     error
	counts  map[string]int
	latest  map[string]Message
	results map[int]Message
	endings map[string]int // by cause
	lastID  int
	presses int
	changed chan struct{}
}

// Open returns once the page can be called.
func Open(ctx context.Context, options Options) (*Page, error) {
	conn := &stream{}
	dialer := websocket.Dialer{NetDialContext: conn.dial, HandshakeTimeout: patience, ReadBufferSize: 1024, WriteBufferSize: 1024}
	url := "ws" + strings.TrimPrefix(options.URL, "http") + "ws"
	socket, response, err := dialer.DialContext(ctx, url, http.Header{"Cookie": {"talkburst=" + options.SignIn}})
	if err != nil {
		return nil, err
	}
	response.Body.Close()
	p := &Page{
		Options: options, socket: socket, done: make(chan struct{}),
		counts: make(map[string]int), latest: make(map[string]Message), results: make(map[int]Message),
		endings: make(map[string]int), changed: make(chan struct{}),
	}
	go p.read(conn)
	hello := Fields{"type": "hello", "version": 1, "dispatcher": options.Dispatcher, "hearing": true}
	if options.Datagrams {
		hello["datagrams"] = true
	}
	p.Send(hello)
	if _, err = p.Await(ctx, "reachable", 1); err == nil {
		err = p.Ear().Connected(ctx)
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// Send sends a message. A failure shows in the next wait.
func (p *Page) Send(f Fields) {
	p.writing.Lock()
	defer p.writing.Unlock()
	_ = p.socket.SetWriteDeadline(time.Now().Add(patience))
	_ = p.socket.WriteJSON(f)
}

func (p *Page) read(conn *stream) {
	defer close(p.done)
	for {
		var m Message
		err := p.socket.ReadJSON(&m)
		p.Reading.Lock()
		m.At = conn.arrived
		p.Reading.Unlock()
		if err == nil {
			err = p.react(m)
		}
		p.mu.Lock()
		p.counts[m.Type]++
		if m.Type == "result" && m.ID != 0 {
			p.results[m.ID] = m
		}
		if m.Type == "disconnect" {
			p.endings[m.Cause]++
		}
		m.SDP = ""
		p.latest[m.Type] = m
		p.err = err
		close(p.changed)
		p.changed = make(chan struct{})
		p.mu.Unlock()
		if err != nil {
			return
		}
	}
}

func (p *Page) react(m Message) error {
	switch m.Type {
	case "goodbye":
		return m.Error
	case "probe":
		p.Send(alive)
	case "invitation":
		p.Send(Fields{"type": "accept", "session": m.Session, "anonymous": p.Anonymous})
	case "offer":
		if m.Peer != p.peer {
			ear, err := NewEar(EarOptions{Heard: p.Heard, Microphone: true, Datagrams: p.Datagrams})
			if err != nil {
				return err
			}
			p.mu.Lock()
			old := p.ear
			p.ear = ear
			p.peer = m.Peer
			p.mu.Unlock()
			old.Close()
		}
		sdp, err := p.ear.Answer(m.SDP)
		p.Send(Fields{"type": "answer", "peer": m.Peer, "sdp": sdp})
		return err
	}
	return nil
}

// Ear returns the page's WebRTC connection.
func (p *Page) Ear() *Ear {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.ear
}

// Count returns how many messages of a type have come.
func (p *Page) Count(messageType string) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.counts[messageType]
}

// Endings returns how many of the page's calls have ended for a cause.
func (p *Page) Endings(cause string) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.endings[cause]
}

// Await waits until n messages of a type have come in all, and returns the latest.
func (p *Page) Await(ctx context.Context, messageType string, n int) (Message, error) {
	return p.await(ctx, messageType, func() (Message, bool) { return p.latest[messageType], p.counts[messageType] >= n })
}

func (p *Page) await(ctx context.Context, what any, found func() (Message, bool)) (Message, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		p.mu.Lock()
		m, ok := found()
		err, changed := p.err, p.changed
		p.mu.Unlock()
		if ok {
			return m, nil
		}
		if err == nil {
			select {
			case <-changed:
				continue
			case <-ctx.Done():
				err = ctx.Err()
			}
		}
		return m, fmt.Errorf("waiting for %v: %w", what, err)
	}
}

// Ask sends a command, and returns its result.
func (p *Page) Ask(ctx context.Context, f Fields) (Message, error) {
	p.mu.Lock()
	p.lastID++
	id := p.lastID
	p.mu.Unlock()
	f["id"] = id
	p.Send(f)
	m, err := p.await(ctx, f["type"], func() (Message, bool) {
		m, ok := p.results[id]
		delete(p.results, id)
		return m, ok
	})
	if m.Error != nil {
		err = m.Error
	}
	return m, err
}

// Press asks for the floor, and returns how long the grant took.
func (p *Page) Press(ctx context.Context, session SessionID) (time.Duration, error) {
	granted := p.Count("granted")
	denied := p.Count("deny")
	p.mu.Lock()
	p.presses++
	p.mu.Unlock()
	start := time.Now()
	p.sendKey("press", session)
	m, err := p.await(ctx, "a grant", func() (Message, bool) {
		if p.counts["deny"] > denied {
			return p.latest["deny"], true
		}
		return p.latest["granted"], p.counts["granted"] > granted
	})
	if m.Error != nil {
		err = m.Error
	}
	return m.At.Sub(start), err
}

// Release lets go, and waits until the floor is idle.
func (p *Page) Release(ctx context.Context, session SessionID) error {
	idle := p.Count("idle")
	p.LetGo(session)
	_, err := p.Await(ctx, "idle", idle+1)
	return err
}

// LetGo is Release without the wait.
func (p *Page) LetGo(session SessionID) { p.sendKey("release", session) }

// sendKey sends a press or a release, which belongs to the latest press.
func (p *Page) sendKey(messageType string, session SessionID) {
	f := Fields{"type": messageType, "session": session}
	if p.Datagrams {
		p.mu.Lock()
		f["press"] = p.presses
		p.mu.Unlock()
	}
	p.Send(f)
}

// Close ends the page without sending bye.
func (p *Page) Close() {
	p.socket.Close()
	<-p.done
	p.ear.Close()
}
