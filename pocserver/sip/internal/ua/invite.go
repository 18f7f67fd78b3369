package ua

import (
	"context"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Invite sends an INVITE and returns its final response, having sent any PRACK
// and the ACK. If ctx ends first it returns at once, and sees to the CANCEL by
// itself. onProvisional may be nil.
func (d *Dialog) Invite(ctx context.Context, m *Message, onProvisional func(*Message)) (*Message, error) {
	c, err := d.startTx(m)
	if err != nil {
		return nil, err
	}
	hadProvisional, lastRSeq := false, 0
	response, err := c.wait(ctx, func(provisional *Message) {
		hadProvisional = true
		rseq := provisional.Number("RSeq", 0)
		if provisional.Lists("Require", "100rel") && rseq > lastRSeq {
			lastRSeq = rseq
			d.sendPRACK(c, provisional, rseq)
		}
		if onProvisional != nil {
			onProvisional(provisional)
		}
	})
	if err != nil {
		if ctx.Err() != nil {
			d.agent.Go(func() { d.abandon(c, hadProvisional) })
		}
		return nil, err
	}
	if again := d.withCredentials(m, response); again != nil {
		return d.Invite(ctx, again, onProvisional)
	}
	if response.OK() {
		d.sendACK(c, response)
	}
	return response, nil
}

// sendPRACK acknowledges a reliable provisional response (RFC 3262).
func (d *Dialog) sendPRACK(invite *clientTx, provisional *Message, rseq int) {
	d.noteResponse(provisional, invite.first)
	prack := d.Send(Request("PRACK", "RAck", fmt.Sprint(rseq, " ", provisional.Get("CSeq"))))
	d.agent.Go(func() { _, _ = prack.Wait(d.ctx) }) // the INVITE's own response is what counts
}

// sendACK acknowledges a 2xx, and each repeat of it.
func (d *Dialog) sendACK(invite *clientTx, response *Message) {
	d.noteResponse(response, invite.first)
	ack, flow, err := d.buildRequest(Request("ACK"), invite.request.CSeq().SeqNo)
	if err != nil {
		return // the 2xx gave an address that cannot be used, so the peer gets no ACK and ends the call
	}
	send := func() { _ = d.agent.writerFor(flow).WriteMsg(ack) } // if it is lost, the 2xx comes again
	invite.tx.OnRetransmission(func(*sip.Response) { send() })
	send()
}

// abandon cancels an INVITE. The CANCEL must wait for a provisional response.
// A 2xx that crosses the CANCEL has made a call, so that call is hung up.
func (d *Dialog) abandon(invite *clientTx, hadProvisional bool) {
	ctx, stop := context.WithTimeout(d.agent.ctx, 64*sip.T1+time.Second) // just longer than a transaction
	defer stop()
	cancelled := false
	cancelOnce := func() {
		if !cancelled {
			cancelled = true
			d.agent.Go(func() { d.agent.sendCANCEL(invite) })
		}
	}
	if hadProvisional {
		cancelOnce()
	}
	response, err := invite.wait(ctx, func(*Message) { cancelOnce() })
	if err != nil {
		invite.tx.Terminate()
		return
	}
	if !response.OK() {
		return
	}
	d.sendACK(invite, response)
	if invite.first {
		_, _ = d.Do(ctx, Request("BYE")) // there is nothing left to do about a failure
	}
}

func (a *Agent) sendCANCEL(invite *clientTx) {
	request := sip.NewRequest(sip.CANCEL, invite.request.Recipient)
	request.SetTransport(invite.flow.Transport)
	for _, name := range []string{"Via", "Route", "Max-Forwards", "From", "To", "Call-ID"} {
		sip.CopyHeaders(name, invite.request, request)
	}
	request.AppendHeader(&sip.CSeqHeader{SeqNo: invite.request.CSeq().SeqNo, MethodName: sip.CANCEL})
	request.SetBody(nil)
	if c, err := a.startTx(request, invite.flow); err == nil {
		_, _ = c.wait(a.ctx, ignoreProvisional) // the INVITE's own response is what counts
	}
}
