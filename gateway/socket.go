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

// socket is one WebSocket, with a single writer that nobody waits for.
type socket struct {
	conn    *websocket.Conn
	host    string // as the page knows the server
	limiter *rate.Limiter
	outbox  chan []byte
	closing chan struct{}
	closed  chan struct{}
	close   func() // lets what is queued go out first
}

func newSocket(conn *websocket.Conn, host string) *socket {
	conn.SetReadLimit(maxMessage)
	s := &socket{
		conn: conn, host: host, limiter: rate.NewLimiter(messageRate, messageBurst),
		outbox: make(chan []byte, outboxSize), closing: make(chan struct{}), closed: make(chan struct{}),
	}
	s.close = sync.OnceFunc(func() { close(s.closing) })
	go s.write()
	return s
}

// send queues a message. A page that has stopped reading loses its socket, and
// gets the whole state again when it resumes.
func (s *socket) send(message []byte) {
	select {
	case s.outbox <- message:
	default:
		s.conn.NetConn().SetDeadline(time.Now()) //nolint:errcheck // it fails only if already closed
		s.close()
	}
}

func (s *socket) write() {
	defer close(s.closed)
	defer s.conn.Close()
	for {
		var message []byte
		select {
		case message = <-s.outbox:
			_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout)) // never fails
		case <-s.closing:
			if len(s.outbox) == 0 {
				_ = s.conn.WriteControl(websocket.CloseMessage, websocket.FormatCloseMessage(websocket.CloseNormalClosure, ""), time.Now().Add(time.Second))
				return
			}
			message = <-s.outbox
		}
		if s.conn.WriteMessage(websocket.TextMessage, message) != nil {
			return
		}
	}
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
