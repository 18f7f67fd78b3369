package sip

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	// reofferWait is how long a peer may think about an offer in mid-call.
	reofferWait = 32 * time.Second
	// After glare we wait for a random time up to glareBackoff, and try glareTries times in all.
	glareBackoff = 2 * time.Second
	glareTries   = 4
)

// prepareOffer returns an INVITE or UPDATE, and the lines that it is to offer.
// It is called for each try, with a copy of the lines that are in use by then.
type prepareOffer func(current lines) (request *ua.Message, offer lines)

// offerStreams offers the peer a session's changed streams.
func (c *call) offerStreams(session pocserver.Session, streams []pocserver.Stream) {
	prepare := func(current lines) (*ua.Message, lines) {
		offer := current.withStreams(streams)
		if c.allowsUpdate() && !offer.addsTo(current) {
			return ua.Request("UPDATE"), offer
		}
		return ua.Request("INVITE"), offer
	}
	// If the peer refuses, the old terms hold, and the session keeps the changed streams from it.
	_, _ = c.reoffer(c.dialog.Context(), session, prepare, nil)
}

// reoffer makes an offer in mid-call, and returns the final response. It tries
// again after glare (RFC 3261 section 14.1). onProvisional may be nil.
func (c *call) reoffer(
	ctx context.Context, session pocserver.Session, prepare prepareOffer, onProvisional func(*ua.Message),
) (response *ua.Message, err error) {
	ctx, cancel := context.WithTimeout(ctx, reofferWait)
	defer cancel()
	for range glareTries {
		response, err = c.offerOnce(ctx, session, prepare, onProvisional)
		if err != nil {
			return response, err
		}
		if response.Status != 491 {
			break
		}
		if !sleep(ctx, rand.N(glareBackoff)) {
			return nil, ctx.Err()
		}
	}
	if response.Status == 481 { // the peer knows of no such call
		c.drop(pocserver.CauseLostContact)
	}
	return response, nil
}

func (c *call) offerOnce(
	ctx context.Context, session pocserver.Session, prepare prepareOffer, onProvisional func(*ua.Message),
) (response *ua.Message, err error) {
	if err := c.owner.beginOffer(ctx); err != nil {
		return nil, err
	}
	defer c.owner.endOffer()
	current := c.media.currentLines()
	if len(current) == 0 {
		return nil, pocserver.ErrUnavailable // the call has ended
	}
	request, offer := prepare(slices.Clone(current))
	if err := c.openPorts(offer); err != nil {
		return nil, err
	}
	defer c.media.closeUnusedPorts(offer)

	withPriority(c.withOwnHeaders(request), session).WithBody(body.Join(c.sdpBody(offer, session)))
	if request.Method == "INVITE" {
		response, err = c.dialog.Invite(ctx, request, onProvisional)
	} else {
		response, err = c.dialog.Do(ctx, request)
	}
	if !response.OK() {
		return response, err
	}
	c.noteResponse(response)
	return response, c.takeAnswer(offer, response)
}
