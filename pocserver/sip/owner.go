package sip

import (
	"context"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// dialogState is a call's signalling state. It is a local variable of owner.run,
// so only the owner's goroutine can read or change it.
type dialogState struct {
	contact      string // our Contact header
	allowsUpdate bool   // the peer takes UPDATE
	confirmed    bool   // a 2xx has made the dialog
	byeReceived  bool
	over         bool // our BYE is done with, or none was owed
	sessionTimer sessionTimer

	// What is under way. There is at most one of each at a time.
	offering    bool // an exchange of offer and answer; a second one would be glare
	replying    bool // a request whose response our BYE must not overtake
	probing     bool // an OPTIONS that asks for a sign of life
	restreaming bool // an offer of the session's changed streams
}

// owner is the goroutine that owns a call's dialogState. It decides whose turn
// it is to offer or to reply, runs the session timer, and sends the BYE.
//
// The owner never waits for the network or for a session. Whatever must wait
// runs on another goroutine, and reports back through do.
type owner struct {
	call *call

	// These have no buffer: a sender waits until the owner is ready for it.
	mailbox     chan func(*dialogState)
	offerStarts chan struct{}
	replyStarts chan struct{}

	// A Leg's methods send to these, and must never block. So each holds one
	// item, and has a rule for a second one.
	hangUps   chan pocserver.Cause        // gets one item in the call's life
	probes    chan *pocserver.Participant // the first is kept
	restreams chan restream               // the latest is kept

	// done is closed when the owner has ended. byeStatus may be read only after that.
	done      chan struct{}
	byeStatus int
}

// restream asks for a session's changed streams to be offered to the peer.
type restream struct {
	session pocserver.Session
	streams []pocserver.Stream
}

func newOwner(c *call) *owner {
	return &owner{
		call:        c,
		mailbox:     make(chan func(*dialogState)),
		offerStarts: make(chan struct{}),
		replyStarts: make(chan struct{}),
		hangUps:     make(chan pocserver.Cause, 1),
		probes:      make(chan *pocserver.Participant, 1),
		restreams:   make(chan restream, 1),
		done:        make(chan struct{}),
	}
}

// run is the owner's goroutine. It ends when the call is over or the server closes.
func (o *owner) run() {
	c := o.call
	state := &dialogState{offering: true, replying: true} // the first INVITE is under way
	defer func() {
		state.sessionTimer.stop()
		c.dialog.Close()
		close(o.done)
		c.server.removeCall(c)
	}()
	for !state.over {
		select {
		case step := <-o.mailbox:
			step(state)
		case <-unless(state.offering, o.offerStarts):
			state.offering = true
		case <-unless(state.replying, o.replyStarts):
			state.replying = true
		case cause := <-unless(state.replying, o.hangUps):
			o.sendBYE(state, cause)
		case p := <-o.probes:
			o.startProbe(state, p)
		case change := <-unless(state.restreaming, o.restreams):
			o.startRestream(state, change)
		case <-state.sessionTimer.fired():
			o.sessionTimerFired(state)
		case <-c.server.agent.Context().Done():
			return
		}
	}
}

// unless switches a case of a select off while a condition holds, since a nil channel is never ready.
func unless[T any](condition bool, channel <-chan T) <-chan T {
	if condition {
		return nil
	}
	return channel
}

// sendBYE ends the dialog. No BYE is owed if the dialog never came about, or if the peer ended it.
func (o *owner) sendBYE(state *dialogState, cause pocserver.Cause) {
	if !state.confirmed || state.byeReceived {
		state.over = true
		return
	}
	agent := o.call.server.agent
	agent.Go(func() {
		response, err := o.call.dialog.Do(agent.Context(), ua.Request("BYE", "Reason", reasonHeader(cause)))
		o.do(func(state *dialogState) {
			if err == nil {
				o.byeStatus = response.Status
			}
			state.over = true
		})
	})
}

func (o *owner) startProbe(state *dialogState, p *pocserver.Participant) {
	if state.probing {
		return
	}
	state.probing = true
	o.call.server.agent.Go(func() {
		defer o.do(func(state *dialogState) { state.probing = false })
		if o.call.ping(probeWait) {
			p.Alive()
		}
	})
}

func (o *owner) startRestream(state *dialogState, change restream) {
	state.restreaming = true
	o.call.server.agent.Go(func() {
		defer o.do(func(state *dialogState) { state.restreaming = false })
		o.call.offerStreams(change.session, change.streams)
	})
}

func (o *owner) sessionTimerFired(state *dialogState) {
	c := o.call
	if c.media.isClosed() {
		return // the call has been hung up
	}
	if state.sessionTimer.weRefresh {
		interval := state.sessionTimer.interval
		c.server.agent.Go(func() { c.refreshSession(interval) })
	} else {
		c.server.agent.Go(func() { c.drop(pocserver.CauseLostContact) })
	}
}

// The methods from here on are for other goroutines.

// do runs step on the owner's goroutine, and waits for it. step must not block.
// Once the owner has ended, do does nothing.
func (o *owner) do(step func(*dialogState)) {
	finished := make(chan struct{})
	message := func(state *dialogState) {
		defer close(finished)
		step(state)
	}
	select {
	case o.mailbox <- message:
		<-finished
	case <-o.call.dialog.Context().Done():
	}
}

// beginOffer waits until no other exchange of offer and answer is under way.
// Unless it fails, the caller must call endOffer. It returns
// pocserver.ErrUnavailable if the dialog has ended.
func (o *owner) beginOffer(ctx context.Context) error {
	select {
	case o.offerStarts <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-o.call.dialog.Context().Done():
		return pocserver.ErrUnavailable
	}
}

func (o *owner) endOffer() {
	o.do(func(state *dialogState) { state.offering = false })
}

// beginReply waits until no other request is being answered. It then holds back
// our BYE until endReply. It reports false if the dialog has ended.
func (o *owner) beginReply() bool {
	select {
	case o.replyStarts <- struct{}{}:
		return true
	case <-o.call.dialog.Context().Done():
		return false
	}
}

func (o *owner) endReply() {
	o.do(func(state *dialogState) { state.replying = false })
}

// endFirstInvite lets other offers, other replies and our BYE go ahead.
func (o *owner) endFirstInvite() {
	o.do(func(state *dialogState) {
		state.offering = false
		state.replying = false
	})
}

// requestHangUp does not block, since call.hangUp calls it only once.
func (o *owner) requestHangUp(cause pocserver.Cause) { o.hangUps <- cause }

// requestProbe does not block.
func (o *owner) requestProbe(p *pocserver.Participant) {
	select {
	case o.probes <- p:
	default:
	}
}

// requestRestream does not block. It replaces a change that is still waiting to be offered.
func (o *owner) requestRestream(change restream) {
	for {
		select {
		case o.restreams <- change:
			return
		case <-o.restreams:
		}
	}
}

// finalBYEStatus returns the status that our BYE was answered with. It returns 0
// if the call is still up, or if no BYE of ours was answered.
func (o *owner) finalBYEStatus() int {
	select {
	case <-o.done:
		return o.byeStatus
	default:
		return 0
	}
}
