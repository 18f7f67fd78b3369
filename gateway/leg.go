package gateway

import (
	"context"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// leg is a page's part in one session. The exported methods implement
// pocserver.Leg; all else runs on the client's goroutine.
type leg struct {
	client      *client
	slot        int
	session     pocserver.Session  // until Start, as much as is known of it
	cancel      context.CancelFunc // gives up the call that it is placing, if any
	faults      fault.Set          // as last reported to the session
	deviceLeft  bool               // it has ended with its page's connection or token, not by its user's choice
	participant participant
	self        pocserver.Identity // how the session knows the page's user
	floor       tbcp.Message       // the latest Idle or Taken
	press       press
	latest      tbcp.Message // belongs to the session's goroutine
}

// missedEnd is a disconnect kept for the page's next socket, as the one it was
// sent on may have been dead.
type missedEnd struct {
	session pocserver.Session
	at      time.Time
	encoded []byte
}

func (c *client) keepEnd(session pocserver.Session, encoded []byte) {
	if len(c.missed) == peer.MaxSlots {
		c.missed = c.missed[1:]
	}
	c.missed = append(c.missed, missedEnd{session, time.Now(), encoded})
}

func (c *client) sendMissedEnds() {
	for _, end := range c.missed {
		backInCall := c.legs[end.session.ID] != nil
		if !backInCall && c.actor().Covers(end.session.Group) && time.Since(end.at) < resumeWindow {
			c.socket.send(end.encoded)
		}
	}
	c.missed = nil
}

func (c *client) newLeg(session pocserver.Session) (*leg, error) {
	slot := slices.Index(c.slots[:], nil)
	if slot < 0 {
		return nil, errTooManyCalls
	}
	c.slots[slot] = &leg{client: c, slot: slot, session: session}
	c.offer()
	return c.slots[slot], nil
}

func (l *leg) freeSlot() {
	if l.client.slots[l.slot] == l {
		l.client.slots[l.slot] = nil
	}
}

func (l *leg) Start(p *pocserver.Participant) {
	l.client.post(func() {
		l.participant = p
		l.session = p.Session
		l.self = p.Identity
		l.press.number = l.client.lastPress // a late copy of a press for an earlier leg must not key this one
		l.client.legs[p.Session.ID] = l
		l.client.noteGroups()
		l.client.followIdleness()
		l.sendState()
		l.reportHealth()
		l.client.reviewCalls()
	})
}

func (l *leg) TBCP(m tbcp.Message) {
	if m == (tbcp.Idle{}) && l.latest == m {
		return // a repeat, for legs that may lose messages
	}
	l.latest = m
	l.client.post(func() { l.receive(m) })
}

func (l *leg) RTP(packet media.Packet) {
	if p := l.client.peer.Load(); p != nil {
		p.Send(l.slot, packet)
	}
}

// Probe has nothing to add to the client's own, steady probing.
func (l *leg) Probe() {}

func (l *leg) End(cause pocserver.Cause) {
	l.client.post(func() {
		c := l.client
		l.endPress()
		l.freeSlot()
		l.releasePlace(cause)
		if current := c.legs[l.session.ID]; current != nil && current != l {
			return // an answer was turned away; the page's older leg goes on
		}
		delete(c.legs, l.session.ID)
		c.noteGroups()
		encoded := c.gateway.disconnects.encode(message.Disconnect{Session: message.SessionOf(l.session), Cause: cause, Text: cause.Text()})
		c.keepEnd(l.session, c.sendNumbered(subject{l, floorSubject}, encoded))
		if c.socket != nil {
			c.gateway.rosters.unwatchSession(c.socket, l.session.ID)
		}
		c.sendAbsences()
	})
}

// leaveDevice takes the leg out of its call, in which its user still belongs.
func (l *leg) leaveDevice() {
	l.deviceLeft = true
	l.participant.LeaveDevice()
}

// releasePlace keeps the leg's place after an accident. A member's also outlasts the closing of a page.
func (l *leg) releasePlace(cause pocserver.Cause) {
	l.client.gateway.places.release(l, func(p *place) (keep bool) {
		if isAccident(cause) {
			return true
		}
		return l.deviceLeft && p.Role == roleMember
	})
}

// reportHealth tells the session what the page has said of its equipment.
func (l *leg) reportHealth() {
	c := l.client
	l.participant.Hearing(c.hearing)
	l.participant.Narrow(c.link.told.Narrow)
	faults := c.allFaults()
	if slices.Contains(c.muted, l.session.ID) {
		faults |= fault.Parse(fault.NotListening)
	}
	if faults != l.faults {
		l.faults = faults
		l.participant.ReportFaults(faults)
	}
}

// sendState gives the page the whole state of the leg.
func (l *leg) sendState() {
	c := l.client
	if c.socket == nil {
		return
	}
	c.socket.send(c.number(message.Encode(message.Connect{Session: message.SessionOf(l.session), Self: message.Identity(l.self), Slot: l.slot})))
	l.sendFloor()
	if c.channel.wanted && l.press.answer != nil {
		c.socket.send(l.press.answer) // the last socket may have lost it
	}
	if participantsSeeRoster(l.session) {
		c.gateway.rosters.watchSession(c.socket, l.session.ID)
	}
}

func participantsSeeRoster(s pocserver.Session) bool {
	if s.Upstream {
		return true // the controlling server has decided what they may see
	}
	// A dispatch session's roster is for its dispatchers, who watch the group.
	return s.Kind != pocserver.Dispatch && !s.Announcement
}

// sendFloor tells the page who is talking, unless it is the page itself.
func (l *leg) sendFloor() {
	c := l.client
	var encoded []byte
	switch m := l.floor.(type) {
	case tbcp.Taken:
		encoded = c.gateway.takens.encode(message.Taken{Session: l.session.ID, Address: m.URI, Name: m.Name, Participants: m.Participants.N})
	case tbcp.Idle:
		encoded = c.gateway.idles.encode(message.Idle{Session: l.session.ID})
	default:
		return
	}
	if l.press.awaitsFloor {
		c.sendUrgent(subject{l, floorSubject}, encoded)
	} else {
		c.sendNumbered(subject{l, floorSubject}, encoded)
	}
	l.press.awaitsFloor = l.press.state != pressNone
}
