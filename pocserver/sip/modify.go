package sip

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// glareWait is how long the peer's offer waits for the exchange before it to
// end, as it may only have overtaken an ACK. After that it is refused as glare.
const glareWait = 250 * time.Millisecond

// modify takes the peer's re-INVITE or UPDATE (clause 7.2.2.5).
func (c *call) modify(in *ua.Incoming) {
	b, err := parseBodies(in.Message)
	if err != nil {
		in.Reply(c.server.errorResponse(err))
		return
	}
	if refusal := checkSessionInterval(in.Message); refusal != nil {
		in.Reply(refusal)
		return
	}
	if in.Method == "UPDATE" && b.sdp == nil { // it only refreshes the session timer
		response := ua.Response(200)
		c.noteRequest(in.Message, response)
		in.Reply(c.withOwnHeaders(response))
		return
	}

	ctx, cancel := context.WithTimeout(in.Context, glareWait)
	defer cancel()
	err = c.owner.beginOffer(ctx)
	if errors.Is(err, pocserver.ErrUnavailable) { // the dialog has ended
		in.Reply(ua.Response(481))
		return
	}
	if err != nil {
		in.Reply(ua.Response(491))
		return
	}
	defer c.owner.endOffer()
	if !c.owner.beginReply() {
		in.Reply(ua.Response(481))
		return
	}
	defer c.owner.endReply()

	err = c.answerModification(in, b)
	if errors.Is(err, ua.ErrNoResponse) { // the ACK never came
		c.drop(pocserver.CauseLostContact)
	} else if err != nil {
		in.Reply(c.server.errorResponse(err))
	}
}

// answerModification sends the 2xx to a re-INVITE or an UPDATE, or returns why it cannot.
func (c *call) answerModification(in *ua.Incoming, b bodies) error {
	session := c.session()
	request := &incomingOffer{Incoming: in, bodies: b, lines: slices.Clone(c.media.currentLines())}
	if b.sdp != nil {
		request.lines = request.lines.readOffer(*b.sdp, c.server.config.RequireSRTP)
		if err := c.agreeWithSession(request.lines); err != nil {
			return err
		}
	}
	if in.Method == "INVITE" {
		return c.acceptInvite(request, ua.Response(200), session)
	}
	return c.acceptUpdate(request, session)
}

// agreeWithSession puts the peer's new offer to the session, and cuts the lines down to what is agreed.
func (c *call) agreeWithSession(offered lines) error {
	p := c.participant()
	if offered.speech() == nil {
		if p == nil {
			return pocserver.ErrNoMedia // outside a session there is nothing but speech
		}
		if offered.hasUnusableAudio() {
			return pocserver.ErrNoMedia // the change has failed; the peer did not mean to go without speech
		}
	}
	if p == nil {
		terms := offered.terms()
		terms.Streams = nil
		offered.applyAgreed(terms)
		return nil
	}
	agreed, err := p.Modify(offered.terms())
	if err != nil {
		return err
	}
	offered.applyAgreed(agreed)
	return nil
}

// acceptUpdate sends the 2xx, with our answer, to an UPDATE that has an offer.
func (c *call) acceptUpdate(update *incomingOffer, session pocserver.Session) error {
	if err := c.openPorts(update.lines); err != nil {
		return err
	}
	if err := c.useLines(update.lines); err != nil {
		return err
	}
	response := ua.Response(200)
	c.noteRequest(update.Message, response)
	update.Reply(c.withOwnHeaders(response).WithBody(body.Join(c.sdpBody(update.lines, session))))
	c.media.notePeerHasSDP()
	return nil
}
