package ua

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"
)

// ErrAnswered means that a request has had its final response, as after a CANCEL.
var ErrAnswered = errors.New("the request has been answered")

// Incoming is a request that awaits our response.
type Incoming struct {
	*Message
	// Context ends if the request is cancelled, and when its handler returns.
	Context context.Context

	agent   *Agent
	request *sip.Request
	tx      *sip.ServerTx
	tag     string
	cancel  context.CancelFunc

	mu       sync.Mutex
	answered bool
}

func serverKey(r *sip.Request, method sip.RequestMethod) string {
	via := r.Via()
	return fmt.Sprint(via.Params.GetOr("branch", ""), " ", via.SentBy(), " ", r.CallID().Value(), " ", r.CSeq().SeqNo, " ", method)
}

// replyFlow follows RFC 3261 section 18.2.2 and RFC 3581.
func replyFlow(via *sip.ViaHeader, source Flow) Flow {
	port := uint16(cmp.Or(via.Port, sip.DefaultPort(source.Transport)))
	if source.Transport != UDP {
		return source
	}
	if via.Params.Has("rport") {
		source.Pinned = port != source.Addr.Port()
	} else if ip, err := netip.ParseAddr(via.Host); err == nil && ip.IsPrivate() && !source.Addr.Addr().IsPrivate() {
		source.Pinned = true // behind NAT without knowing it
	} else {
		source.Addr = netip.AddrPortFrom(source.Addr.Addr(), port)
	}
	return source
}

func (a *Agent) receiveRequest(r *sip.Request, source Flow) (user string, known bool) {
	m := messageOf(r, r.Headers(), replyFlow(r.Via(), source))
	m.URI = r.Recipient.String()
	a.trace(m)
	in := &Incoming{Message: m, agent: a, request: r, tag: m.Address("To").Params["tag"]}
	inDialog := in.tag != ""
	a.mu.Lock()
	same, invite := a.servers[serverKey(r, r.Method)], a.servers[serverKey(r, sip.INVITE)]
	d, busy := a.dialogs[dialogID{m.Get("Call-ID"), in.tag}], len(a.servers) >= maxTransactions
	a.mu.Unlock()

	var response *Message
	switch {
	case r.IsAck():
		if !d.takeACK(m) && invite != nil {
			a.Go(func() { _ = invite.tx.Receive(r) }) // it fails only for another method
		}
		return "", false
	case r.From() == nil || r.To() == nil || m.Method != string(r.Method):
		response = Response(400)
	case same != nil:
		a.Go(func() { _ = same.tx.Receive(r) })
		return "", true
	case r.IsCancel() && invite != nil:
		in.tag, response = invite.tag, Response(200)
		defer a.Go(invite.withdraw)
	case r.IsCancel(), inDialog && !d.isWith(m):
		response = Response(481)
	case busy:
		response = Response(503, "Retry-After", "5")
	case inDialog:
		response = d.admit(m)
	case a.Authenticate != nil:
		response = a.Authenticate(m)
	}
	if response != nil {
		// A repeat of the request must get the same tag (RFC 3261 section 8.2.7).
		in.tag = cmp.Or(in.tag, fmt.Sprintf("%.8x", sha256.Sum256([]byte(serverKey(r, r.Method)))))
		_ = path{a, m.Flow}.WriteMsg(in.response(response)) // if it is lost, the request comes again
		return "", false
	}
	handle := a.Handle
	if inDialog {
		handle = d.handle
	}
	user = m.User // the handler may change it
	in.start(handle)
	return user, true
}

func (in *Incoming) start(handle func(*Incoming)) {
	a, key := in.agent, serverKey(in.request, in.request.Method)
	in.tag = cmp.Or(in.tag, rand.Text())
	in.Context, in.cancel = context.WithCancel(a.ctx)
	in.tx = sip.NewServerTx(key, in.request, path{a, in.Flow}, quiet)
	_ = in.tx.Init() // never fails
	a.mu.Lock()
	a.servers[key] = in
	a.mu.Unlock()
	in.tx.OnTerminate(func(string, error) {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.servers, key)
	})
	a.Go(func() {
		defer in.cancel()
		defer in.Reply(Response(500)) // unless the handler has answered
		handle(in)
	})
}

func (in *Incoming) withdraw() {
	if in.respond(Response(487)) == nil {
		in.cancel()
	}
}

func (in *Incoming) response(m *Message) *sip.Response {
	response := sip.NewResponseFromRequest(in.request, m.Status, reasons[m.Status], nil)
	if to := response.To(); to != nil && m.Status > 100 {
		to.Params.Add("tag", in.tag)
	}
	response.AppendHeader(sip.NewHeader("Server", in.agent.Product))
	m.fill(response)
	return response
}

// Reply sends a response, unless a final one has gone already. For a 2xx to an
// INVITE, use Dialog.Accept.
func (in *Incoming) Reply(m *Message) {
	_ = in.respond(m) // a peer that misses it asks again or gives up
}

func (in *Incoming) respond(m *Message) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.answered {
		return ErrAnswered
	}
	in.answered = m.Status >= 200
	return in.tx.Respond(in.response(m))
}

// Accept answers an INVITE with a 2xx, and repeats it until the ACK, which it
// returns. sent, if not nil, is called once the first copy is out.
func (d *Dialog) Accept(in *Incoming, m *Message, sent func()) (*Message, error) {
	acks := make(chan *Message, 1)
	d.mu.Lock()
	d.acks, d.ackFor = acks, in.Number("CSeq", 0)
	d.mu.Unlock()
	if err := in.respond(m); err != nil {
		return nil, err
	}
	if sent != nil {
		sent()
	}
	giveUp := time.After(64 * sip.T1)
	for interval := sip.T1; ; interval = min(2*interval, sip.T2) {
		select {
		case ack := <-acks:
			return ack, nil
		case <-time.After(interval):
			_ = path{d.agent, in.Flow}.WriteMsg(in.response(m)) // the next try may fare better
		case <-giveUp:
			return nil, ErrNoResponse
		case <-d.ctx.Done():
			return nil, d.ctx.Err()
		}
	}
}

// takeACK reports whether an ACK was for a 2xx of this dialog, which may be nil.
func (d *Dialog) takeACK(ack *Message) bool {
	if d == nil {
		return false
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.acks == nil || d.ackFor != ack.Number("CSeq", -1) {
		return false
	}
	select {
	case d.acks <- ack:
	default:
	}
	return true
}
