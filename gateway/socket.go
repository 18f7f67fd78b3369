package gateway

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/gateway/internal/message"
)

const (
	maxMessage = 128 << 10 // an SDP answer for every slot, or a list of a whole fleet
	// minCompressed leaves alone the short messages that go to every listener. SDP would fill a narrow link for most of a second.
	minCompressed = 1 << 10
	outboxSize    = 256
	helloTimeout  = 10 * time.Second
	readTimeout   = time.Minute
	writeTimeout  = 5 * time.Second
	// A page that sends faster is slowed, not cut: a dropped release would leave the floor held.
	messageRate, messageBurst = 100, 200
)

// socket is one WebSocket. Nobody waits for its writer, which runs only while it has work.
type socket struct {
	conn    *websocket.Conn
	host    string // as the page knows the server
	limiter *rate.Limiter
	closing chan struct{} // closed when nothing more can be queued
	closed  chan struct{} // closed when the connection is

	mu      sync.Mutex
	outbox  [][]byte
	writing bool
	ended   bool
}

func newSocket(conn *websocket.Conn, host string) *socket {
	conn.SetReadLimit(maxMessage)
	return &socket{
		conn: conn, host: host, limiter: rate.NewLimiter(messageRate, messageBurst),
		closing: make(chan struct{}), closed: make(chan struct{}),
	}
}

// send queues a message, if there is a socket. A page that has stopped reading
// loses its socket, and gets the whole state again when it resumes.
func (s *socket) send(data []byte) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.ended:
	case len(s.outbox) < outboxSize:
		s.outbox = append(s.outbox, data)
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

// next takes a message from the outbox. With none left it returns nil, and the writer must stop.
func (s *socket) next() (data []byte, ended bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.outbox) == 0 {
		s.outbox = nil
		s.writing = s.ended // so that no writer ever starts after the end
		return nil, s.ended
	}
	data = s.outbox[0]
	s.outbox = s.outbox[1:]
	return data, s.ended
}

// write empties the outbox. It closes the connection if the socket has ended, or a write fails.
func (s *socket) write() {
	_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout)) // never fails
	for {
		data, ended := s.next()
		if data == nil && !ended {
			return
		}
		if data == nil {
			closure := websocket.FormatCloseMessage(websocket.CloseNormalClosure, "")
			_ = s.conn.WriteControl(websocket.CloseMessage, closure, time.Now().Add(time.Second)) // it is closed either way
			break
		}
		if !ended { // what is left at the end has one timeout in all
			_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
		}
		s.conn.EnableWriteCompression(len(data) >= minCompressed) // if the page has agreed to it
		if s.conn.WriteMessage(websocket.TextMessage, data) != nil {
			break
		}
	}
	s.conn.Close()
	close(s.closed)
}

// read returns the next message. An error is the socket's: a malformed message has its own in Request.Err.
func (s *socket) read(timeout time.Duration) (message.Request, error) {
	if err := s.limiter.Wait(context.Background()); err != nil {
		return message.Request{}, err
	}
	if err := s.conn.SetReadDeadline(time.Now().Add(timeout)); err != nil {
		return message.Request{}, err
	}
	_, reader, err := s.conn.NextReader()
	if err != nil {
		return message.Request{}, err
	}
	// The connection's own limit counts a message's bytes before they are decompressed.
	data, err := io.ReadAll(io.LimitReader(reader, maxMessage+1))
	if err != nil {
		return message.Request{}, err
	}
	if len(data) > maxMessage {
		closure := websocket.FormatCloseMessage(websocket.CloseMessageTooBig, "")
		_ = s.conn.WriteControl(websocket.CloseMessage, closure, time.Now().Add(time.Second)) // it is closed either way
		return message.Request{}, websocket.ErrReadLimit
	}
	return message.Decode(data), nil
}

func (s *socket) readHello() (message.Hello, error) {
	request, err := s.read(helloTimeout)
	if err != nil {
		return message.Hello{}, err
	}
	if request.Err != nil {
		return message.Hello{}, request.Err
	}
	hello, isHello := request.Body.(message.Hello)
	if !isHello {
		return message.Hello{}, message.BadRequest("The first message must be hello.")
	}
	if hello.Version != message.Version {
		return message.Hello{}, errVersion
	}
	return hello, nil
}
