package handset

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
	"github.com/talkburst/talkburst/pocserver/sip/internal/talker"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// Call is one call of a handset's.
type Call struct {
	handset      *Handset
	dialog       *ua.Dialog
	audio, floor *port.Port
	stream       *media.Stream
	repeater     talker.Repeater
	ctx          context.Context
	cancel       context.CancelFunc
	talking      sync.Mutex // held through a burst

	mu       sync.Mutex
	changed  chan struct{} // closed and replaced at each floor message
	state    tbcp.Message  // the latest
	payload  sdp.Payload
	decoder  *media.Decoder
	heard    []int16
	burst    int // where in heard the current burst began
	talker   string
	cause    string
	stopEcho context.CancelFunc
}

func (h *Handset) newCall() (c *Call, err error) {
	c = &Call{handset: h, stream: media.NewStream(), changed: make(chan struct{}), payload: sdp.Payload{Type: 100, Format: h.config.Format}}
	if static, ok := map[media.Codec]uint8{media.PCMU: 0, media.PCMA: 8}[h.config.Format.Codec]; ok {
		c.payload.Type = static
	}
	c.ctx, c.cancel = context.WithCancel(h.agent.Context())
	c.repeater.Write = func(m tbcp.Message) { c.floor.Send(tbcp.Marshal(c.stream.SSRC(), m)) }
	c.repeater.Unanswered = func() { c.setState(tbcp.Deny{Reason: tbcp.DenyServerFault}) }
	ports := port.Range{IP: h.agent.Addr(ua.UDP).Addr(), First: 30000, Last: 32000}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.decoder, err = media.NewDecoder(h.config.Format, Rate); err != nil {
		return nil, err
	}
	if c.audio, err = ports.Open(true, c.receiveRTP); err == nil {
		c.floor, err = ports.Open(false, c.receiveTBCP)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if err == nil && (h.active == nil || len(h.active) >= maxCalls) {
		err = errBusy
	}
	if err != nil {
		c.free()
		return nil, err
	}
	h.active[c] = true
	return c, nil
}

// connect reads the server's offer or answer.
func (c *Call) connect(m *ua.Message) (*sdp.Description, error) {
	parts, _ := body.Parts(body.Part{Type: m.Get("Content-Type"), Data: m.Body})
	origin := c.handset.config.Server.Addr()
	d, err := sdp.Parse(append(parts, body.Part{})[0].Data, origin)
	audio := slices.IndexFunc(d.Media, func(m sdp.Media) bool { return m.Kind == "audio" })
	floor := slices.IndexFunc(d.Media, sdp.Media.IsFloor)
	if err != nil || audio < 0 || floor < 0 {
		return nil, errors.New("the server's SDP lacks speech or TBCP")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range d.Media[audio].Payloads() {
		if ours := c.payload.Format; p.Format.Codec == ours.Codec && p.Format.OctetAlign == ours.OctetAlign {
			c.payload.Type = p.Type
			c.audio.Connect(d.Media[audio], origin, sdp.Crypto{})
			c.floor.Connect(d.Media[floor], origin, sdp.Crypto{})
			return &d, nil
		}
	}
	return nil, errors.New("the server's SDP lacks the handset's codec")
}

// describe adds our offer to a message, or our answer to the server's.
func (c *Call) describe(m *ua.Message, offer *sdp.Description) *ua.Message {
	c.mu.Lock()
	defer c.mu.Unlock()
	audio, floor := sdp.Audio([]sdp.Payload{c.payload}), sdp.Floor{Queuing: true, MaxPriority: tbcp.PriorityNormal}.Media()
	audio.Addr, floor.Addr = c.audio.Addr(), c.floor.Addr()
	d := sdp.Description{Media: []sdp.Media{audio, floor}}
	if offer != nil {
		for _, other := range offer.Media[min(len(offer.Media), 2):] {
			d.Media = append(d.Media, other.Declined())
		}
	}
	return m.WithBody(body.TypeSDP, d.Marshal(c.handset.agent.LocalIP(c.handset.flow), 1, 1))
}

func (c *Call) handle(in *ua.Incoming) {
	switch in.Method {
	case "INVITE", "UPDATE":
		in.Reply(ua.Response(488))
	case "BYE":
		in.Reply(ua.Response(200))
		_, reason := header.Token(in.Get("Reason"))
		c.end(reason["poc-cause"])
	default:
		in.Reply(ua.Response(200))
	}
}

// HangUp leaves the call.
func (c *Call) HangUp(ctx context.Context) error {
	defer c.end("left")
	return outcome(c.dialog.Do(ctx, ua.Request("BYE")))
}

// Expel removes whom a Refer-To value names, such as "<sip:unit-1@poc.example>", "anonymous" or "*".
func (c *Call) Expel(ctx context.Context, whom string) error {
	return outcome(c.dialog.Do(ctx, c.handset.about(ua.Request("REFER", "Refer-To", whom+";method=BYE", "Refer-Sub", "false"))))
}

// Done is closed when the call has ended.
func (c *Call) Done() <-chan struct{} { return c.ctx.Done() }

// Cause returns the cause in the BYE that ended the call, if one did.
func (c *Call) Cause() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.cause
}

func (c *Call) end(cause string) {
	c.repeater.Stop()
	c.dialog.Close()
	c.mu.Lock()
	if c.cause == "" {
		c.cause = cause
	}
	c.free()
	c.mu.Unlock()
	c.handset.mu.Lock()
	defer c.handset.mu.Unlock()
	delete(c.handset.active, c)
}

// free needs c.mu held.
func (c *Call) free() {
	c.cancel()
	c.decoder.Close()
	for _, p := range []*port.Port{c.audio, c.floor} {
		if p != nil {
			p.Close()
		}
	}
}
