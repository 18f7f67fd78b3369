package gateway

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/pocserver"
)

const (
	// idleProbes is how many intervals pass between two probes of a member's page that is in no call.
	idleProbes = 3
	// Once an answer is later than lateAnswer, the page is probed on the media path too, at every chaseInterval.
	lateAnswer    = 500 * time.Millisecond
	chaseInterval = 200 * time.Millisecond
	// keyInterval is the wait for the next probe while a key is held, so that both ends know when a gap begins.
	keyInterval = 300 * time.Millisecond
	// rideOut is how overdue an answer may be on a weak link: a gap of 4 s, and the time to find that it is over.
	rideOut = 4500 * time.Millisecond
	// socketGrace is how long a page that has lost its socket has to answer on the media path.
	socketGrace = 1500 * time.Millisecond
)

var probeMessage = message.Encode(message.Probe{})

// probing is what a client knows of its page's signs of life.
type probing struct {
	answered    time.Time // when the page last showed that it is running
	asked       time.Time // when the first probe went that is still unanswered, or zero
	socketAsked time.Time // the same, for an answer on the socket
	socketLost  time.Time
	skip        int         // intervals until an idle page's next probe
	chaser      *time.Timer // for the next probe on the media path
}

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
	c.watchSocket()
	c.watchToken()
	c.watchSignIn()
	c.sendProbe()
	if c.console {
		c.sendIfChanged(&c.sent.warning, message.Warning{Text: c.gateway.journal.Trouble()})
		c.sendPresence()
	}
	c.checkPeer()
	c.reviewCalls()
}

// watchSocket gives up a socket that has long been silent while the page answers on the media path.
func (c *client) watchSocket() {
	if c.socket != nil && !c.socketAsked.IsZero() && c.answered.Sub(c.socketAsked) > rideOut {
		c.dropSocket()
	}
}

func (c *client) socketIsLate() bool {
	return c.socket == nil || !c.socketAsked.IsZero() && time.Since(c.socketAsked) >= lateAnswer
}

// probeSoon ends an idle page's long wait for its next probe.
func (c *client) probeSoon() { c.skip = 0 }

func (c *client) sendProbe() {
	idle := c.followIdleness()
	if idle && c.skip > 0 && c.asked.IsZero() && c.reachable {
		c.skip--
		return
	}
	c.skip = 0
	if idle {
		c.skip = idleProbes - 1
		c.send(message.Probe{NextMs: idleProbes * c.gateway.sessions.Settings().StillAlive.Probe.Milliseconds()})
	} else {
		c.socket.send(probeMessage)
	}
	if c.socketAsked.IsZero() {
		c.socketAsked = time.Now()
	}
	c.awaitAnswer(lateAnswer)
}

// followIdleness spares the data of a member who is in no call, and reports whether this is one.
// Only a page that asks for datagrams can be told to expect fewer probes.
func (c *client) followIdleness() (idle bool) {
	idle = c.channel.wanted && !c.console && len(c.legs) == 0 && len(c.ringing) == 0
	if p := c.peer.Load(); p != nil {
		p.SetIdle(idle)
	}
	return idle
}

// awaitAnswer chases the page, unless it answers within a time.
func (c *client) awaitAnswer(within time.Duration) {
	if c.asked.IsZero() {
		c.asked = time.Now()
	}
	if c.chaser == nil {
		c.after(&c.chaser, within, c.chase)
	}
}

// chase probes the page on the media path, where no lost packet holds up the next.
func (c *client) chase() {
	p := c.peer.Load()
	if p == nil {
		return
	}
	if !c.asked.IsZero() && time.Since(c.asked) >= lateAnswer {
		p.Check() // tells a gap from a frozen page
	}
	c.checkPeer()
	if c.socketIsLate() {
		c.startRepeats()
	}
	if c.asked.IsZero() && !c.link.late && !c.isKeyed() {
		return
	}
	c.sendDatagram(probeMessage)
	if c.reachable || c.link.late {
		c.awaitAnswer(c.link.spaced(chaseInterval))
	}
}

// noteAnswer takes any sign that the page is running.
func (c *client) noteAnswer() {
	c.answered = time.Now()
	c.asked = time.Time{}
	stopTimer(&c.chaser)
	if c.link.late {
		c.after(&c.chaser, chaseInterval, c.chase)
	}
	c.watchKey()
}

// watchKey goes on probing while the page holds its key.
func (c *client) watchKey() {
	if c.chaser == nil && c.channel.wanted && c.isKeyed() {
		c.after(&c.chaser, c.link.spaced(keyInterval), c.chase)
	}
}

// aliveByDatagram takes an answer that has come on the media path, which proves that path too.
// The rest of the page's health comes on the socket, in order.
func (c *client) aliveByDatagram(m message.Alive) {
	c.noteAnswer()
	c.hearing = m.Hearing
	c.checkPeer()
	if c.reachable {
		c.reportAlive()
	}
}

// alive takes the page's answer on the socket. It counts only while the media path works.
func (c *client) alive(m message.Alive) {
	c.channel.confirmUpTo(c.socketAsked)
	c.socketAsked = time.Time{}
	c.noteHealth(m.Health)
	if m.Anonymous != c.concealed {
		c.concealed = m.Anonymous
		c.gateway.sessions.Conceal(c.user, c, m.Anonymous)
	}
	c.checkPeer()
	if c.reachable && !c.link.late {
		c.reportAlive()
	}
}

// noteHealth takes what hello or alive says of the page's equipment.
func (c *client) noteHealth(h message.Health) {
	c.noteAnswer()
	c.hearing = h.Hearing
	c.faults = fault.Parse(h.Faults...)
	c.muted = slices.Clone(h.Muted[:min(len(h.Muted), peer.MaxSlots)])
}

// reportAlive passes the page's sign of life, and its health, on to its sessions.
func (c *client) reportAlive() {
	for _, l := range c.legs {
		l.participant.Alive()
	}
	c.reportHealth()
}

func (c *client) reportHealth() {
	c.gateway.sessions.ReportFaults(c.user, c, c.allFaults())
	for _, l := range c.legs {
		l.reportHealth()
	}
}

// allFaults adds what the server sees for itself to what the page reports.
func (c *client) allFaults() fault.Set {
	if c.link.told.Weak && c.reachable {
		return c.faults | fault.Parse(fault.LinkWeak)
	}
	return c.faults
}

// isConnected reports whether anything can reach the page.
func (c *client) isConnected() bool { return c.socket != nil || c.peer.Load() != nil }

// takesCalls reports whether the page could be told of a new call, and hear it.
func (c *client) takesCalls() bool { return c.reachable && c.socket != nil }

func (c *client) responsive() bool {
	if c.socket == nil && c.answered.Before(c.socketLost) && time.Since(c.socketLost) >= socketGrace {
		return false
	}
	settings := c.gateway.sessions.Settings().StillAlive
	patience := settings.Unresponsive - settings.Probe
	if c.link.told.Weak {
		patience = max(patience, rideOut)
	}
	return c.asked.IsZero() || time.Since(c.asked) < patience || time.Since(c.answered) < settings.Unresponsive
}

func (c *client) sendReachable() {
	c.sendNumbered(subject{kind: reachableSubject}, message.Encode(message.Reachable{Reachable: c.reachable}))
}

// checkReachable offers the page for calls while it could take one.
func (c *client) checkReachable(path peer.Status) {
	reachable := c.responsive() && path.State == peer.Up && path.Overdue < rideOut
	if reachable == c.reachable {
		return
	}
	c.reachable = reachable
	c.sendReachable()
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
		l.reportHealth()
	}
}
