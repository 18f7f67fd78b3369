package gateway

import (
	"log/slog"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/pocserver"
)

var probeMessage = encode("probe", nil)

// untilProbe keeps all pages' probes on one beat, so that the server wakes for them in small groups, out of step with speech.
func (c *client) untilProbe() time.Duration {
	every := c.gateway.core.Settings().StillAlive.Probe
	return time.Until(time.Now().Add(every).Round(every / 83))
}

// probe asks the page itself for a sign of life: a frozen page's browser still
// answers pings and sends RTP. Every page is probed, in a call or not, as that
// is also how it knows that the server is there.
func (c *client) probe() {
	if c.socket == nil && time.Since(c.answered) > resumeWindow {
		c.stop(errExpired)
		return
	}
	c.watchToken()
	c.watchSignIn()
	c.socket.send(probeMessage)
	if c.dispatcher {
		c.sendIfChanged("warning", fields{"text": c.gateway.journal.Trouble()})
		c.sendPresence()
	}
	c.checkPeer()
	c.reviewCalls()
}

// alive takes the page's answer. It counts only while the media path is up.
func (c *client) alive(r request) error {
	c.noteHealth(r)
	if r.Anonymous != c.concealed {
		c.concealed = r.Anonymous
		c.gateway.core.Conceal(c.user, c, r.Anonymous)
	}
	c.checkPeer()
	if c.reachable {
		c.vouch()
	}
	return nil
}

// noteHealth takes what hello or alive says of the page's equipment.
func (c *client) noteHealth(r request) {
	c.answered, c.hearing = time.Now(), r.Hearing
	c.faults, c.muted = fault.Parse(r.Faults...), slices.Clone(r.Muted[:min(len(r.Muted), peer.MaxSlots)])
}

func (c *client) vouch() {
	c.gateway.core.ReportFaults(c.user, c, c.faults)
	for _, l := range c.legs {
		l.participant.Alive()
		l.report()
	}
}

func (c *client) responsive() bool {
	return c.socket != nil && time.Since(c.answered) < c.gateway.core.Settings().StillAlive.Unresponsive
}

// checkReachable offers the page for calls while it could take one.
func (c *client) checkReachable() {
	p := c.peer.Load()
	reachable := c.responsive() && p != nil && p.State() == peer.Up
	if reachable == c.reachable {
		return
	}
	c.reachable = reachable
	c.send("reachable", fields{"reachable": reachable})
	if reachable {
		c.gateway.core.Attach(c.user, c)
		c.vouch()
		c.reviewCalls()
		return
	}
	c.gateway.core.Detach(c.user, c, pocserver.Unreachable)
	for _, inv := range c.ringing {
		c.settle(inv, pocserver.Answer{}, pocserver.ErrUnavailable)
	}
	for _, l := range c.slots {
		if l != nil && l.cancel != nil {
			l.cancel()
		}
	}
	for _, l := range c.legs {
		l.cut(reasonConnection)
		l.participant.Unreachable()
	}
}

// checkPeer replaces a media path that has failed.
func (c *client) checkPeer() {
	if p := c.peer.Load(); c.responsive() && (p == nil || p.State() == peer.Down) {
		if p != nil && !c.reachable {
			c.gateway.blocked.Do(func() {
				go slog.Warn("a page gets no sound: its browser cannot reach the media port, or TURN", "user", c.user, "media", c.gateway.Addr()) // the log may block
			})
		}
		c.newPeer()
	}
	c.checkReachable()
}

func (c *client) newPeer() {
	c.closePeer()
	c.checkReachable()
	p, err := c.gateway.port.New(c.microphone.speech, func() { c.post(c.checkPeer) })
	if err != nil {
		slog.Error("cannot make a WebRTC connection", "user", c.user, "error", err)
		return
	}
	c.peerID++
	c.peer.Store(p)
	c.offer()
}

func (c *client) closePeer() {
	if p := c.peer.Swap(nil); p != nil {
		p.Close()
	}
}

// offer keeps one slot spare, so that a new call never waits for negotiation.
func (c *client) offer() {
	p := c.peer.Load()
	if p == nil {
		return
	}
	slots := 1
	for i, l := range c.slots {
		if l != nil {
			slots = i + 2
		}
	}
	if sdp := p.Offer(slots); sdp != "" {
		c.send("offer", fields{"peer": c.peerID, "sdp": sdp, "iceServers": p.ICEServers(c.socket.host)})
	}
}

func (c *client) answer(r request) error {
	p := c.peer.Load()
	if p == nil || r.Peer != c.peerID {
		return nil // to an offer that a newer peer has overtaken
	}
	if err := p.Answer(r.SDP); err != nil {
		return badRequest("%v.", err)
	}
	c.offer()
	return nil
}
