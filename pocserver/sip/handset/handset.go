// Package handset is a simulated PoC handset, for tests and demos. It is a real
// SIP, TBCP and RTP client, with sound in memory instead of a microphone and a speaker.
//
// An embedder may use it to test their own system. It is not a client for real users.
package handset

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/icholy/digest"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	// registerInterval is half the shortest life that the server gives a registration.
	registerInterval = 25 * time.Second
	maxCalls         = 8
	maxLog           = 1 << 20
)

// Config describes a handset.
type Config struct {
	Server                 netip.AddrPort
	Domain, User, Password string
	TCP                    bool
	Format                 media.Format // PCMU by default
	Anonymous, Dispatcher  bool
	// Echo, if set, is asked about each burst that is heard, with its talker's
	// address. If it says yes, the handset takes the floor and plays it back.
	Echo func(talker string) bool
}

// Handset is registered with a server, and answers every call.
type Handset struct {
	config   Config
	agent    *ua.Agent
	flow     ua.Flow
	answered chan *Call // calls that wait for Answered to be called

	mu     sync.Mutex
	active map[*Call]bool // nil once the handset is closed
	log    strings.Builder
}

// Start registers a handset.
func Start(ctx context.Context, config Config) (*Handset, error) {
	config.Format.Codec = cmp.Or(config.Format.Codec, media.PCMU)
	h := &Handset{
		config:   config,
		flow:     ua.Flow{Transport: ua.UDP, Addr: config.Server, Listens: config.Server, Pinned: true},
		answered: make(chan *Call, maxCalls),
		active:   make(map[*Call]bool),
	}
	if config.TCP {
		h.flow.Transport = ua.TCP
	}
	local := ":0"
	if config.Server.Addr().IsLoopback() {
		local = netip.AddrPortFrom(config.Server.Addr(), 0).String()
	}
	var err error
	h.agent, err = ua.Listen(ua.Config{
		Addr:    local,
		Product: "PoC-client/OMA2.0 Talkburst",
		Handle:  h.answer,
		Trace:   func(m *ua.Message) { h.record(m) },
	})
	if err != nil {
		return nil, err
	}
	h.agent.Serve()
	registration := h.dial("sip:"+config.Domain, h.address(config.User), nil)
	if err := h.register(ctx, registration); err != nil {
		h.agent.Close()
		return nil, err
	}
	h.agent.Go(func() { h.keepRegistered(registration) })
	return h, nil
}

func (h *Handset) keepRegistered(registration *ua.Dialog) {
	ctx := h.agent.Context()
	ticks := time.Tick(registerInterval)
	for {
		select {
		case <-ticks:
			_ = h.register(ctx, registration) // if it fails, the next one may not
		case <-ctx.Done():
			return
		}
	}
}

func (h *Handset) address(name string) string { return "sip:" + name + "@" + h.config.Domain }

// dial prepares a dialog with the server.
func (h *Handset) dial(target, to string, handle func(*ua.Incoming)) *ua.Dialog {
	d := h.agent.Dial(h.flow, target, "<"+h.address(h.config.User)+">", "<"+to+">", nil, handle)
	d.Authorize = h.authorize
	return d
}

// authorize answers the last of the server's challenges, which by default is the strongest.
func (h *Handset) authorize(request, response *ua.Message) (name, value string) {
	offered := response.Lines("WWW-Authenticate")
	if len(offered) == 0 {
		return "", ""
	}
	challenge, err := digest.ParseChallenge(offered[len(offered)-1])
	if err != nil {
		return "", ""
	}
	options := digest.Options{Method: request.Method, URI: request.URI, Username: h.config.User, Password: h.config.Password}
	credentials, err := digest.Digest(challenge, options)
	if err != nil {
		return "", ""
	}
	return "Authorization", credentials.String()
}

// withOwnHeaders adds the handset's Contact, and its wish for privacy.
func (h *Handset) withOwnHeaders(m *ua.Message) *ua.Message {
	contact := "<" + h.agent.URI(h.config.User, h.flow) + ">;+g.poc.talkburst"
	if h.config.Dispatcher {
		contact += ";+g.poc.dispatcher"
	}
	if h.config.Anonymous {
		m.With("Privacy", "id")
	}
	return m.With("Contact", contact)
}

func (h *Handset) register(ctx context.Context, d *ua.Dialog) error {
	return requestError(d.Do(ctx, h.withOwnHeaders(ua.Request("REGISTER", "Expires", "120"))))
}

// requestError turns a response other than 2xx into an error.
func requestError(response *ua.Message, err error) error {
	if err != nil {
		return err
	}
	if !response.OK() {
		return fmt.Errorf("%s was refused with %d %s", response.Method, response.Status, response.Get("Warning"))
	}
	return nil
}

// Call calls a group or a user, by name.
func (h *Handset) Call(ctx context.Context, name string) (*Call, error) {
	c, err := h.newCall()
	if err != nil {
		return nil, err
	}
	c.dialog = h.dial(h.address(name), h.address(name), c.handle)
	if err := c.invite(ctx); err != nil {
		c.end("")
		return nil, err
	}
	return c, nil
}

// Answered returns the next call that the handset has answered.
func (h *Handset) Answered(ctx context.Context) (*Call, error) {
	select {
	case c := <-h.answered:
		return c, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("%s was not called: %w", h.config.User, ctx.Err())
	}
}

// answer takes a request outside a dialog. It accepts every INVITE that it can.
func (h *Handset) answer(in *ua.Incoming) {
	if in.Method != "INVITE" {
		in.Reply(ua.Response(200))
		return
	}
	c, err := h.newCall()
	if err != nil {
		in.Reply(ua.Response(486))
		return
	}
	c.dialog = in.Dialog(c.handle)
	err = c.accept(in)
	// A call that the server hung up before its ACK came still counts as answered.
	hungUp := c.dialog.Context().Err() != nil
	if err != nil && !hungUp {
		c.end("")
		return
	}
	select {
	case h.answered <- c:
	default: // nobody is taking the calls from Answered
	}
}

// record adds a SIP or TBCP message to what Received returns.
func (h *Handset) record(message any) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.log.Len() < maxLog {
		fmt.Fprintf(&h.log, "%T %+[1]v\n", message)
	}
}

// Received returns, as text, the first megabyte of SIP and TBCP that came.
func (h *Handset) Received() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.log.String()
}

// Close switches the handset off without telling the server, as a flat battery would.
func (h *Handset) Close() {
	h.agent.Close()
	h.mu.Lock()
	active := h.active
	h.active = nil
	h.mu.Unlock()
	for c := range active {
		c.end("")
	}
}
