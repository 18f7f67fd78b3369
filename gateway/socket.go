package gateway

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/pocserver"
)

const (
	maxMessage   = 128 << 10 // an SDP answer for every slot, or a list of a whole fleet
	outboxSize   = 256
	helloTimeout = 10 * time.Second
	readTimeout  = time.Minute
	writeTimeout = 5 * time.Second
	// A page that sends faster is slowed, not cut: a dropped release is a stuck key.
	messageRate, messageBurst = 100, 200
)

// socket is one WebSocket. Nobody waits for its writer, which runs only while it has work.
type socket struct {
	conn    *websocket.Conn
	host    string // as the page knows the server
	limiter *rate.Limiter
	closing chan struct{}
	closed  chan struct{}

	mu      sync.Mutex
	outbox  [][]byte
	writing bool
	ended   bool
}

func newSocket(conn *websocket.Conn, host string) *socket {
	conn.SetReadLimit(maxMessage)
	return &socket{conn: conn, host: host, limiter: rate.NewLimiter(messageRate, messageBurst), closing: make(chan struct{}), closed: make(chan struct{})}
}

// send queues a message, if there is a socket. A page that has stopped reading
// loses its socket, and gets the whole state again when it resumes.
func (s *socket) send(message []byte) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.ended:
	case len(s.outbox) < outboxSize:
		s.outbox = append(s.outbox, message)
		s.startWriter()
	default:
		_ = s.conn.NetConn().SetDeadline(time.Now()) // fails only if it is closed already
		s.outbox = nil
		s.end()
	}
}

// close lets what is queued go out first.
func (s *socket) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.end()
}

func (s *socket) end() {
	if !s.ended {
		s.ended = true
		close(s.closing)
		s.startWriter()
	}
}

func (s *socket) startWriter() {
	if !s.writing {
		s.writing = true
		go s.write()
	}
}

// next returns nil once the writer must stop, and then whether that is for good.
func (s *socket) next() (message []byte, ended bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.outbox) == 0 {
		s.outbox, s.writing = nil, s.ended
		return nil, s.ended
	}
	message, s.outbox = s.outbox[0], s.outbox[1:]
	return message, s.ended
}

func (s *socket) write() {
	_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout)) // never fails
	for {
		message, ended := s.next()
		if message == nil && !ended {
			return
		}
		if message == nil {
			_ = s.conn.WriteControl(websocket.CloseMessage, websocket.FormatCloseMessage(websocket.CloseNormalClosure, ""), time.Now().Add(time.Second))
			break
		}
		if !ended { // what is left at the end has one timeout in all
			_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
		}
		if s.conn.WriteMessage(websocket.TextMessage, message) != nil {
			break
		}
	}
	s.conn.Close()
	close(s.closed)
}

// read returns the next message. One that is malformed comes with its fault set.
func (s *socket) read(timeout time.Duration) (r request, err error) {
	if err := s.limiter.Wait(context.Background()); err != nil {
		return r, err
	}
	if err := s.conn.SetReadDeadline(time.Now().Add(timeout)); err != nil {
		return r, err
	}
	_, data, err := s.conn.ReadMessage()
	if err != nil {
		return r, err
	}
	if err := json.Unmarshal(data, &r); err != nil {
		r.fault = badRequest("A message must be a JSON object with fields of the right types: %v.", err)
	}
	return r, nil
}

func (s *socket) hello() (request, error) {
	r, err := s.read(helloTimeout)
	switch {
	case err != nil:
		return r, err
	case r.fault != nil:
		return r, r.fault
	case r.Type != "hello":
		return r, badRequest("The first message must be hello.")
	case r.Version != protocolVersion:
		return r, &pocserver.Error{Code: "version", Text: "This server speaks protocol version 1. Reload the page."}
	}
	return r, nil
}
