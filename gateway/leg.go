package gateway

import (
	"context"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// leg is a page's place in one session. The exported methods implement
// pocserver.Leg; all else runs on the client's goroutine.
type leg struct {
	client      *client
	slot        int
	session     pocserver.Session  // until Start, as much as is known of it
	cancel      context.CancelFunc // gives up the call that it is placing, if any
	faults      fault.Set          // as last reported to the session
	deviceLeft  bool               // it has ended with its page's connection or token, not by its user's choice
	participant *pocserver.Participant
	floor       tbcp.Message // the latest Idle or Taken
	key         key
	latest      tbcp.Message // belongs to the session's goroutine
}

// missedEnd is a disconnect kept for the page's next socket, as the one it was
// sent on may have been dead.
type missedEnd struct {
	session pocserver.Session
	at      time.Time
	message []byte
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
		l.participant, l.session = p, p.Session
		l.client.legs[p.Session.ID] = l
		l.client.noteGroups()
		l.announce()
		l.report()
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
		l.unkey()
		l.freeSlot()
		l.releasePlace(cause)
		if current := c.legs[l.session.ID]; current != nil && current != l {
			return // an answer was turned away; the page's older leg goes on
		}
		delete(c.legs, l.session.ID)
		c.noteGroups()
		message := c.gateway.endings.get(ending{l.session, cause}, ending.encode)
		c.missed = append(c.missed[max(len(c.missed)+1-peer.MaxSlots, 0):], missedEnd{l.session, time.Now(), message})
		if c.socket != nil {
			c.socket.send(message)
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
	l.client.gateway.places.release(l, func(p *place) bool { return accident(cause) || l.deviceLeft && p.Role == roleMember })
}

// report tells the session what the page has said of its equipment.
func (l *leg) report() {
	c := l.client
	l.participant.Hearing(c.hearing)
	faults := c.faults
	if slices.Contains(c.muted, l.session.ID) {
		faults |= fault.Parse(fault.NotListening)
	}
	if faults != l.faults {
		l.faults = faults
		l.participant.ReportFaults(faults)
	}
}

// announce gives the page the whole state of the leg.
func (l *leg) announce() {
	c := l.client
	if c.socket == nil {
		return
	}
	c.send("connect", fields{"session": viewOf(l.session), "self": identity(l.participant.Identity), "slot": l.slot})
	l.showFloor(l.floor)
	// A dispatch session's roster is for its dispatchers, who watch the group.
	if l.session.Kind != pocserver.Dispatch && !l.session.Announcement || l.session.Upstream {
		c.gateway.rosters.watchSession(c.socket, l.session.ID)
	}
}

func (l *leg) showFloor(m tbcp.Message) {
	if m != nil {
		l.client.socket.send(l.client.gateway.floors.get(floorState{l.session.ID, m}, floorState.encode))
	}
}

type floorState struct {
	session string
	message tbcp.Message // Idle or Taken
}

func (f floorState) encode() []byte {
	if m, ok := f.message.(tbcp.Taken); ok {
		return encode("taken", fields{"session": f.session, "address": m.URI, "name": m.Name, "participants": m.Participants.N})
	}
	return encode("idle", fields{"session": f.session})
}

type ending struct {
	session pocserver.Session
	cause   pocserver.Cause
}

func (e ending) encode() []byte {
	return encode("disconnect", fields{"session": viewOf(e.session), "cause": e.cause, "text": e.cause.Text()})
}
