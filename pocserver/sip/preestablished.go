package sip

import (
	"context"
	"crypto/rand"
	"strings"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// idleProbe is how often a client that is in no session is asked for a sign of life.
const idleProbe = 30 * time.Second

// preestablished is a Pre-established Session: a call that stays up between
// sessions, which it enters and leaves by TBCP. It is a pocserver.Endpoint.
type preestablished struct {
	call *call
	// What the client asked for in its INVITE, for every session.
	anonymous, dispatcher bool

	// A Leg's methods send Connect and Disconnect, and the Acks come from a port,
	// so like the rest of the TBCP state these have a lock.
	mu        sync.Mutex
	pending   *signal // the Connect or Disconnect that awaits its Ack
	connected string  // the ID of the session whose Connect the client has accepted
}

// preestablish answers an INVITE that asks for a Pre-established Session.
func (c *call) preestablish(invite *incomingOffer, terms pocserver.Terms) error {
	if !invite.lines.hasSpeechAndFloor() {
		return pocserver.ErrNoMedia
	}
	s := c.server
	c.preestablished = &preestablished{call: c, anonymous: terms.Anonymous, dispatcher: terms.Dispatcher}
	terms.Streams = nil
	invite.lines.applyAgreed(terms)
	c.setContact(focusContact(s.agent.URI("p-"+strings.ToLower(rand.Text()), invite.Flow)))
	if err := c.acceptInvite(invite, ua.Response(200), pocserver.Session{}); err != nil {
		return err
	}
	s.agent.Go(c.preestablished.serve)
	return nil
}

// serve lets sessions invite the client, for as long as the call lasts and the client answers probes.
func (pre *preestablished) serve() {
	c := pre.call
	c.server.core.Attach(c.user, pre)
	defer c.server.core.Detach(c.user, pre, pocserver.Offline)
	ticks := time.Tick(idleProbe)
	for {
		select {
		case <-c.dialog.Context().Done():
			return
		case <-ticks:
		}
		if c.participant() != nil {
			continue // the session does the probing
		}
		if !c.ping(idleProbe) {
			c.drop(pocserver.CauseLostContact)
		}
	}
}

// terms returns the terms on which the client enters a session.
func (pre *preestablished) terms() pocserver.Terms {
	terms := pre.call.media.currentLines().terms()
	terms.Anonymous = pre.anonymous
	terms.Dispatcher = pre.dispatcher
	terms.Streams = nil
	return terms
}

// Invite connects the client by TBCP. If its user answers by hand, it asks by re-INVITE instead.
func (pre *preestablished) Invite(ctx context.Context, inv pocserver.Invitation) (pocserver.Answer, error) {
	c := pre.call
	settings := c.server.settingsOf(c.user)
	if settings.Barred || c.media.isClosed() {
		return pocserver.Answer{}, pocserver.ErrUnavailable
	}
	leg := c.newLeg()
	if leg == nil {
		return pocserver.Answer{}, pocserver.ErrBusy
	}
	terms := pre.terms()
	var err error
	if settings.ManualAnswer {
		terms, err = pre.askUser(ctx, inv)
	} else {
		err = pre.connect(ctx, inv.Session, inv.From)
	}
	if err != nil {
		c.media.detach(leg)
		return pocserver.Answer{}, err
	}
	return pocserver.Answer{Leg: leg, Terms: terms}, nil
}

// askUser sends an invitation as a re-INVITE, and returns the terms on which it was accepted.
func (pre *preestablished) askUser(ctx context.Context, inv pocserver.Invitation) (pocserver.Terms, error) {
	c := pre.call
	prepare := func(current lines) (*ua.Message, lines) { return c.server.invitation(inv, true), current }
	privacy := privacyWatch{progress: inv.Progress}
	response, err := c.reoffer(ctx, inv.Session, prepare, privacy.note)
	privacy.note(response)
	if err != nil || !response.OK() {
		return pocserver.Terms{}, errorFrom(response, err)
	}
	terms := pre.terms()
	terms.Anonymous = pre.anonymous || privacy.wanted
	return terms, nil
}
