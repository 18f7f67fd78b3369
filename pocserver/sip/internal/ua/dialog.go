package ua

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"

	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
)

type dialogID struct{ callID, localTag string }

// Dialog is a SIP dialog, or the makings of one until a response confirms it.
// It is safe for concurrent use. Close it when it is over.
type Dialog struct {
	// Authorize, if set, returns the header name and value that answer a
	// challenge. Set it before the first request.
	Authorize func(request, challenge *Message) (name, value string)

	agent  *Agent
	id     dialogID
	handle func(*Incoming)
	ctx    context.Context
	cancel context.CancelFunc
	order  sync.Mutex // held from numbering a request until it is sent

	mu            sync.Mutex
	local, remote string // From and To as we send them
	remoteTag     string
	target        string
	routes        []string
	flow          Flow
	cseq          uint32
	remoteCSeq    int
	acks          chan *Message
	ackFor        int
}

// Dial prepares a dialog of which we send the first request. handle gets the
// peer's requests, each on its own goroutine; it may be nil if there will be none.
func (a *Agent) Dial(flow Flow, target, from, to string, routes []string, handle func(*Incoming)) *Dialog {
	id := dialogID{rand.Text(), rand.Text()}
	return a.register(&Dialog{id: id, handle: handle, local: from + ";tag=" + id.localTag, remote: to, target: target, routes: routes, flow: flow})
}

// Dialog returns the dialog that a 2xx to this request makes.
func (in *Incoming) Dialog(handle func(*Incoming)) *Dialog {
	d := &Dialog{
		id: dialogID{in.Get("Call-ID"), in.tag}, handle: handle,
		local: in.Get("To") + ";tag=" + in.tag, remote: in.Get("From"), remoteTag: in.Address("From").Params["tag"],
		target: in.Address("From").URI.Raw, routes: in.List("Record-Route"), remoteCSeq: in.Number("CSeq", 0),
	}
	d.retarget(in.Message, in.Flow)
	return in.agent.register(d)
}

func (a *Agent) register(d *Dialog) *Dialog {
	d.agent = a
	d.ctx, d.cancel = context.WithCancel(a.ctx)
	if d.handle != nil {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.dialogs[d.id] = d
	}
	return d
}

// Close makes the peer's later requests get 481. Ours can still be sent.
func (d *Dialog) Close() {
	d.cancel()
	d.agent.mu.Lock()
	defer d.agent.mu.Unlock()
	delete(d.agent.dialogs, d.id)
}

// Context ends when the dialog is closed.
func (d *Dialog) Context() context.Context { return d.ctx }

// Flow returns the way to the peer, and whether a proxy is on it.
func (d *Dialog) Flow() (flow Flow, proxied bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.flow, len(d.routes) > 0
}

// retarget takes the peer's Contact (RFC 3261 section 12.2). It needs d.mu held.
func (d *Dialog) retarget(m *Message, flow Flow) {
	if contact := m.Address("Contact").URI; contact.IsSIP() {
		d.target = contact.Raw
	}
	nextHop := header.ParseURI(d.target)
	if len(d.routes) > 0 {
		nextHop = header.ParseAddress(d.routes[0]).URI
	}
	d.flow = flow.Towards(nextHop)
}

// isWith reports whether a request is from the peer of this dialog, which may be nil.
func (d *Dialog) isWith(m *Message) bool {
	if d == nil {
		return false
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.remoteTag == "" || d.remoteTag == m.Address("From").Params["tag"]
}

// admit takes note of a request in the dialog. It returns a response if it is refused.
func (d *Dialog) admit(m *Message) *Message {
	d.mu.Lock()
	defer d.mu.Unlock()
	cseq := m.Number("CSeq", 0)
	// A BYE that was overtaken is still meant, and refusing it would leave a dead call standing.
	if cseq < d.remoteCSeq && m.Method != "BYE" {
		return Response(500, "Retry-After", "0")
	}
	if d.remoteCSeq = cseq; m.Method == "INVITE" || m.Method == "UPDATE" {
		d.retarget(m, m.Flow)
	}
	return nil
}

// learn takes the dialog's state from a 2xx, or from a reliable provisional response.
func (d *Dialog) learn(response *Message, first bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if first {
		d.remote, d.remoteTag, d.routes = response.Get("To"), response.Address("To").Params["tag"], response.List("Record-Route")
		slices.Reverse(d.routes)
	}
	d.retarget(response, d.flow)
}
