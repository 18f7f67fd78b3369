package ua

import (
	"context"
	"fmt"

	"github.com/emiago/sipgo/sip"
)

// maxProvisional limits the provisional responses that wait to be read. Any more are dropped.
const maxProvisional = 8

// clientTx is a request of ours that is under way: a client transaction.
type clientTx struct {
	request *sip.Request
	flow    Flow
	first   bool // the request was sent before the dialog was made
	tx      *sip.ClientTx
	started chan struct{} // closed when tx can take responses
	// provisional keeps those responses in their order, which tx does not. That
	// matters because an unconfirmed 183 often comes just before the 200.
	provisional chan *Message
}

// clientTxID identifies a client transaction, from its request or from a response.
func clientTxID(m sip.Message) string {
	return m.Via().Params.GetOr("branch", "") + " " + string(m.CSeq().MethodName)
}

// startTx sends a request, and repeats it as its transport needs.
func (a *Agent) startTx(request *sip.Request, flow Flow) (*clientTx, error) {
	id := clientTxID(request)
	c := &clientTx{request: request, flow: flow, started: make(chan struct{}), provisional: make(chan *Message, maxProvisional)}
	c.tx = sip.NewClientTx(id, request, a.writerFor(flow), discardLog)
	c.tx.OnTerminate(func(string, error) {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.clients, id)
	})
	a.mu.Lock()
	a.clients[id] = c
	a.mu.Unlock()
	defer close(c.started)
	if err := c.tx.Init(); err != nil {
		c.tx.Terminate()
		return nil, fmt.Errorf("%w: %w", ErrNoResponse, err)
	}
	return c, nil
}

// receiveResponse reports whether a response was to a request of ours.
func (a *Agent) receiveResponse(r *sip.Response, flow Flow) (known bool) {
	a.mu.Lock()
	c := a.clients[clientTxID(r)]
	a.mu.Unlock()
	if c == nil || r.To() == nil {
		return false
	}
	m := responseOf(r, flow)
	a.trace(m)
	if r.IsProvisional() {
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

// wait returns the final response. If ctx ends first, the transaction goes on.
func (c *clientTx) wait(ctx context.Context, onProvisional func(*Message)) (*Message, error) {
	for {
		select {
		case m := <-c.provisional:
			onProvisional(m)
		case r := <-c.tx.Responses():
			if r.IsProvisional() {
				continue // it comes through c.provisional too
			}
			for len(c.provisional) > 0 {
				onProvisional(<-c.provisional)
			}
			return responseOf(r, c.flow), nil
		case <-c.tx.Done():
			return nil, ErrNoResponse
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func ignoreProvisional(*Message) {}
