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

// Incoming is a request that awaits our response: a server transaction.
type Incoming struct {
	*Message
	// Context ends if the request is cancelled, and when its handler returns.
	Context context.Context

	agent   *Agent
	request *sip.Request
	tx      *sip.ServerTx
	tag     string // ours, in the To header
	cancel  context.CancelFunc

	mu       sync.Mutex
	answered bool
}

// serverTxID identifies a server transaction. With INVITE as the method, it finds the INVITE that an ACK or CANCEL is for.
func serverTxID(r *sip.Request, method sip.RequestMethod) string {
	via := r.Via()
	return fmt.Sprint(via.Params.GetOr("branch", ""), " ", via.SentBy(), " ", r.CallID().Value(), " ", r.CSeq().SeqNo, " ", method)
}

// replyFlow returns where the responses to a request go (RFC 3261 section 18.2.2, RFC 3581).
func replyFlow(via *sip.ViaHeader, source Flow) Flow {
	if source.Transport != UDP {
		return source
	}
	viaPort := uint16(cmp.Or(via.Port, sip.DefaultPort(source.Transport)))
	viaIP, _ := netip.ParseAddr(via.Host) // a name is not a private address
	switch {
	case via.Params.Has("rport"):
		source.Pinned = viaPort != source.Addr.Port()
	case viaIP.IsPrivate() && !source.Addr.Addr().IsPrivate():
		source.Pinned = true // the peer is behind NAT without knowing it
	default:
		source.Addr = netip.AddrPortFrom(source.Addr.Addr(), viaPort)
	}
	return source
}

// receiveRequest runs on the goroutine that reads the socket, so it never waits
// for a handler. Its results are those of receive.
func (a *Agent) receiveRequest(r *sip.Request, source Flow) (user string, known bool) {
	m := messageOf(r, r.Headers(), replyFlow(r.Via(), source))
	m.URI = r.Recipient.String()
	a.trace(m)
	in := &Incoming{Message: m, agent: a, request: r, tag: m.Address("To").Params["tag"]}
	inDialog := in.tag != ""

	a.mu.Lock()
	original := a.servers[serverTxID(r, r.Method)] // set if this request is a repeat
	invite := a.servers[serverTxID(r, sip.INVITE)]
	dialog := a.dialogs[dialogID{callID: m.Get("Call-ID"), localTag: in.tag}]
	overloaded := len(a.servers) >= maxTransactions
	a.mu.Unlock()

	if r.IsAck() {
		a.receiveACK(in, dialog, invite)
		return "", false
	}
	var response *Message // set if the request is answered here, without a handler
	switch {
	case r.From() == nil || r.To() == nil:
		response = Response(400)
	case m.Method != string(r.Method): // the CSeq names another method
		response = Response(400)
	case original != nil:
		a.Go(func() { _ = original.tx.Receive(r) }) // it fails only for another method
		return "", true
	case r.IsCancel() && invite != nil:
		in.tag = invite.tag
		in.replyStatelessly(Response(200))
		a.Go(invite.cancelled)
		return "", false
	case r.IsCancel():
		response = Response(481)
	case inDialog && (dialog == nil || !dialog.isFromPeer(m)):
		response = Response(481)
	case overloaded:
		response = Response(503, "Retry-After", "5")
	case inDialog:
		response = dialog.noteRequest(m)
	case a.Authenticate != nil:
		response = a.Authenticate(m)
	}
	if response != nil {
		in.replyStatelessly(response)
		return "", false
	}

	user = m.User // read now, as the handler may change it
	if inDialog {
		in.start(dialog.handle)
	} else {
		in.start(a.Handle)
	}
	return user, true
}

// receiveACK gives the ACK for a 2xx to its dialog, and the ACK for a refusal to
// its INVITE's transaction. dialog and invite may be nil.
func (a *Agent) receiveACK(ack *Incoming, dialog *Dialog, invite *Incoming) {
	if dialog != nil && dialog.takeACK(ack.Message) {
		return
	}
	if invite != nil {
		a.Go(func() { _ = invite.tx.Receive(ack.request) }) // it fails only for another method
	}
}

// replyStatelessly answers a request that gets no transaction, so nothing is remembered of it.
func (in *Incoming) replyStatelessly(m *Message) {
	if in.tag == "" {
		// A repeat of the request must get the same tag (RFC 3261 section 8.2.7).
		in.tag = fmt.Sprintf("%.8x", sha256.Sum256([]byte(serverTxID(in.request, in.request.Method))))
	}
	_ = in.agent.writerFor(in.Flow).WriteMsg(in.buildResponse(m)) // if it is lost, the request comes again
}

// start makes the request's transaction, and runs its handler on a new goroutine.
func (in *Incoming) start(handle func(*Incoming)) {
	a, id := in.agent, serverTxID(in.request, in.request.Method)
	if in.tag == "" {
		in.tag = rand.Text()
	}
	in.Context, in.cancel = context.WithCancel(a.ctx)
	in.tx = sip.NewServerTx(id, in.request, a.writerFor(in.Flow), discardLog)
	_ = in.tx.Init() // never fails
	a.mu.Lock()
	a.servers[id] = in
	a.mu.Unlock()
	in.tx.OnTerminate(func(string, error) {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.servers, id)
	})
	a.Go(func() {
		defer in.cancel()
		defer in.Reply(Response(500)) // this does nothing if the handler has answered
		handle(in)
	})
}

// cancelled acts on a CANCEL, unless the INVITE has been answered already.
func (in *Incoming) cancelled() {
	if err := in.respond(Response(487)); err == nil {
		in.cancel()
	}
}

func (in *Incoming) buildResponse(m *Message) *sip.Response {
	response := sip.NewResponseFromRequest(in.request, m.Status, reasons[m.Status], nil)
	if to := response.To(); to != nil && m.Status > 100 {
		to.Params.Add("tag", in.tag)
	}
	response.AppendHeader(sip.NewHeader("Server", in.agent.Product))
	m.copyTo(response)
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
	return in.tx.Respond(in.buildResponse(m))
}

// Accept answers an INVITE with a 2xx, and repeats it until the ACK, which it
// returns. sent, if not nil, is called once the first copy is out.
func (d *Dialog) Accept(in *Incoming, m *Message, sent func()) (*Message, error) {
	acks := make(chan *Message, 1)
	d.mu.Lock()
	d.acks, d.ackCSeq = acks, in.Number("CSeq", 0)
	d.mu.Unlock()
	if err := in.respond(m); err != nil {
		return nil, err
	}
	if sent != nil {
		sent()
	}
	// The times are those of RFC 3261 section 13.3.1.4.
	giveUp := time.After(64 * sip.T1)
	for interval := sip.T1; ; interval = min(2*interval, sip.T2) {
		select {
		case ack := <-acks:
			return ack, nil
		case <-time.After(interval):
			_ = d.agent.writerFor(in.Flow).WriteMsg(in.buildResponse(m)) // if it fails, the next try may not
		case <-giveUp:
			return nil, ErrNoResponse
		case <-d.ctx.Done():
			return nil, d.ctx.Err()
		}
	}
}

// takeACK reports whether an ACK was for this dialog's latest 2xx.
func (d *Dialog) takeACK(ack *Message) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.acks == nil || d.ackCSeq != ack.Number("CSeq", -1) {
		return false
	}
	select {
	case d.acks <- ack:
	default: // a repeat
	}
	return true
}
