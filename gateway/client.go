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
	gateway   *Gateway
	user      string
	apiKey    string // the name of the one that minted its tokens; empty for a sign-in
	console   bool   // the page can act as a dispatcher
	resume    string // the secret with which a new socket resumes it
	ctx       context.Context
	stop      context.CancelCauseFunc
	mailbox   chan func()
	inbox     chan func() // from sockets, which wait their turn
	datagrams chan []byte // from the data channel, which drops what does not fit

	// Any goroutine may use these.
	detached   atomic.Bool // it has no socket
	principal  atomic.Pointer[auth.Principal]
	groups     atomic.Pointer[[]string] // of its legs, with "" for a private call
	peer       atomic.Pointer[peer.Peer]
	microphone microphone

	// The rest belongs to the client's goroutine.
	socket  *socket
	channel channel
	link    link
	probing
	hearing   bool
	faults    fault.Set
	muted     []string // the sessions that the page does not play
	rejoins   bool     // the page leaves it to the server to bring it back into calls
	signIn    signIn
	concealed bool // the user means to be anonymous
	reachable bool
	peerID    int
	lastPress int                 // the highest number of any of the page's presses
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
		mailbox: make(chan func(), mailboxSize), inbox: make(chan func()), datagrams: make(chan []byte, maxDatagrams),
		link: link{told: cleanLink}, probing: probing{answered: time.Now()},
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
		case data := <-c.datagrams:
			c.drain()
			c.handleDatagram(data)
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

// after has the client's goroutine run f later, in place of what the timer was set to.
func (c *client) after(timer **time.Timer, wait time.Duration, f func()) {
	stopTimer(timer)
	var own *time.Timer
	own = time.AfterFunc(wait, func() {
		c.post(func() {
			if *timer == own {
				*timer = nil
				f()
			}
		})
	})
	*timer = own
}

// stopTimer undoes after.
func stopTimer(timer **time.Timer) {
	if *timer != nil {
		(*timer).Stop()
		*timer = nil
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
		c.link.noteSocketWorks()
		c.handle(request)
		return
	}
	c.dropSocket()
	// A page that is closed says so. One that a locked phone has cut off cannot.
	closed := websocket.IsCloseError(err, websocket.CloseNormalClosure, websocket.CloseGoingAway)
	if closed || !c.channel.wanted {
		c.closePeer()
	}
	c.awaitAnswer(0) // the page may still be there, on the media path
	c.checkPeer()
	if closed {
		c.gateway.sessions.Detach(c.user, c, pocserver.Offline)
	}
}

// attach makes a socket the client's, in place of any other.
func (c *client) attach(s *socket, principal auth.Principal, hello message.Hello) {
	if c.socket != nil {
		c.socket.send(goodbye(errReplaced))
		c.dropSocket()
	}
	keepsPeer := c.keepsPeer(hello)
	if !keepsPeer {
		c.closePeer()
		c.checkPeer()
		c.forgetPresses()
	}
	// Calls that the principal does not cover end first, so that the new socket learns nothing of them.
	c.adopt(principal)
	c.drain()

	c.socket = s
	c.socketAsked = time.Time{}
	c.channel.wanted = hello.Datagrams
	c.skip = 0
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

	c.sendState(keepsPeer)
	if c.rejoins {
		c.sendMissedTexts(hello.Since)
	}
	c.watchSignIn()
	if keepsPeer {
		c.resumePeer()
	} else {
		c.newPeer()
	}
}

// sendState tells a new socket all that its page must know.
func (c *client) sendState(keepsPeer bool) {
	c.sendMissedEnds()
	welcome := message.Welcome{
		Version:  message.Version,
		Resume:   c.resume,
		Sessions: slices.AppendSeq([]string{}, maps.Keys(c.legs)),
		ProbeMs:  c.gateway.sessions.Settings().StillAlive.Probe.Milliseconds(),
		Now:      time.Now(),
		Build:    c.gateway.build,

		TalkLimitMs: c.gateway.sessions.Settings().Floor.TalkLimit.Milliseconds(),
	}
	if keepsPeer {
		welcome.Peer = c.peerID
	}
	c.send(welcome)
	c.sendDirectory()
	c.sendEmergencies()
	c.sendPresence()
	for _, l := range c.legs {
		l.sendState()
	}
	for _, inv := range c.ringing {
		c.sendInvitation(inv)
	}
	c.sendAbsences()
}

// dismissSocket tells the page why it loses its socket, and with it the media path and any press. The calls wait for another.
func (c *client) dismissSocket(why error) {
	if c.socket != nil {
		c.socket.send(goodbye(why))
		c.dropSocket()
	}
	c.closePeer()
	c.checkPeer()
}

// dropSocket gives up the socket, and leaves the media path alone.
func (c *client) dropSocket() {
	c.gateway.rosters.forget(c.socket)
	c.socket.close()
	c.socket = nil
	c.socketLost = time.Now()
	c.detached.Store(true)
}

// finish takes the client out of its calls, and says goodbye.
func (c *client) finish(why error) {
	c.gateway.clients.remove(c)
	s := c.socket
	connected := s != nil || c.reachable
	if connected {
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
	c.dismissSocket(why)
	if connected {
		c.gateway.sessions.Detach(c.user, c, pocserver.Offline) // again, as losing the socket has made it Unreachable
	}
	if s != nil {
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
