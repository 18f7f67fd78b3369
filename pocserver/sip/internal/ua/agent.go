// Package ua is a SIP user agent: sockets and dialogs around sipgo's parser and
// transactions.
//
// The sockets are ours so that messages are seen in the order they came, and so
// that a stranger's request can be answered without remembering anything.
package ua

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/emiago/sipgo/sip"

	"github.com/talkburst/talkburst/internal/network/listen"
)

// maxTransactions limits the peers' requests that are remembered. Only a request that was let in counts.
const maxTransactions = 50_000

var (
	// ErrNoResponse means that a request timed out, or could not be sent.
	ErrNoResponse = errors.New("no SIP response")
	// discardLog is for sipgo, which would log whole messages, credentials included.
	discardLog = slog.New(slog.DiscardHandler)
)

// Config sets up an Agent.
type Config struct {
	Addr      string     // for UDP and TCP
	Advertise netip.Addr // how others reach us, if not by our own address
	TLSAddr   string     // empty for none
	TLS       *tls.Config
	Product   string // for User-Agent and Server
	// Authenticate sees each request outside a dialog before anything is stored for it.
	// It returns nil to let the request in, or else the response. It must not block.
	Authenticate func(*Message) *Message
	// Handle gets the requests that were let in, each on its own goroutine.
	Handle func(*Incoming)
	// Trace, if set, sees every message that arrives.
	Trace func(*Message)
}

// Agent sends and receives SIP on one address.
type Agent struct {
	Config
	parser    *sip.Parser
	udp       *net.UDPConn
	listeners map[string]*listen.Listener // by transport
	ctx       context.Context
	cancel    context.CancelFunc
	running   sync.WaitGroup

	mu      sync.Mutex
	conns   map[connID]*conn
	servers map[string]*Incoming // by serverTxID
	clients map[string]*clientTx // by clientTxID
	dialogs map[dialogID]*Dialog
}

// Listen opens the sockets. Nothing is read until Serve.
func Listen(cfg Config) (*Agent, error) {
	// sipgo's parsers for these headers refuse a whole message over forms that PoC needs.
	parsers := maps.Clone(sip.DefaultHeadersParser())
	for _, name := range []string{"contact", "m", "route", "record-route", "refer-to", "referred-by"} {
		delete(parsers, name)
	}
	a := &Agent{
		Config:    cfg,
		parser:    sip.NewParser(sip.WithHeadersParsers(parsers)),
		listeners: make(map[string]*listen.Listener),
		conns:     make(map[connID]*conn),
		servers:   make(map[string]*Incoming),
		clients:   make(map[string]*clientTx),
		dialogs:   make(map[dialogID]*Dialog),
	}
	a.ctx, a.cancel = context.WithCancel(context.Background())
	if err := a.listen(); err != nil {
		a.Close()
		return nil, err
	}
	return a, nil
}

// Serve starts reading.
func (a *Agent) Serve() {
	a.Go(a.readDatagrams)
	for transport, l := range a.listeners {
		a.Go(func() { a.accept(transport, l) })
	}
}

// Context ends when the agent is closed.
func (a *Agent) Context() context.Context { return a.ctx }

// Go runs f on a goroutine that Close waits for. A panic in it is logged, so
// that one peer's odd message cannot end everyone's calls. Once the agent is closed, f is not run.
func (a *Agent) Go(f func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.ctx.Err() == nil {
		a.running.Go(func() {
			defer logPanic()
			f()
		})
	}
}

// logPanic must be deferred.
func logPanic() {
	if fault := recover(); fault != nil {
		slog.Error("fault while handling SIP", "fault", fault, "stack", string(debug.Stack()))
	}
}

// Close drops everything at once, and waits for the agent's goroutines.
func (a *Agent) Close() {
	a.mu.Lock()
	a.cancel()
	conns := slices.Collect(maps.Values(a.conns))
	servers := slices.Collect(maps.Values(a.servers))
	clients := slices.Collect(maps.Values(a.clients))
	a.mu.Unlock()
	if a.udp != nil {
		a.udp.Close()
	}
	for _, l := range a.listeners {
		l.Close()
	}
	for _, c := range conns {
		c.Close()
	}
	for _, in := range servers {
		in.tx.Terminate()
	}
	for _, c := range clients {
		c.tx.Terminate()
	}
	a.running.Wait()
}

// receive takes one message. known says that it is not from a stranger: it was let
// in, or answers a request of ours. user is who Authenticate found its sender to be, if anyone.
func (a *Agent) receive(data []byte, flow Flow) (user string, known bool) {
	defer logPanic()
	parsed, err := a.parser.ParseSIP(data)
	if err != nil || !answerable(parsed) {
		return "", false
	}
	parsed.SetTransport(flow.Transport)
	parsed.SetSource(flow.Addr.String())
	if response, ok := parsed.(*sip.Response); ok {
		return "", a.receiveResponse(response, flow)
	}
	return a.receiveRequest(parsed.(*sip.Request), flow)
}

// answerable reports whether a message has the headers that identify its transaction.
func answerable(m sip.Message) bool { return m.Via() != nil && m.CSeq() != nil && m.CallID() != nil }

func (a *Agent) trace(m *Message) {
	if a.Trace != nil {
		a.Trace(m)
	}
}
