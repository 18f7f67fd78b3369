package ua

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"

	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
)

type dialogID struct{ callID, localTag string }

// Dialog addresses and numbers the requests between us and one peer (RFC 3261
// section 12). It exists from before the response that confirms it. Close it when it is over.
//
// It knows nothing of what the dialog is for: offers, timers and the BYE belong
// to its user. It is safe for concurrent use. It has locks and no goroutine,
// because the goroutine that reads a socket must check each request without waiting.
type Dialog struct {
	// Authorize, if set, returns the header name and value that answer a
	// challenge. Set it before the first request.
	Authorize func(request, challenge *Message) (name, value string)

	agent  *Agent
	id     dialogID
	handle func(*Incoming)
	ctx    context.Context
	cancel context.CancelFunc

	// sending is held from numbering a request until it is sent, so that requests
	// leave in order. It guards no field. It is not mu, since sending may wait for a TCP connection.
	sending sync.Mutex

	mu         sync.Mutex
	from, to   string // the headers of our requests
	remoteTag  string // empty until a response to our first request gives it
	target     string // the Request-URI of our requests
	routes     []string
	flow       Flow
	localCSeq  uint32
	remoteCSeq int
	acks       chan *Message // gets the ACK that Accept waits for
	ackCSeq    int           // of that ACK
}

// Dial prepares a dialog in which we send the first request. handle gets the
// peer's requests, each on its own goroutine. It may be nil if there will be none.
func (a *Agent) Dial(flow Flow, target, from, to string, routes []string, handle func(*Incoming)) *Dialog {
	id := dialogID{callID: rand.Text(), localTag: rand.Text()}
	return a.addDialog(&Dialog{
		id:     id,
		handle: handle,
		from:   from + ";tag=" + id.localTag,
		to:     to,
		target: target,
		routes: routes,
		flow:   flow,
	})
}

// Dialog returns the dialog that a 2xx to this request makes. handle is as for Dial.
func (in *Incoming) Dialog(handle func(*Incoming)) *Dialog {
	sender := in.Address("From")
	d := &Dialog{
		id:         dialogID{callID: in.Get("Call-ID"), localTag: in.tag},
		handle:     handle,
		from:       in.Get("To") + ";tag=" + in.tag,
		to:         in.Get("From"),
		remoteTag:  sender.Params["tag"],
		target:     sender.URI.Raw,
		routes:     in.List("Record-Route"),
		remoteCSeq: in.Number("CSeq", 0),
	}
	d.updateTarget(in.Message, in.Flow)
	return in.agent.addDialog(d)
}

func (a *Agent) addDialog(d *Dialog) *Dialog {
	d.agent = a
	d.ctx, d.cancel = context.WithCancel(a.ctx)
	if d.handle != nil {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.dialogs[d.id] = d
	}
	return d
}

// Close makes the peer's later requests get 481. We can still send requests.
func (d *Dialog) Close() {
	d.cancel()
	d.agent.mu.Lock()
	defer d.agent.mu.Unlock()
	delete(d.agent.dialogs, d.id)
}

// Context ends when the dialog or its agent is closed.
func (d *Dialog) Context() context.Context { return d.ctx }

// Flow returns the way to the peer, and whether a proxy is on it.
func (d *Dialog) Flow() (flow Flow, proxied bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.flow, len(d.routes) > 0
}

// updateTarget takes the peer's Contact (RFC 3261 section 12.2). It needs d.mu held.
func (d *Dialog) updateTarget(m *Message, flow Flow) {
	if contact := m.Address("Contact").URI; contact.IsSIP() {
		d.target = contact.Raw
	}
	nextHop := header.ParseURI(d.target)
	if len(d.routes) > 0 {
		nextHop = header.ParseAddress(d.routes[0]).URI
	}
	d.flow = flow.Towards(nextHop)
}

// isFromPeer reports whether a request has the tag of this dialog's peer.
func (d *Dialog) isFromPeer(request *Message) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.remoteTag == "" || d.remoteTag == request.Address("From").Params["tag"]
}

// noteRequest updates the dialog from the peer's request. It returns a refusal for one that is out of order, or else nil.
func (d *Dialog) noteRequest(request *Message) *Message {
	d.mu.Lock()
	defer d.mu.Unlock()
	cseq := request.Number("CSeq", 0)
	// A BYE that was overtaken is still meant, and refusing it would leave a dead call up.
	if cseq < d.remoteCSeq && request.Method != "BYE" {
		return Response(500, "Retry-After", "0")
	}
	d.remoteCSeq = cseq
	if request.Method == "INVITE" || request.Method == "UPDATE" {
		d.updateTarget(request, request.Flow)
	}
	return nil
}

// noteResponse updates the dialog from a 2xx or a reliable provisional response.
// first says that it answers the request that makes the dialog.
func (d *Dialog) noteResponse(response *Message, first bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if first {
		d.to = response.Get("To")
		d.remoteTag = response.Address("To").Params["tag"]
		d.routes = response.List("Record-Route")
		slices.Reverse(d.routes)
	}
	d.updateTarget(response, d.flow)
}
