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
	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/internal/fault"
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
	gateway    *Gateway
	user       string
	minter     string // the API key behind its tokens; empty for a sign-in
	dispatcher bool   // the page can act as a dispatcher
	key        string // lets a new socket resume it
	ctx        context.Context
	stop       context.CancelCauseFunc
	mailbox    chan func()
	inbox      chan func() // from sockets, which wait their turn
	orphan     atomic.Bool // it has no socket
	principal  atomic.Pointer[auth.Principal]
	groups     atomic.Pointer[[]string] // of its legs, with "" for a private call
	peer       atomic.Pointer[peer.Peer]
	microphone microphone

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
	sent      map[string][]byte             // the latest of each message that is sent only when it differs
	presence  map[string]pocserver.Presence // as the page knows it
}

func newClient(g *Gateway, user, minter string, dispatcher bool) *client {
	c := &client{
		gateway: g, user: user, minter: minter, dispatcher: dispatcher, key: rand.Text(),
		mailbox: make(chan func(), mailboxSize), inbox: make(chan func()), answered: time.Now(),
		legs: make(map[string]*leg), ringing: make(map[string]*invitation), calls: make(map[int]context.CancelFunc),
	}
	c.ctx, c.stop = context.WithCancelCause(context.Background())
	return c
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
		(<-c.mailbox)()
	}
}

// post never waits, as sessions call it. A client too far behind to trust is ended.
func (c *client) post(f func()) {
	select {
	case c.mailbox <- f:
	default:
		c.stop(errOverrun)
	}
}

// serve feeds the client from a socket, until either ends.
func (c *client) serve(s *socket, principal auth.Principal, hello request) {
	deliver := func(f func()) bool {
		select {
		case c.inbox <- f:
			return true
		case <-c.ctx.Done():
			return false
		}
	}
	for ok := deliver(func() { c.attach(s, principal, hello) }); ok; {
		r, err := s.read(readTimeout)
		ok = deliver(func() {
			switch {
			case c.socket != s, c.ctx.Err() != nil:
			case err != nil:
				// A page that is closed says so. One that a locked phone has cut off cannot.
				if c.detach(); websocket.IsCloseError(err, websocket.CloseNormalClosure, websocket.CloseGoingAway) {
					c.gateway.core.Detach(c.user, c, pocserver.Offline)
				}
			default:
				c.handle(r)
			}
		}) && err == nil
	}
	if c.ctx.Err() != nil {
		// finish has the last word, if this socket was ever the client's.
		select {
		case <-s.closing:
		case <-time.After(time.Second):
		}
	}
}

func (c *client) attach(s *socket, principal auth.Principal, hello request) {
	if c.socket != nil {
		c.socket.send(goodbye(errReplaced))
		c.detach()
	}
	// Calls that the principal does not cover end first, so that the new socket learns nothing of them.
	c.adopt(principal)
	c.drain()
	c.socket, c.sent, c.presence, c.signIn = s, make(map[string][]byte), nil, signIn{}
	c.gateway.core.Conceal(c.user, c, hello.Anonymous)
	c.concealed, c.rejoins = hello.Anonymous, hello.Rejoin
	c.noteHealth(hello)
	c.orphan.Store(false)
	if c.ctx.Err() != nil {
		return
	}

	for _, end := range c.missed {
		if c.legs[end.session.ID] == nil && principal.Grant.Covers(end.session.Group) && time.Since(end.at) < resumeWindow {
			s.send(end.message)
		}
	}
	c.missed = nil
	c.send("welcome", fields{
		"version": protocolVersion, "resume": c.key, "sessions": slices.AppendSeq([]string{}, maps.Keys(c.legs)),
		"probeMs": c.gateway.core.Settings().StillAlive.Probe.Milliseconds(), "now": time.Now(), "build": c.gateway.build,
	})
	c.sendDirectory()
	c.sendEmergencies()
	c.sendPresence()
	for _, l := range c.legs {
		l.announce()
	}
	c.sendAbsences()
	if c.rejoins {
		c.sendMissedTexts(hello.Since)
	}
	c.watchSignIn()
	c.newPeer()
}

// recheck ends the client if its credential has been revoked. An expired token
// is left to watchToken, as the page may come back with another.
func (c *client) recheck() {
	p := c.principal.Load()
	if p == nil || p.Grant != nil && !time.Now().Before(p.Grant.Expires) {
		return
	}
	if errors.Is(c.gateway.auth.Recheck(context.Background(), *p), auth.ErrSignedOut) {
		c.stop(errSignedOut)
	}
}

// detach gives up the socket, and with it the media path and any held key.
func (c *client) detach() {
	c.gateway.rosters.forget(c.socket)
	c.socket.close()
	c.socket = nil
	c.orphan.Store(true)
	c.closePeer()
	c.checkReachable()
}

func (c *client) finish(why error) {
	c.gateway.forget(c)
	s := c.socket
	if s != nil {
		c.gateway.core.Detach(c.user, c, pocserver.Offline) // first, or the sessions would invite it again
	}
	for _, l := range c.legs {
		if errors.Is(why, errSignedOut) || errors.Is(why, errBye) {
			l.leaveDevice()
			l.releasePlace(pocserver.CauseLeft)
		} else {
			l.participant.Gone()
			l.releasePlace(pocserver.CauseLostContact)
		}
	}
	if s != nil {
		s.send(goodbye(why))
		c.detach()
		c.gateway.core.Detach(c.user, c, pocserver.Offline)
		<-s.closed
	}
}

func (c *client) send(messageType string, f fields) {
	if c.socket != nil {
		c.socket.send(encode(messageType, f))
	}
}

// sendIfChanged reports whether it sent.
func (c *client) sendIfChanged(messageType string, f fields) bool {
	message := encode(messageType, f)
	if c.socket == nil || bytes.Equal(message, c.sent[messageType]) {
		return false
	}
	c.sent[messageType] = message
	c.socket.send(message)
	return true
}
