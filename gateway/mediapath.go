package gateway

import (
	"log/slog"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/peer"
)

// checkPeer replaces a media path that has failed.
func (c *client) checkPeer() {
	p := c.peer.Load()
	failed := p == nil || p.State() == peer.Down
	if failed && c.responsive() {
		if p != nil && !c.reachable {
			c.warnBlocked()
		}
		c.newPeer()
	}
	c.checkReachable()
}

func (c *client) warnBlocked() {
	c.gateway.blockedWarning.Do(func() {
		// On a goroutine of its own, as the log may block.
		go slog.Warn("a page gets no sound: its browser cannot reach the media port, or TURN", "user", c.user, "media", c.gateway.Addr())
	})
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
			slots = i + 2 // those up to this one, and the spare
		}
	}
	if sdp := p.Offer(slots); sdp != "" {
		c.send(message.Offer{Peer: c.peerID, SDP: sdp, ICEServers: p.ICEServers(c.socket.host)})
	}
}

func (c *client) answer(m message.Answer) error {
	p := c.peer.Load()
	if p == nil || m.Peer != c.peerID {
		return nil // to an offer that a newer peer has overtaken
	}
	if err := p.Answer(m.SDP); err != nil {
		return message.BadRequest("%v.", err)
	}
	c.offer()
	return nil
}
