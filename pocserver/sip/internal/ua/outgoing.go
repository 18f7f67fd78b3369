package ua

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
)

// Pending is a request that Send has sent, or has failed to send.
type Pending struct {
	dialog  *Dialog
	request *Message
	tx      *clientTx
	err     error
}

// Send sends a request other than INVITE now. The caller must call Wait on the result.
func (d *Dialog) Send(m *Message) *Pending {
	c, err := d.startTx(m)
	return &Pending{dialog: d, request: m, tx: c, err: err}
}

// Wait returns the final response. If that is a challenge that the dialog can answer, it sends the request again.
func (p *Pending) Wait(ctx context.Context) (*Message, error) {
	if p.err != nil {
		return nil, p.err
	}
	d, c := p.dialog, p.tx
	response, err := c.wait(ctx, ignoreProvisional)
	if err != nil {
		c.tx.Terminate()
		return nil, err
	}
	if again := d.withCredentials(p.request, response); again != nil {
		return d.Do(ctx, again)
	}
	if response.OK() && setsTarget(p.request.Method, c.first) {
		d.noteResponse(response, c.first)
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

// startTx numbers a request and sends it.
func (d *Dialog) startTx(m *Message) (*clientTx, error) {
	d.sending.Lock()
	defer d.sending.Unlock()
	d.mu.Lock()
	first := d.remoteTag == ""
	d.localCSeq++
	cseq := d.localCSeq
	d.mu.Unlock()

	request, flow, err := d.buildRequest(m, cseq)
	if err != nil {
		return nil, err
	}
	c, err := d.agent.startTx(request, flow)
	if err != nil {
		return nil, err
	}
	c.first = first
	return c, nil
}

// buildRequest addresses a request in the dialog (RFC 3261 section 12.2.1.1). It also sets m.URI, for Authorize.
func (d *Dialog) buildRequest(m *Message, cseq uint32) (*sip.Request, Flow, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	target, routes := d.target, d.routes
	if len(routes) > 0 {
		nextHop := header.ParseAddress(routes[0]).URI
		if !nextHop.Params.Has("lr") { // a strict router wants its own address as the Request-URI
			routes = append(slices.Clone(routes[1:]), "<"+target+">")
			target = nextHop.Raw
		}
	}
	var uri sip.Uri
	if err := sip.ParseUri(target, &uri); err != nil || strings.ContainsAny(target, " \t\r\n") {
		return nil, Flow{}, fmt.Errorf("%w: the peer's address %.80q is not a URI", ErrNoResponse, target)
	}
	m.URI = target

	request := sip.NewRequest(sip.RequestMethod(m.Method), uri)
	request.SetTransport(d.flow.Transport)
	request.AppendHeader(d.agent.newVia(d.flow))
	request.AppendHeader(&sip.CSeqHeader{SeqNo: cseq, MethodName: request.Method})
	whole := Request(m.Method,
		"Route", strings.Join(routes, ", "),
		"Max-Forwards", "70",
		"From", d.from,
		"To", d.to,
		"Call-ID", d.id.callID,
		"User-Agent", d.agent.Product)
	whole.fields = append(whole.fields, m.fields...)
	whole.Body = m.Body
	whole.copyTo(request)
	return request, d.flow, nil
}

func (a *Agent) newVia(flow Flow) *sip.ViaHeader {
	via := &sip.ViaHeader{
		ProtocolName:    "SIP",
		ProtocolVersion: "2.0",
		Transport:       flow.Transport,
		Host:            a.LocalIP(flow).String(),
		Port:            int(a.Addr(flow.Transport).Port()),
	}
	via.Params.Add("branch", sip.GenerateBranch())
	via.Params.Add("rport", "")
	return via
}

// withCredentials returns a copy of a request that answers the challenge in its
// response. It returns nil if there is no challenge, or no answer to give.
func (d *Dialog) withCredentials(request, response *Message) *Message {
	challenged := response.Status == 401 || response.Status == 407
	if !challenged || d.Authorize == nil {
		return nil
	}
	name, value := d.Authorize(request, response)
	if value == "" {
		return nil
	}
	if request.Get(name) != "" {
		return nil // our credentials have been refused once already
	}
	again := &Message{Method: request.Method, Body: request.Body, fields: slices.Clone(request.fields)}
	return again.With(name, value)
}
