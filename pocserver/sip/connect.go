package sip

import (
	"context"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// This file has the TBCP Connect and Disconnect, which take a Pre-established
// Session into a session and out of it.

// Timers T15 and T16 say how Connect and Disconnect are repeated.
const (
	signalInterval = time.Second
	signalTries    = 4
)

var sessionTypes = map[pocserver.Kind]tbcp.SessionType{
	pocserver.OneToOne:    tbcp.SessionOneToOne,
	pocserver.AdHoc:       tbcp.SessionAdHoc,
	pocserver.Chat:        tbcp.SessionChat,
	pocserver.Prearranged: tbcp.SessionPrearranged,
	pocserver.Dispatch:    tbcp.SessionPrearranged,
}

// signal is a Connect or Disconnect that has been sent.
type signal struct {
	message tbcp.Message
	acks    chan tbcp.Ack // gets its Ack, or is closed if a later signal takes its place
}

// connect invites the client into a session, and waits for its answer.
func (pre *preestablished) connect(ctx context.Context, session pocserver.Session, from pocserver.Identity) error {
	sent := pre.sendSignal(pre.connectMessage(session, from))
	ack, acked := pre.awaitAck(ctx, sent)
	switch {
	case !acked && ctx.Err() != nil:
		pre.disconnect(func() {}) // the Connect may have arrived
		return ctx.Err()
	case !acked:
		return pocserver.ErrUnavailable
	case ack.Reason == tbcp.AckBusy:
		return pocserver.ErrBusy
	case ack.Reason != tbcp.AckAccepted:
		return pocserver.ErrDeclined
	}
	pre.setConnected(session.ID)
	return nil
}

func (pre *preestablished) setConnected(sessionID string) {
	pre.mu.Lock()
	defer pre.mu.Unlock()
	pre.connected = sessionID
}

func (pre *preestablished) connectMessage(session pocserver.Session, from pocserver.Identity) tbcp.Connect {
	s := pre.call.server
	flow, _ := pre.call.dialog.Flow()
	m := tbcp.Connect{
		InviterURI:  from.Address,
		InviterName: from.Name,
		SessionURI:  s.sessionURI(session, flow),
		SessionType: sessionTypes[session.Kind],
	}
	if session.Group != "" {
		m.GroupName, m.GroupURI = session.GroupName, s.addressOf(session.Group)
	}
	return m
}

// entered tells the client which session it is in, unless a Connect has already. It does not block.
func (pre *preestablished) entered(session pocserver.Session) {
	c := pre.call
	pre.mu.Lock()
	told := pre.connected == session.ID
	pre.mu.Unlock()
	if told {
		return
	}
	sent := pre.sendSignal(pre.connectMessage(session, session.Originator))
	c.server.agent.Go(func() { pre.awaitAck(c.dialog.Context(), sent) })
}

// disconnect takes the client out of its session, and leaves the dialog up. It
// does not block. It calls done when the client has acknowledged, or never will.
func (pre *preestablished) disconnect(done func()) {
	c := pre.call
	pre.setConnected("")
	sent := pre.sendSignal(tbcp.Disconnect{})
	c.server.agent.Go(func() {
		pre.awaitAck(c.dialog.Context(), sent)
		done()
	})
}

// sendSignal sends a Connect or Disconnect once, and ends the repeats of the one before it.
func (pre *preestablished) sendSignal(m tbcp.Message) *signal {
	sent := &signal{message: m, acks: make(chan tbcp.Ack, 1)}
	pre.mu.Lock()
	if pre.pending != nil {
		close(pre.pending.acks)
	}
	pre.pending = sent
	pre.mu.Unlock()
	pre.call.media.sendTBCP(pocserver.SpeechFloor, m)
	return sent
}

// awaitAck repeats a signal until it is acknowledged, replaced, or out of tries.
func (pre *preestablished) awaitAck(ctx context.Context, sent *signal) (ack tbcp.Ack, acked bool) {
	for try := 1; ; try++ {
		select {
		case ack, acked = <-sent.acks:
			return ack, acked
		case <-ctx.Done():
			return tbcp.Ack{}, false
		case <-time.After(signalInterval):
		}
		if try == signalTries {
			return tbcp.Ack{}, false
		}
		pre.call.media.sendTBCP(pocserver.SpeechFloor, sent.message)
	}
}

// acknowledged takes the client's Ack.
func (pre *preestablished) acknowledged(ack tbcp.Ack) {
	pre.mu.Lock()
	defer pre.mu.Unlock()
	if pre.pending != nil && pre.pending.message.Subtype() == ack.Of {
		pre.pending.acks <- ack
		pre.pending = nil
	}
}
