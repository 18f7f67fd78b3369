package sip

import (
	"context"
	"crypto/rand"
	"strings"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const (
	// T15 and T16: how Connect and Disconnect are repeated.
	signalInterval = time.Second
	signalTries    = 4
	idleProbe      = 30 * time.Second
)

var sessionTypes = map[pocserver.Kind]tbcp.SessionType{
	pocserver.OneToOne: tbcp.SessionOneToOne, pocserver.AdHoc: tbcp.SessionAdHoc, pocserver.Chat: tbcp.SessionChat,
	pocserver.Prearranged: tbcp.SessionPrearranged, pocserver.Dispatch: tbcp.SessionPrearranged,
}

// preestablished is a Pre-established Session: a call that stays up between
// sessions, which it enters and leaves by TBCP. It is a pocserver.Endpoint.
type preestablished struct {
	call                  *call
	anonymous, dispatcher bool

	mu        sync.Mutex
	pending   *signal
	connected string // the session that the client has been told of
}

// signal is a Connect or Disconnect that awaits its Ack.
type signal struct {
	subtype tbcp.Subtype
	acks    chan tbcp.Ack // closed if another takes its place
}

func (c *call) preestablish(in *ua.Incoming, b bodies, ls lines, terms pocserver.Terms) error {
	if ls.speech() == nil || ls.floor(pocserver.SpeechFloor) == nil {
		return pocserver.ErrNoMedia
	}
	s := c.server
	c.mu.Lock()
	c.preestablished = &preestablished{call: c, anonymous: terms.Anonymous, dispatcher: terms.Dispatcher}
	c.mu.Unlock()
	terms.Streams = nil
	ls.applyAgreed(terms)
	c.setContact(focusContact(s.agent.URI("p-"+strings.ToLower(rand.Text()), in.Flow)))
	if err := c.accept(in, ua.Response(200), ls, pocserver.Session{}, b.sdp == nil); err != nil {
		return err
	}
	s.agent.Go(c.preestablished.serve)
	return nil
}

// serve keeps the client on call for as long as it answers.
func (pre *preestablished) serve() {
	c := pre.call
	c.server.core.Attach(c.user, pre)
	defer c.server.core.Detach(c.user, pre, pocserver.Offline)
	for tick := time.Tick(idleProbe); ; {
		select {
		case <-c.dialog.Context().Done():
			return
		case <-tick:
			if c.participant() == nil && !c.ping(idleProbe) { // inside a session, that does the watching
				c.drop(pocserver.CauseLostContact)
			}
		}
	}
}

func (pre *preestablished) terms() pocserver.Terms {
	terms := pre.call.currentLines().terms()
	terms.Anonymous, terms.Dispatcher, terms.Streams = pre.anonymous, pre.dispatcher, nil
	return terms
}

// Invite connects the client by TBCP, or asks first by re-INVITE if it answers by hand.
func (pre *preestablished) Invite(ctx context.Context, inv pocserver.Invitation) (answer pocserver.Answer, err error) {
	c := pre.call
	settings := c.server.settingsOf(c.user)
	if settings.Barred || c.currentLines() == nil {
		return answer, pocserver.ErrUnavailable
	}
	l := c.newLeg()
	if l == nil {
		return answer, pocserver.ErrBusy
	}
	answer = pocserver.Answer{Leg: l, Terms: pre.terms()}
	if settings.ManualAnswer {
		var response *ua.Message
		privacy := privacyWatch{progress: inv.Progress}
		response, err = c.reoffer(ctx, inv.Session, func(current lines) (*ua.Message, lines) { return c.server.invitation(inv, true), current }, privacy.note)
		if privacy.note(response); err != nil || !response.OK() {
			err = errorFrom(response, err)
		} else {
			answer.Terms = pre.terms()
			answer.Terms.Anonymous = pre.anonymous || privacy.wanted
		}
	} else {
		err = pre.connect(ctx, inv.Session, inv.From)
	}
	if err != nil {
		l.detach()
	}
	return answer, err
}

func (pre *preestablished) connect(ctx context.Context, session pocserver.Session, from pocserver.Identity) error {
	switch ack, ok := pre.signal(pre.connectTo(session, from))(ctx); {
	case ctx.Err() != nil && !ok:
		pre.disconnect(func() {}) // the Connect may have arrived
		return ctx.Err()
	case !ok:
		return pocserver.ErrUnavailable
	case ack.Reason == tbcp.AckBusy:
		return pocserver.ErrBusy
	case ack.Reason != tbcp.AckAccepted:
		return pocserver.ErrDeclined
	}
	pre.mu.Lock()
	defer pre.mu.Unlock()
	pre.connected = session.ID
	return nil
}

func (pre *preestablished) connectTo(session pocserver.Session, from pocserver.Identity) tbcp.Connect {
	s := pre.call.server
	flow, _ := pre.call.dialog.Flow()
	m := tbcp.Connect{InviterURI: from.Address, InviterName: from.Name, SessionURI: s.sessionURI(session, flow), SessionType: sessionTypes[session.Kind]}
	if session.Group != "" {
		m.GroupName, m.GroupURI = session.GroupName, s.addressOf(session.Group)
	}
	return m
}

// entered tells the client which session it is in, if no Connect has yet.
func (pre *preestablished) entered(p *pocserver.Participant) {
	pre.mu.Lock()
	told := pre.connected == p.Session.ID
	pre.mu.Unlock()
	if !told {
		wait := pre.signal(pre.connectTo(p.Session, p.Session.Originator))
		pre.call.server.agent.Go(func() { wait(pre.call.dialog.Context()) })
	}
}

// disconnect takes the client out of a session, and leaves the dialog up.
func (pre *preestablished) disconnect(done func()) {
	c := pre.call
	pre.mu.Lock()
	pre.connected = ""
	pre.mu.Unlock()
	wait := pre.signal(tbcp.Disconnect{})
	c.server.agent.Go(func() {
		wait(c.dialog.Context())
		done()
	})
}

// signal sends a message now. The function it returns repeats it until it is acknowledged.
func (pre *preestablished) signal(m tbcp.Message) func(context.Context) (tbcp.Ack, bool) {
	mine := &signal{m.Subtype(), make(chan tbcp.Ack, 1)}
	pre.mu.Lock()
	if pre.pending != nil {
		close(pre.pending.acks)
	}
	pre.pending = mine
	pre.mu.Unlock()
	pre.call.sendTBCP(pocserver.SpeechFloor, m)
	return func(ctx context.Context) (tbcp.Ack, bool) {
		for try := 1; ; try++ {
			select {
			case ack, ok := <-mine.acks:
				return ack, ok
			case <-ctx.Done():
				return tbcp.Ack{}, false
			case <-time.After(signalInterval):
			}
			if try == signalTries {
				return tbcp.Ack{}, false
			}
			pre.call.sendTBCP(pocserver.SpeechFloor, m)
		}
	}
}

func (pre *preestablished) acknowledged(ack tbcp.Ack) {
	pre.mu.Lock()
	defer pre.mu.Unlock()
	if pre.pending != nil && pre.pending.subtype == ack.Of {
		pre.pending.acks <- ack
		pre.pending = nil
	}
}
