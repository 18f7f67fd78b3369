package sip

import (
	"fmt"
	"sync/atomic"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// This file has the steps that all exchanges of offer and answer share. They
// run during the first INVITE, or between owner.beginOffer and owner.endOffer.

// openPorts gives a port to each line that lacks one. The caller must then pass
// the lines to useLines or to callMedia.closeUnusedPorts.
func (c *call) openPorts(ls lines) error {
	for i, l := range ls {
		if l.use == declined || l.port != nil {
			continue
		}
		var self atomic.Pointer[port.Port] // the port starts to read before Open returns it
		isRTP := l.use != floorControl
		opened, err := c.server.ports.Open(isRTP, func(packet []byte) { c.receive(self.Load(), packet) })
		if err != nil {
			c.media.closeUnusedPorts(ls)
			return fmt.Errorf("%w (%w)", pocserver.ErrOverloaded, err)
		}
		self.Store(opened)
		ls[i].port = opened
	}
	return nil
}

// useLines brings lines into use. Their ports must be open.
func (c *call) useLines(ls lines) error {
	flow, _ := c.dialog.Flow()
	return c.media.use(ls, flow.Addr.Addr())
}

// sdpBody returns our SDP for lines whose ports are open.
func (c *call) sdpBody(ls lines, session pocserver.Session) body.Part {
	flow, _ := c.dialog.Flow()
	return body.Part{Type: body.TypeSDP, Data: c.media.marshalSDP(ls, session, c.server.agent.LocalIP(flow))}
}

// acceptInvite sends the 2xx to an INVITE, and waits for the ACK. If the INVITE
// had an offer, the lines are our answer. If not, the lines are our offer, and
// the answer comes in the ACK.
func (c *call) acceptInvite(invite *incomingOffer, response *ua.Message, session pocserver.Session) error {
	ls, weOffer := invite.lines, invite.bodies.sdp == nil
	if err := c.openPorts(ls); err != nil {
		return err
	}
	defer c.media.closeUnusedPorts(ls)
	if !weOffer {
		if err := c.useLines(ls); err != nil {
			return err
		}
	}
	c.noteRequest(invite.Message, response)
	c.withOwnHeaders(response).WithBody(body.Join(c.sdpBody(ls, session)))
	ack, err := c.dialog.Accept(invite.Incoming, response, c.confirm)
	if err != nil {
		return err
	}
	if weOffer {
		if err := c.takeAnswer(ls, ack); err != nil {
			return err
		}
	}
	c.media.notePeerHasSDP()
	return nil
}

// incomingOffer is an INVITE or UPDATE that we are answering.
type incomingOffer struct {
	*ua.Incoming
	bodies bodies
	// lines are what the request's SDP asks for. If it has no SDP, they are what we will offer.
	lines lines
}

// takeAnswer brings into use what the SDP in a message leaves of our offer.
func (c *call) takeAnswer(offer lines, m *ua.Message) error {
	b, err := parseBodies(m)
	if err != nil || b.sdp == nil {
		return pocserver.ErrNoMedia
	}
	answered := offer.readAnswer(*b.sdp)
	if err := c.useLines(answered); err != nil {
		return err
	}
	if p := c.participant(); p != nil {
		p.Accept(answered.terms())
	}
	return nil
}
