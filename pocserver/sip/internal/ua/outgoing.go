package ua

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
)

// client is a request of ours that is under way.
type client struct {
	request *sip.Request
	flow    Flow
	first   bool // it was sent outside a dialog
	tx      *sip.ClientTx
	started chan struct{}
	// provisional keeps their order, which the transaction does not: an
	// unconfirmed 183 often comes just before the 200.
	provisional chan *Message
}

func clientKey(m sip.Message) string {
	return m.Via().Params.GetOr("branch", "") + " " + string(m.CSeq().MethodName)
}

func (a *Agent) receiveResponse(r *sip.Response, flow Flow) (known bool) {
	a.mu.Lock()
	c := a.clients[clientKey(r)]
	a.mu.Unlock()
	if c == nil || r.To() == nil {
		return false
	}
	m := responseOf(r, flow)
	if a.trace(m); r.IsProvisional() {
		select {
		case c.provisional <- m:
		default:
		}
	}
	a.Go(func() {
		<-c.started
		c.tx.Receive(r)
	})
	return true
}

func responseOf(r *sip.Response, flow Flow) *Message {
	m := messageOf(r, r.Headers(), flow)
	m.Status = r.StatusCode
	return m
}

func (a *Agent) start(request *sip.Request, flow Flow) (*client, error) {
	key := clientKey(request)
	c := &client{request: request, flow: flow, started: make(chan struct{}), provisional: make(chan *Message, 8)}
	c.tx = sip.NewClientTx(key, request, path{a, flow}, quiet)
	c.tx.OnTerminate(func(string, error) {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.clients, key)
	})
	a.mu.Lock()
	a.clients[key] = c
	a.mu.Unlock()
	defer close(c.started)
	if err := c.tx.Init(); err != nil {
		c.tx.Terminate()
		return nil, fmt.Errorf("%w: %w", ErrNoResponse, err)
	}
	return c, nil
}

// wait returns the final response. If ctx ends first, the transaction goes on.
func (c *client) wait(ctx context.Context, provisional func(*Message)) (*Message, error) {
	for {
		select {
		case m := <-c.provisional:
			provisional(m)
		case r := <-c.tx.Responses():
			if r.IsProvisional() {
				continue
			}
			for len(c.provisional) > 0 {
				provisional(<-c.provisional)
			}
			return responseOf(r, c.flow), nil
		case <-c.tx.Done():
			return nil, ErrNoResponse
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// build makes a request in the dialog (RFC 3261 section 12.2.1.1). With cseq 0 it gets the next number.
func (d *Dialog) build(m *Message, cseq uint32) (*sip.Request, Flow, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if cseq == 0 {
		d.cseq++
		cseq = d.cseq
	}
	target, routes := d.target, d.routes
	if len(routes) > 0 {
		if next := header.ParseAddress(routes[0]).URI; !next.Params.Has("lr") { // a strict router
			target, routes = next.Raw, append(slices.Clone(routes[1:]), "<"+target+">")
		}
	}
	var uri sip.Uri
	if err := sip.ParseUri(target, &uri); err != nil || strings.ContainsAny(target, " \t\r\n") {
		return nil, Flow{}, fmt.Errorf("%w: the peer's address %.80q is not a URI", ErrNoResponse, target)
	}
	a, request := d.agent, sip.NewRequest(sip.RequestMethod(m.Method), uri)
	via := &sip.ViaHeader{ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: d.flow.Transport,
		Host: a.LocalIP(d.flow).String(), Port: int(a.Addr(d.flow.Transport).Port())}
	via.Params.Add("branch", sip.GenerateBranch())
	via.Params.Add("rport", "")
	request.SetTransport(d.flow.Transport)
	request.AppendHeader(via)
	request.AppendHeader(&sip.CSeqHeader{SeqNo: cseq, MethodName: request.Method})
	all := Request(m.Method, "Route", strings.Join(routes, ", "), "Max-Forwards", "70",
		"From", d.local, "To", d.remote, "Call-ID", d.id.callID, "User-Agent", a.Product)
	all.fields, all.Body, m.URI = append(all.fields, m.fields...), m.Body, target
	all.fill(request)
	return request, d.flow, nil
}

func (d *Dialog) start(m *Message) (*client, error) {
	d.order.Lock()
	defer d.order.Unlock()
	d.mu.Lock()
	first := d.remoteTag == ""
	d.mu.Unlock()
	request, flow, err := d.build(m, 0)
	if err != nil {
		return nil, err
	}
	c, err := d.agent.start(request, flow)
	if err == nil {
		c.first = first
	}
	return c, err
}

// authorized returns m with the answer to a challenge, or nil if there is none to give.
func (d *Dialog) authorized(m, response *Message) *Message {
	if d.Authorize == nil || response == nil || response.Status != 401 && response.Status != 407 {
		return nil
	}
	name, value := d.Authorize(m, response)
	if value == "" || m.Get(name) != "" {
		return nil
	}
	return (&Message{Method: m.Method, Body: m.Body, fields: slices.Clone(m.fields)}).With(name, value)
}

// Pending is a request that Send has sent, or has failed to send.
type Pending struct {
	dialog  *Dialog
	request *Message
	client  *client
	err     error
}

// Send sends a request other than INVITE now. The caller must call Wait on the result.
func (d *Dialog) Send(m *Message) *Pending {
	c, err := d.start(m)
	return &Pending{dialog: d, request: m, client: c, err: err}
}

// Wait returns the final response. If that is a challenge that the dialog can answer, it sends the request again.
func (p *Pending) Wait(ctx context.Context) (*Message, error) {
	if p.err != nil {
		return nil, p.err
	}
	d, c := p.dialog, p.client
	response, err := c.wait(ctx, func(*Message) {})
	if err != nil {
		c.tx.Terminate()
		return nil, err
	}
	if again := d.authorized(p.request, response); again != nil {
		return d.Do(ctx, again)
	}
	if response.OK() && setsTarget(p.request.Method, c.first) {
		d.learn(response, c.first)
	}
	return response, nil
}

// setsTarget reports whether the 2xx to a request other than INVITE says where the dialog's later requests go.
func setsTarget(method string, first bool) bool {
	switch method {
	case "SUBSCRIBE", "UPDATE":
		return true
	case "REFER":
		return first
	}
	return false
}

// Do sends a request other than INVITE, and returns the final response.
func (d *Dialog) Do(ctx context.Context, m *Message) (*Message, error) { return d.Send(m).Wait(ctx) }

// Invite sends an INVITE and returns its final response, having sent PRACK and
// ACK. If ctx ends first it returns at once, and sees to the CANCEL by itself.
func (d *Dialog) Invite(ctx context.Context, m *Message, provisional func(*Message)) (*Message, error) {
	c, err := d.start(m)
	if err != nil {
		return nil, err
	}
	proceeding, lastRSeq := false, 0
	response, err := c.wait(ctx, func(p *Message) {
		proceeding = true
		if rseq := p.Number("RSeq", 0); p.Lists("Require", "100rel") && rseq > lastRSeq {
			lastRSeq = rseq
			d.learn(p, c.first)
			prack := d.Send(Request("PRACK", "RAck", fmt.Sprint(rseq, " ", p.Get("CSeq"))))
			d.agent.Go(func() { _, _ = prack.Wait(d.ctx) }) // the final response tells more
		}
		if provisional != nil {
			provisional(p)
		}
	})
	if ctx.Err() != nil && err != nil {
		d.agent.Go(func() { d.abandon(c, proceeding) })
	} else if response.OK() {
		d.acknowledge(c, response)
	} else if again := d.authorized(m, response); again != nil {
		return d.Invite(ctx, again, provisional)
	}
	return response, err
}

func (d *Dialog) acknowledge(c *client, response *Message) {
	d.learn(response, c.first)
	ack, flow, err := d.build(Request("ACK"), c.request.CSeq().SeqNo)
	if err != nil {
		return
	}
	send := func(*sip.Response) { _ = path{d.agent, flow}.WriteMsg(ack) } // if it is lost, the 2xx comes again
	c.tx.OnRetransmission(send)
	send(nil)
}

// abandon cancels an INVITE, which must wait for a provisional response. A 2xx
// that crosses the CANCEL has made a call, so that is hung up.
func (d *Dialog) abandon(c *client, proceeding bool) {
	ctx, stop := context.WithTimeout(d.agent.ctx, 64*sip.T1+time.Second)
	defer stop()
	cancelled := false
	cancel := func(*Message) {
		if !cancelled {
			cancelled = true
			d.agent.Go(func() { d.agent.sendCancel(c) })
		}
	}
	if proceeding {
		cancel(nil)
	}
	response, err := c.wait(ctx, cancel)
	if err != nil {
		c.tx.Terminate()
	} else if response.OK() {
		if d.acknowledge(c, response); c.first {
			_, _ = d.Do(ctx, Request("BYE")) // there is nothing left to do about a failure
		}
	}
}

func (a *Agent) sendCancel(invite *client) {
	request := sip.NewRequest(sip.CANCEL, invite.request.Recipient)
	request.SetTransport(invite.flow.Transport)
	for _, name := range []string{"Via", "Route", "Max-Forwards", "From", "To", "Call-ID"} {
		sip.CopyHeaders(name, invite.request, request)
	}
	request.AppendHeader(&sip.CSeqHeader{SeqNo: invite.request.CSeq().SeqNo, MethodName: sip.CANCEL})
	request.SetBody(nil)
	if c, err := a.start(request, invite.flow); err == nil {
		_, _ = c.wait(a.ctx, func(*Message) {}) // the INVITE's own response is what counts
	}
}
