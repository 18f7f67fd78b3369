// Package handset is a simulated PoC handset: a real SIP, TBCP and RTP client,
// with sound in memory instead of a microphone and a speaker. The demo and the
// tests use it.
package handset

import (
	"cmp"
	"context"
	"errors"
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
	// Half the shortest life that the server gives a registration.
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
	config Config
	agent  *ua.Agent
	flow   ua.Flow
	calls  chan *Call

	mu     sync.Mutex
	active map[*Call]bool
	log    strings.Builder
}

// Start registers a handset.
func Start(ctx context.Context, config Config) (*Handset, error) {
	config.Format.Codec = cmp.Or(config.Format.Codec, media.PCMU)
	h := &Handset{config: config, calls: make(chan *Call, maxCalls), active: make(map[*Call]bool),
		flow: ua.Flow{Transport: ua.UDP, Addr: config.Server, Listens: config.Server, Pinned: true}}
	if config.TCP {
		h.flow.Transport = ua.TCP
	}
	local := ":0"
	if config.Server.Addr().IsLoopback() {
		local = netip.AddrPortFrom(config.Server.Addr(), 0).String()
	}
	var err error
	h.agent, err = ua.Listen(ua.Config{Addr: local, Product: "PoC-client/OMA2.0 Talkburst", Handle: h.answer, Trace: func(m *ua.Message) { h.record(m) }})
	if err != nil {
		return nil, err
	}
	h.agent.Serve()
	registration := h.dial("sip:"+config.Domain, h.address(config.User), nil)
	if err := h.register(ctx, registration); err != nil {
		h.agent.Close()
		return nil, err
	}
	h.agent.Go(func() {
		for tick := time.Tick(registerInterval); ; {
			select {
			case <-tick:
				_ = h.register(h.agent.Context(), registration) // the next one may work
			case <-h.agent.Context().Done():
				return
			}
		}
	})
	return h, nil
}

func (h *Handset) address(name string) string { return "sip:" + name + "@" + h.config.Domain }

func (h *Handset) dial(target, to string, handle func(*ua.Incoming)) *ua.Dialog {
	d := h.agent.Dial(h.flow, target, "<"+h.address(h.config.User)+">", "<"+to+">", nil, handle)
	d.Authorize = func(request, response *ua.Message) (name, value string) {
		offered := append([]string{""}, response.Lines("WWW-Authenticate")...)
		challenge, err := digest.ParseChallenge(offered[len(offered)-1]) // the last is the strongest
		if err != nil {
			return "", ""
		}
		credentials, err := digest.Digest(challenge, digest.Options{Method: request.Method, URI: request.URI, Username: h.config.User, Password: h.config.Password})
		if err != nil {
			return "", ""
		}
		return "Authorization", credentials.String()
	}
	return d
}

// about adds the handset's Contact, and its wish for privacy.
func (h *Handset) about(m *ua.Message) *ua.Message {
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
	return outcome(d.Do(ctx, h.about(ua.Request("REGISTER", "Expires", "120"))))
}

func outcome(response *ua.Message, err error) error {
	if err == nil && !response.OK() {
		err = fmt.Errorf("%s was refused with %d %s", response.Method, response.Status, response.Get("Warning"))
	}
	return err
}

// Call calls a group or a user, by name.
func (h *Handset) Call(ctx context.Context, name string) (*Call, error) {
	c, err := h.newCall()
	if err != nil {
		return nil, err
	}
	c.dialog = h.dial(h.address(name), h.address(name), c.handle)
	response, err := c.dialog.Invite(ctx, c.describe(h.about(ua.Request("INVITE")), nil), nil)
	if err = outcome(response, err); err == nil {
		_, err = c.connect(response)
	}
	if err != nil {
		c.end("")
		return nil, err
	}
	return c, nil
}

// Answered returns the next call that the handset has answered.
func (h *Handset) Answered(ctx context.Context) (*Call, error) {
	select {
	case c := <-h.calls:
		return c, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("%s was not called: %w", h.config.User, ctx.Err())
	}
}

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
	offer, err := c.connect(in.Message)
	if err != nil {
		in.Reply(ua.Response(488))
	} else {
		_, err = c.dialog.Accept(in, c.describe(h.about(ua.Response(200)), offer), nil)
	}
	if err != nil && c.dialog.Context().Err() == nil {
		c.end("")
		return
	}
	select {
	case h.calls <- c:
	default: // nobody is asking
	}
}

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

// Close switches the handset off without a word, as a flat battery would.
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

var errBusy = errors.New("the handset is in too many calls, or switched off")
