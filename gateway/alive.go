package gateway

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/pocserver"
)

var probeMessage = message.Encode(message.Probe{})

// probeBeats is how many moments there are in one interval at which pages are probed.
// It is a prime, so that those moments do not fall in step with the packets of speech.
const probeBeats = 83

// untilProbe rounds a page's next probe to a beat, so that the server wakes once for a group of pages.
func (c *client) untilProbe() time.Duration {
	every := c.gateway.sessions.Settings().StillAlive.Probe
	return time.Until(time.Now().Add(every).Round(every / probeBeats))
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
	if c.console {
		c.sendIfChanged(&c.sent.warning, message.Warning{Text: c.gateway.journal.Trouble()})
		c.sendPresence()
	}
	c.checkPeer()
	c.reviewCalls()
}

// alive takes the page's answer. It counts only while the media path is up.
func (c *client) alive(m message.Alive) {
	c.noteHealth(m.Health)
	if m.Anonymous != c.concealed {
		c.concealed = m.Anonymous
		c.gateway.sessions.Conceal(c.user, c, m.Anonymous)
	}
	c.checkPeer()
	if c.reachable {
		c.reportAlive()
	}
}

// noteHealth takes what hello or alive says of the page's equipment.
func (c *client) noteHealth(h message.Health) {
	c.answered = time.Now()
	c.hearing = h.Hearing
	c.faults = fault.Parse(h.Faults...)
	c.muted = slices.Clone(h.Muted[:min(len(h.Muted), peer.MaxSlots)])
}

// reportAlive passes the page's sign of life, and its health, on to its sessions.
func (c *client) reportAlive() {
	c.gateway.sessions.ReportFaults(c.user, c, c.faults)
	for _, l := range c.legs {
		l.participant.Alive()
		l.reportHealth()
	}
}

func (c *client) responsive() bool {
	return c.socket != nil && time.Since(c.answered) < c.gateway.sessions.Settings().StillAlive.Unresponsive
}

// checkReachable offers the page for calls while it could take one.
func (c *client) checkReachable() {
	p := c.peer.Load()
	reachable := c.responsive() && p != nil && p.State() == peer.Up
	if reachable == c.reachable {
		return
	}
	c.reachable = reachable
	c.send(message.Reachable{Reachable: reachable})
	if reachable {
		c.gateway.sessions.Attach(c.user, c)
		c.reportAlive()
		c.reviewCalls()
		return
	}
	c.gateway.sessions.Detach(c.user, c, pocserver.Unreachable)
	for _, inv := range c.ringing {
		c.refuse(inv, pocserver.ErrUnavailable)
	}
	for _, l := range c.slots {
		if l != nil && l.cancel != nil {
			l.cancel()
		}
	}
	for _, l := range c.legs {
		l.revoke(reasonConnection)
		l.participant.Unreachable()
	}
}
