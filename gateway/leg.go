package gateway

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// leg is a page's place in one session. The exported methods implement
// pocserver.Leg; all else runs on the client's goroutine.
type leg struct {
	client      *client
	slot        int
	session     pocserver.Session
	participant *pocserver.Participant
	floor       tbcp.Message // the latest Idle or Taken
	key         key
}

// missedEnd is a disconnect kept for the page's next socket, as the one it was
// sent on may have been dead.
type missedEnd struct {
	session string
	at      time.Time
	message []byte
}

func (c *client) newLeg() (*leg, error) {
	slot := slices.Index(c.slots[:], nil)
	if slot < 0 {
		return nil, errTooManyCalls
	}
	c.slots[slot] = &leg{client: c, slot: slot}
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
		p.Hearing(l.client.hearing)
		l.announce()
	})
}

func (l *leg) TBCP(m tbcp.Message) { l.client.post(func() { l.receive(m) }) }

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
		if current := c.legs[l.session.ID]; current != nil && current != l {
			return // an answer was turned away; the page's older leg goes on
		}
		delete(c.legs, l.session.ID)
		message := encode("disconnect", fields{"session": viewOf(l.session), "cause": cause, "text": cause.Text()})
		c.missed = append(c.missed[max(len(c.missed)+1-peer.MaxSlots, 0):], missedEnd{l.session.ID, time.Now(), message})
		if c.socket != nil {
			c.socket.send(message)
			c.gateway.rosters.unwatchSession(c.socket, l.session.ID)
		}
	})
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
	switch m := m.(type) {
	case tbcp.Idle:
		l.client.send("idle", fields{"session": l.session.ID})
	case tbcp.Taken:
		l.client.send("taken", fields{"session": l.session.ID, "address": m.URI, "name": m.Name, "participants": m.Participants.N})
	}
}
