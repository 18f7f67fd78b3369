package gateway

import (
	"log/slog"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/peer"
)

// checkPeer acts on the state of the media path, and replaces one that has failed.
func (c *client) checkPeer() {
	path := peer.Status{State: peer.Down}
	if p := c.peer.Load(); p != nil {
		path = p.Status()
	}
	c.followLink(path)
	if c.socket == nil || !c.responsive() || !c.link.hasFailed(path) {
		c.checkReachable(path)
		return
	}
	if c.peer.Load() != nil && !c.reachable {
		c.warnBlocked()
	}
	c.newPeer()
}

// keepsPeer reports whether a new socket's page still has the media path.
func (c *client) keepsPeer(hello message.Hello) bool {
	p := c.peer.Load()
	isSame := hello.Resume == c.resume && hello.Peer == c.peerID && hello.Datagrams && c.channel.wanted
	return isSame && p != nil && p.State() == peer.Up
}

// resumePeer tells a new socket of the media path that the page has kept.
func (c *client) resumePeer() {
	p := c.peer.Load()
	p.Check()
	c.link.noteNewSocket()
	if c.reachable {
		c.sendReachable()
	}
	if sdp := p.Unanswered(); sdp != "" {
		c.sendOffer(p, sdp)
	}
	c.offer()
	c.sendLink()
	c.checkPeer()
}

func (c *client) warnBlocked() {
	c.gateway.blockedWarning.Do(func() {
		// On a goroutine of its own, as the log may block.
		go slog.Warn("a page gets no sound: its browser cannot reach the media port, or TURN", "user", c.user, "media", c.gateway.Addr())
	})
}

func (c *client) newPeer() {
	c.closePeer()
	c.checkReachable(peer.Status{State: peer.Down})
	owner := peer.Owner{Speech: c.microphone.speech, Changed: func() { c.post(c.checkPeer) }}
	if c.channel.wanted {
		owner.Datagram = c.datagramReceiver()
	}
	p, err := c.gateway.port.New(owner)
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
		c.link = link{told: cleanLink}
		c.channel.forget()
		for len(c.datagrams) > 0 {
			<-c.datagrams // they could be taken for a new page's
		}
	}
}

// offer keeps one slot spare, so that a new call never waits for negotiation.
func (c *client) offer() {
	p := c.peer.Load()
	if p == nil || c.socket == nil {
		return
	}
	slots := 1
	for i, l := range c.slots {
		if l != nil {
			slots = i + 2 // those up to this one, and the spare
		}
	}
	if sdp := p.Offer(slots); sdp != "" {
		c.sendOffer(p, sdp)
	}
}

func (c *client) sendOffer(p *peer.Peer, sdp string) {
	c.send(message.Offer{Peer: c.peerID, SDP: sdp, ICEServers: p.ICEServers(c.socket.host)})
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
