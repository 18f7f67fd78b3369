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

// Call is a call that a handset has placed or answered.
type Call struct {
	handset      *Handset
	dialog       *ua.Dialog
	audio, floor *port.Port
	stream       *media.Stream
	repeater     talker.Repeater
	ctx          context.Context
	cancel       context.CancelFunc
	talking      sync.Mutex // held through a burst

	mu           sync.Mutex
	floorState   tbcp.Message  // the latest floor message
	floorChanged chan struct{} // closed and replaced at each floor message
	payload      sdp.Payload
	decoder      *media.Decoder
	heard        []int16
	burstStart   int    // where in heard the current burst began
	talker       string // the address of whoever else has the floor
	cause        string
	stopEcho     context.CancelFunc
}

var errBusy = errors.New("the handset is in too many calls, or switched off")

// newCall returns a call with its ports open. The caller gives it its dialog.
func (h *Handset) newCall() (*Call, error) {
	decoder, err := media.NewDecoder(h.config.Format, Rate)
	if err != nil {
		return nil, err
	}
	c := &Call{
		handset:      h,
		stream:       media.NewStream(),
		floorChanged: make(chan struct{}),
		payload:      sdp.Payload{Type: payloadType(h.config.Format.Codec), Format: h.config.Format},
		decoder:      decoder,
	}
	c.ctx, c.cancel = context.WithCancel(h.agent.Context())
	c.repeater.Write = func(m tbcp.Message) { c.floor.Send(tbcp.Marshal(c.stream.SSRC(), m)) }
	c.repeater.Unanswered = func() { c.setFloorState(tbcp.Deny{Reason: tbcp.DenyServerFault}) }

	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.openPorts(); err != nil {
		c.free()
		return nil, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.active == nil || len(h.active) >= maxCalls {
		c.free()
		return nil, errBusy
	}
	h.active[c] = true
	return c, nil
}

// payloadType returns the RTP payload type under which the handset offers a codec.
func payloadType(codec media.Codec) uint8 {
	switch codec {
	case media.PCMU:
		return 0
	case media.PCMA:
		return 8
	}
	return 100 // any dynamic type will do
}

func (c *Call) openPorts() (err error) {
	ports := port.Range{IP: c.handset.agent.Addr(ua.UDP).Addr(), First: 30000, Last: 32000}
	c.audio, err = ports.Open(true, c.receiveRTP)
	if err != nil {
		return err
	}
	c.floor, err = ports.Open(false, c.receiveTBCP)
	return err
}

// invite places the call.
func (c *Call) invite(ctx context.Context) error {
	request := c.withSDP(c.handset.withOwnHeaders(ua.Request("INVITE")), nil)
	response, err := c.dialog.Invite(ctx, request, nil)
	if err := requestError(response, err); err != nil {
		return err
	}
	_, err = c.connect(response)
	return err
}

// accept answers the server's INVITE.
func (c *Call) accept(in *ua.Incoming) error {
	offer, err := c.connect(in.Message)
	if err != nil {
		in.Reply(ua.Response(488))
		return err
	}
	response := c.withSDP(c.handset.withOwnHeaders(ua.Response(200)), offer)
	_, err = c.dialog.Accept(in, response, nil)
	return err
}

// connect points the ports at the server's offer or answer, which it returns.
func (c *Call) connect(m *ua.Message) (*sdp.Description, error) {
	errNoMedia := errors.New("the server's SDP lacks speech or TBCP")
	parts, err := body.Parts(body.Part{Type: m.Get("Content-Type"), Data: m.Body})
	if err != nil || len(parts) == 0 {
		return nil, errNoMedia
	}
	server := c.handset.config.Server.Addr()
	d, err := sdp.Parse(parts[0].Data, server) // the server puts its SDP first
	if err != nil {
		return nil, errNoMedia
	}
	audio := slices.IndexFunc(d.Media, func(m sdp.Media) bool { return m.Kind == "audio" })
	floor := slices.IndexFunc(d.Media, sdp.Media.IsFloor)
	if audio < 0 || floor < 0 {
		return nil, errNoMedia
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	ours := c.payload.Format
	for _, p := range d.Media[audio].Payloads() {
		if p.Format.Codec == ours.Codec && p.Format.OctetAlign == ours.OctetAlign {
			c.payload.Type = p.Type
			c.audio.Connect(d.Media[audio], server, sdp.Crypto{})
			c.floor.Connect(d.Media[floor], server, sdp.Crypto{})
			return &d, nil
		}
	}
	return nil, errors.New("the server's SDP lacks the handset's codec")
}

// withSDP adds our answer to the server's offer to a message. With no offer, it adds our own offer.
func (c *Call) withSDP(m *ua.Message, offer *sdp.Description) *ua.Message {
	c.mu.Lock()
	defer c.mu.Unlock()
	audio := sdp.Audio([]sdp.Payload{c.payload})
	audio.Addr = c.audio.Addr()
	floor := sdp.Floor{Queuing: true, MaxPriority: tbcp.PriorityNormal}.Media()
	floor.Addr = c.floor.Addr()
	d := sdp.Description{Media: []sdp.Media{audio, floor}}
	if offer != nil {
		// The server offers speech and its floor first. The handset declines whatever follows.
		for _, other := range offer.Media[2:] {
			d.Media = append(d.Media, other.Declined())
		}
	}
	return m.WithBody(body.TypeSDP, d.Marshal(c.handset.agent.LocalIP(c.handset.flow), 1, 1))
}

// handle takes a request in the call's dialog.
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
	return requestError(c.dialog.Do(ctx, ua.Request("BYE")))
}

// Expel removes whom a Refer-To value names, such as "<sip:unit-1@poc.example>", "anonymous" or "*".
func (c *Call) Expel(ctx context.Context, whom string) error {
	request := ua.Request("REFER", "Refer-To", whom+";method=BYE", "Refer-Sub", "false")
	return requestError(c.dialog.Do(ctx, c.handset.withOwnHeaders(request)))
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

// free closes the decoder and the ports. It needs c.mu held.
func (c *Call) free() {
	c.cancel()
	c.decoder.Close()
	for _, p := range []*port.Port{c.audio, c.floor} {
		if p != nil {
			p.Close()
		}
	}
}
