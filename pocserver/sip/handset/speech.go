package handset

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// Rate is the sample rate of the sound that a handset takes and gives.
const Rate = 8000

const (
	maxHeard = 120 * Rate
	// echoPause lets the last packets arrive, and sets the echo apart from the original.
	echoPause = 400 * time.Millisecond
)

var errEnded = errors.New("the call has ended")

// Heard returns the sound that has come, up to the last two minutes of it.
func (c *Call) Heard() []int16 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.heard)
}

func (c *Call) receiveRTP(packet []byte) {
	var r rtp.Packet
	if packet == nil || port.IsRTCP(packet) {
		return
	}
	if err := r.Unmarshal(packet); err != nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if r.PayloadType != c.payload.Type || c.ctx.Err() != nil {
		return
	}
	if r.Marker {
		c.burstStart = len(c.heard)
	}
	pcm, _ := c.decoder.Decode(r.Payload) // what cannot be decoded is not heard
	excess := max(len(c.heard)+len(pcm)-maxHeard, 0)
	c.heard = append(c.heard[excess:], pcm...)
	c.burstStart = max(c.burstStart-excess, 0)
}

func (c *Call) receiveTBCP(packet []byte) {
	if _, m, err := tbcp.Unmarshal(packet); err == nil {
		c.handset.record(m)
		c.repeater.Received(m)
		c.setFloorState(m)
	}
}

func (c *Call) setFloorState(m tbcp.Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.floorState = m
	close(c.floorChanged)
	c.floorChanged = make(chan struct{})

	previous := c.talker
	switch m := m.(type) {
	case tbcp.Taken:
		c.talker = m.URI
	case tbcp.Idle, tbcp.Granted:
		c.talker = ""
	}
	burstEnded := previous != "" && previous != c.talker
	wantsEcho := c.handset.config.Echo
	if burstEnded && wantsEcho != nil && wantsEcho(previous) {
		sound := slices.Clone(c.heard[c.burstStart:])
		c.burstStart = len(c.heard)
		c.handset.agent.Go(func() { c.echo(sound) })
	}
}

// echo plays a burst back. It stops the echo of an earlier burst.
func (c *Call) echo(sound []int16) {
	ctx, cancel := context.WithCancel(c.ctx)
	defer cancel()
	c.mu.Lock()
	if c.stopEcho != nil {
		c.stopEcho()
	}
	c.stopEcho = cancel
	c.mu.Unlock()
	if len(sound) == 0 {
		return
	}
	if err := sleep(ctx, echoPause); err != nil {
		return
	}
	_ = c.Talk(ctx, sound) // being cut off is part of the demonstration
}

// Talk asks for the floor, waits its turn, speaks in real time and releases.
func (c *Call) Talk(ctx context.Context, sound []int16) error {
	c.talking.Lock()
	defer c.talking.Unlock()
	c.mu.Lock()
	c.floorState = nil
	c.mu.Unlock()
	c.repeater.Send(tbcp.Request{})
	release := tbcp.Release{IgnoreSeq: true}
	defer func() {
		if c.ctx.Err() == nil {
			c.repeater.Send(release)
		}
	}()
	if err := c.awaitGrant(ctx); err != nil {
		return err
	}
	return c.send(ctx, sound, func(seq uint16) error {
		release = tbcp.Release{LastSeq: seq}
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.floorState.Subtype() == tbcp.SubtypeRevoke || c.talker != "" {
			return fmt.Errorf("the floor was lost: %T%+[1]v", c.floorState)
		}
		return nil
	})
}

func (c *Call) awaitGrant(ctx context.Context) error {
	for {
		c.mu.Lock()
		state, changed := c.floorState, c.floorChanged
		c.mu.Unlock()
		switch state := state.(type) {
		case tbcp.Granted:
			return nil
		case tbcp.Deny:
			return fmt.Errorf("the floor was denied, for reason %d", state.Reason)
		}
		select {
		case <-changed:
		case <-c.ctx.Done():
			return errEnded
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Send speaks in real time without asking for the floor, as a faulty handset might.
func (c *Call) Send(ctx context.Context, sound []int16) error {
	c.talking.Lock()
	defer c.talking.Unlock()
	return c.send(ctx, sound, func(uint16) error { return nil })
}

// send encodes sound and sends it in real time. It calls sent after each packet, and stops if that fails.
func (c *Call) send(ctx context.Context, sound []int16, sent func(seq uint16) error) error {
	c.mu.Lock()
	payload := c.payload
	c.mu.Unlock()
	encoder, err := media.NewEncoder(payload.Format, Rate)
	if err != nil {
		return err
	}
	defer encoder.Close()
	due := time.Now()
	p := media.Packet{Format: payload.Format, Burst: uint64(due.UnixNano())}
	for _, encoded := range append(encoder.Encode(sound), encoder.Flush()...) {
		p.Payload = encoded
		seq, err := c.sendPacket(p, payload.Type)
		if err != nil {
			return err
		}
		if err := sent(seq); err != nil {
			return err
		}
		due = due.Add(p.Format.Duration(p.Payload))
		if err := sleep(ctx, time.Until(due)); err != nil {
			return err
		}
		if err := c.ctx.Err(); err != nil {
			return err
		}
		p = p.Next()
	}
	return nil
}

func (c *Call) sendPacket(p media.Packet, payloadType uint8) (seq uint16, err error) {
	next, _ := c.stream.Next(time.Now(), p) // it refuses only a duplicate or a late packet
	header := rtp.Header{
		Version:        2,
		Marker:         next.Marker,
		PayloadType:    payloadType,
		SequenceNumber: next.Seq,
		Timestamp:      next.Timestamp,
		SSRC:           c.stream.SSRC(),
	}
	packet, err := rtp.Packet{Header: header, Payload: p.Payload}.Marshal()
	if err != nil {
		return 0, err
	}
	c.audio.Send(packet)
	return next.Seq, nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
