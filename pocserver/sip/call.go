package sip

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// maxCalls limits one user's dialogs, and so the ports that they can hold.
const maxCalls = 64

// call is an INVITE dialog with its media. On demand it has one leg, and ends
// with it; as a Pre-established Session it has one leg after another.
//
// Sessions call into it, so nothing may call a session while holding mu.
type call struct {
	server *Server
	credential
	dialog         *ua.Dialog
	preestablished *preestablished // nil on demand
	// turn is held through an exchange of offer and answer.
	turn chan struct{}
	// replying is held while a request is being answered, so that our BYE cannot overtake the response.
	replying sync.Mutex
	probing  atomic.Bool
	gone     chan struct{} // closed once the BYE is done with
	// byeStatus is how our BYE was answered, or 0 if none was.
	byeStatus atomic.Int32

	mu           sync.Mutex
	contact      string // ours
	allowsUpdate bool
	lines        lines
	sdp          []byte // as we last sent it
	sdpVersion   uint32
	stream       *media.Stream
	packet       []byte // where each of its packets is built
	leg          *leg
	ready        bool                    // the peer has our SDP
	held         map[string]tbcp.Message // each floor's latest, until then
	timer        *time.Timer             // the session timer
	confirmed    bool                    // a 2xx has made the dialog
	ended        bool
	byeReceived  bool
}

// newCall returns a call that must be hung up in the end, whatever becomes of it.
func (s *Server) newCall(credential credential, dialog func(handle func(*ua.Incoming)) *ua.Dialog) (*call, error) {
	c := &call{
		server: s, credential: credential, turn: make(chan struct{}, 1), gone: make(chan struct{}),
		sdpVersion: rand.Uint32N(1 << 30), stream: media.NewStream(), held: make(map[string]tbcp.Message),
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.drained != nil {
		return nil, pocserver.ErrClosed
	}
	if len(s.calls[c.user]) >= maxCalls {
		return nil, pocserver.ErrBusy
	}
	c.dialog = dialog(c.handle)
	s.calls[c.user] = append(slices.Clip(s.calls[c.user]), c)
	return c, nil
}

// handle takes a request in the dialog.
func (c *call) handle(in *ua.Incoming) {
	in.User = c.user
	if p := c.participant(); p != nil {
		p.Alive()
	}
	if !supports(in) {
		return
	}
	switch in.Method {
	case "BYE":
		c.bye(in)
	case "OPTIONS":
		in.Reply(capabilities())
	case "INVITE", "UPDATE":
		c.modify(in)
	case "REFER":
		c.server.refer(in, c)
	case "SUBSCRIBE":
		c.server.subscribe(in, c)
	case "INFO":
		c.info(in)
	case "NOTIFY", "PRACK":
		in.Reply(ua.Response(481))
	default:
		in.Reply(ua.Response(405, "Allow", allowedMethods))
	}
}

func (c *call) currentLeg() *leg {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.leg
}

// participant returns nil unless the call is in a session.
func (c *call) participant() *pocserver.Participant {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.leg == nil {
		return nil
	}
	return c.leg.participant
}

func (c *call) bye(in *ua.Incoming) {
	c.mu.Lock()
	c.byeReceived = true
	l := c.leg
	c.mu.Unlock()
	if c.preestablished == nil {
		in.Reply(ua.Response(200))
	}
	if p := c.participant(); l != nil && p != nil {
		l.leave(p, causeOfBYE(in.Message))
		if c.preestablished != nil && p.Session.Upstream {
			c.server.upstream.awaitBYE(in.Context, p.Session.ID) // clause 7.3.1.10.3
		}
	}
	c.hangUp(pocserver.CauseLeft)
	in.Reply(ua.Response(200))
}

// drop ends a call that has failed, and tells its session.
func (c *call) drop(cause pocserver.Cause) {
	p := c.participant()
	c.hangUp(cause)
	if p != nil {
		p.Gone()
	}
}

// hangUp frees the media at once, and sends BYE if one is owed. It does not block.
func (c *call) hangUp(cause pocserver.Cause) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ended {
		return
	}
	c.ended = true
	c.setLines(nil)
	if c.timer != nil {
		c.timer.Stop()
	}
	c.server.agent.Go(func() {
		c.replying.Lock()
		c.mu.Lock()
		owed := c.confirmed && !c.byeReceived
		c.mu.Unlock()
		c.replying.Unlock()
		if owed {
			if response, err := c.dialog.Do(c.server.agent.Context(), ua.Request("BYE", "Reason", reasonHeader(cause))); err == nil {
				c.byeStatus.Store(int32(response.Status))
			}
		}
		c.dialog.Close()
		close(c.gone)
		c.server.forget(c)
	})
}

func (s *Server) forget(c *call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if removeFrom(s.calls, c.user, c); len(s.calls) == 0 && s.drained != nil {
		close(s.drained)
	}
}

// open gives ports to the lines that lack one. They must go to commit or discard.
func (c *call) open(next lines) error {
	for i, l := range next {
		if l.use == declined || l.port != nil {
			continue
		}
		var self atomic.Pointer[port.Port]
		p, err := c.server.ports.Open(l.use != floorControl, func(packet []byte) { c.receive(self.Load(), packet) })
		if err != nil {
			c.discard(next)
			return fmt.Errorf("%w (%w)", pocserver.ErrOverloaded, err)
		}
		self.Store(p)
		next[i].port = p
	}
	return nil
}

// discard closes the ports that were opened for lines that did not come into use.
func (c *call) discard(unused lines) {
	c.mu.Lock()
	defer c.mu.Unlock()
	closeExcept(unused, c.lines)
}

func closeExcept(ls, kept lines) {
	for _, l := range ls {
		if l.port != nil && kept.find(func(k line) bool { return k.port == l.port }) == nil {
			l.port.Close()
		}
	}
}

// setLines needs c.mu held.
func (c *call) setLines(next lines) {
	closeExcept(c.lines, next)
	c.lines = next
}

// commit brings lines, with their ports open, into use.
func (c *call) commit(next lines) error {
	flow, _ := c.dialog.Flow()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ended {
		closeExcept(next, nil)
		return pocserver.ErrUnavailable
	}
	for _, l := range next {
		if l.port != nil {
			l.port.Connect(l.theirs, flow.Addr.Addr(), l.key)
		}
	}
	c.setLines(next)
	return nil
}

func (c *call) currentLines() lines {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.lines
}

// describe returns our SDP for lines whose ports are open.
func (c *call) describe(ls lines, session pocserver.Session) body.Part {
	flow, _ := c.dialog.Flow()
	ip := c.server.agent.LocalIP(flow)
	c.mu.Lock()
	defer c.mu.Unlock()
	_, granted := c.held[pocserver.SpeechFloor].(tbcp.Granted)
	d := ls.description(session, granted && !c.ready)
	if !bytes.Equal(d.Marshal(ip, c.stream.SSRC()>>1, c.sdpVersion), c.sdp) {
		c.sdpVersion++
		c.sdp = d.Marshal(ip, c.stream.SSRC()>>1, c.sdpVersion)
	}
	return body.Part{Type: body.TypeSDP, Data: c.sdp}
}

// about adds what every INVITE and UPDATE of ours, and every 2xx to one, says about us.
func (c *call) about(m *ua.Message) *ua.Message {
	c.mu.Lock()
	defer c.mu.Unlock()
	return m.With("Contact", c.contact, "Allow", allowedMethods, "Supported", supportedExtensions)
}

// takeTurn waits until no other offer is under way.
func (c *call) takeTurn(ctx context.Context) (release func(), ok bool) {
	select {
	case c.turn <- struct{}{}:
		return func() { <-c.turn }, true
	case <-ctx.Done():
		return nil, false
	}
}
