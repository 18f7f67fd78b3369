package gateway

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
)

const (
	mailboxSize = 256
	// resumeWindow is how long a client waits for its page. Its legs end sooner,
	// at the still-alive limits; it stays so that the page can learn why.
	resumeWindow = 2 * time.Minute
)

// client is a page's Pre-established Session. It outlives any one socket and
// peer, so that a reload or a new network keeps the page's calls. One goroutine
// owns it; sessions and libraries post to that.
type client struct {
	// These never change.
	gateway *Gateway
	user    string
	apiKey  string // the name of the one that minted its tokens; empty for a sign-in
	console bool   // the page can act as a dispatcher
	resume  string // the secret with which a new socket resumes it
	ctx     context.Context
	stop    context.CancelCauseFunc
	mailbox chan func()
	inbox   chan func() // from sockets, which wait their turn

	// Any goroutine may use these.
	detached   atomic.Bool // it has no socket
	principal  atomic.Pointer[auth.Principal]
	groups     atomic.Pointer[[]string] // of its legs, with "" for a private call
	peer       atomic.Pointer[peer.Peer]
	microphone microphone

	// The rest belongs to the client's goroutine.
	socket    *socket
	answered  time.Time // when the page last showed that it is running
	hearing   bool
	faults    fault.Set
	muted     []string // the sessions that the page does not play
	rejoins   bool     // the page leaves it to the server to bring it back into calls
	signIn    signIn
	concealed bool // the user means to be anonymous
	reachable bool
	peerID    int
	slots     [peer.MaxSlots]*leg // also those still being set up
	legs      map[string]*leg     // by session
	ringing   map[string]*invitation
	calls     map[int]context.CancelFunc // being placed, by request
	pending   int                        // commands under way
	missed    []missedEnd
	sent      sentMessages
	presence  map[string]pocserver.Presence // as the page knows it
}

// sentMessages holds the latest of each message that a socket is sent only when it differs.
type sentMessages struct {
	directory, emergencies, absences, warning, signInEnding []byte
}

func newClient(g *Gateway, user, apiKey string, console bool) *client {
	ctx, stop := context.WithCancelCause(context.Background())
	return &client{
		gateway: g, user: user, apiKey: apiKey, console: console, resume: rand.Text(), ctx: ctx, stop: stop,
		mailbox: make(chan func(), mailboxSize), inbox: make(chan func()), answered: time.Now(),
		legs: make(map[string]*leg), ringing: make(map[string]*invitation), calls: make(map[int]context.CancelFunc),
	}
}

// actor is who the page acts as just now. Before its first socket, that is nobody.
func (c *client) actor() service.Actor {
	p := c.principal.Load()
	if p == nil {
		return service.Actor{}
	}
	return actorOf(*p)
}

func (c *client) run() {
	probe := time.NewTimer(c.untilProbe())
	defer probe.Stop()
	for {
		select {
		case f := <-c.mailbox:
			f()
		case f := <-c.inbox:
			c.drain() // so that the answer to one press cannot be taken for the next one's
			f()
		case <-probe.C:
			probe.Reset(c.untilProbe())
			c.probe()
		case <-c.ctx.Done():
			c.drain()
			c.finish(context.Cause(c.ctx))
			return
		}
	}
}

func (c *client) drain() {
	for range len(c.mailbox) {
		f := <-c.mailbox
		f()
	}
}

// post has the client's goroutine run f. It never waits, as sessions call it.
// A client that is too far behind to trust is ended.
func (c *client) post(f func()) {
	select {
	case c.mailbox <- f:
	default:
		c.stop(errOverrun)
	}
}

// deliver is post for a socket, which waits its turn. It reports false if the client has ended.
func (c *client) deliver(f func()) bool {
	select {
	case c.inbox <- f:
		return true
	case <-c.ctx.Done():
		return false
	}
}

// serve feeds the client from a socket, until either ends.
func (c *client) serve(s *socket, principal auth.Principal, hello message.Hello) {
	running := c.deliver(func() { c.attach(s, principal, hello) })
	for running {
		request, err := s.read(readTimeout)
		running = c.deliver(func() { c.fromSocket(s, request, err) })
		if err != nil {
			break
		}
	}
	if c.ctx.Err() != nil {
		// finish sends the goodbye, if this socket was ever the client's.
		select {
		case <-s.closing:
		case <-time.After(time.Second):
		}
	}
}

// fromSocket takes the outcome of one read.
func (c *client) fromSocket(s *socket, request message.Request, err error) {
	if c.socket != s || c.ctx.Err() != nil {
		return
	}
	if err == nil {
		c.handle(request)
		return
	}
	c.detach()
	// A page that is closed says so. One that a locked phone has cut off cannot.
	if websocket.IsCloseError(err, websocket.CloseNormalClosure, websocket.CloseGoingAway) {
		c.gateway.sessions.Detach(c.user, c, pocserver.Offline)
	}
}

// attach makes a socket the client's, in place of any other.
func (c *client) attach(s *socket, principal auth.Principal, hello message.Hello) {
	if c.socket != nil {
		c.dismissSocket(errReplaced)
	}
	// Calls that the principal does not cover end first, so that the new socket learns nothing of them.
	c.adopt(principal)
	c.drain()

	c.socket = s
	c.sent = sentMessages{}
	c.presence = nil
	c.signIn = signIn{}
	c.rejoins = hello.Rejoin
	c.concealed = hello.Anonymous
	c.gateway.sessions.Conceal(c.user, c, c.concealed)
	c.noteHealth(hello.Health)
	c.detached.Store(false)
	if c.ctx.Err() != nil {
		return
	}

	c.sendState()
	if c.rejoins {
		c.sendMissedTexts(hello.Since)
	}
	c.watchSignIn()
	c.newPeer()
}

// sendState tells a new socket all that its page must know.
func (c *client) sendState() {
	c.sendMissedEnds()
	c.send(message.Welcome{
		Version:  message.Version,
		Resume:   c.resume,
		Sessions: slices.AppendSeq([]string{}, maps.Keys(c.legs)),
		ProbeMs:  c.gateway.sessions.Settings().StillAlive.Probe.Milliseconds(),
		Now:      time.Now(),
		Build:    c.gateway.build,

		TalkLimitMs: c.gateway.sessions.Settings().Floor.TalkLimit.Milliseconds(),
	})
	c.sendDirectory()
	c.sendEmergencies()
	c.sendPresence()
	for _, l := range c.legs {
		l.sendState()
	}
	c.sendAbsences()
}

// dismissSocket tells the page why it loses its socket. The calls wait for another.
func (c *client) dismissSocket(why error) {
	c.socket.send(goodbye(why))
	c.detach()
}

// detach gives up the socket, and with it the media path and any press.
func (c *client) detach() {
	c.gateway.rosters.forget(c.socket)
	c.socket.close()
	c.socket = nil
	c.detached.Store(true)
	c.closePeer()
	c.checkReachable()
}

// finish takes the client out of its calls, and says goodbye.
func (c *client) finish(why error) {
	c.gateway.clients.remove(c)
	s := c.socket
	if s != nil {
		c.gateway.sessions.Detach(c.user, c, pocserver.Offline) // first, or the sessions would invite it again
	}
	chosen := errors.Is(why, errSignedOut) || errors.Is(why, errBye)
	for _, l := range c.legs {
		if chosen {
			l.leaveDevice()
			l.releasePlace(pocserver.CauseLeft)
		} else {
			l.participant.Gone()
			l.releasePlace(pocserver.CauseLostContact)
		}
	}
	if s != nil {
		c.dismissSocket(why)
		c.gateway.sessions.Detach(c.user, c, pocserver.Offline) // again, as losing the socket has made it Unreachable
		<-s.closed
	}
}

// send sends a message, if there is a socket.
func (c *client) send(m message.ToPage) {
	if c.socket != nil {
		c.socket.send(message.Encode(m))
	}
}

// sendIfChanged sends a message unless it equals last, which it then replaces. It reports whether it sent.
func (c *client) sendIfChanged(last *[]byte, m message.ToPage) bool {
	encoded := message.Encode(m)
	if c.socket == nil || bytes.Equal(encoded, *last) {
		return false
	}
	*last = encoded
	c.socket.send(encoded)
	return true
}
