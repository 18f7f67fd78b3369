package sip

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// probeWait lets an OPTIONS be repeated twice before the next one starts afresh.
const probeWait = 1900 * time.Millisecond

const maxHeldFloors = 16

// receive takes a packet from one of the call's ports. Whatever is malformed is dropped.
func (c *call) receive(from *port.Port, packet []byte) {
	c.mu.Lock()
	l, leg := c.lines.find(func(l line) bool { return l.port == from && from != nil }), c.leg
	var p *pocserver.Participant
	if leg != nil {
		p = leg.participant
	}
	c.mu.Unlock()
	if l == nil {
		return
	}
	if packet == nil || port.IsRTCP(packet) {
		_, m, err := tbcp.Unmarshal(packet)
		if p != nil && (packet == nil || !errors.Is(err, tbcp.ErrMalformed)) {
			p.Alive()
		}
		if err == nil {
			c.setReady() // the peer could not have found this port without our SDP
			c.receiveTBCP(l, leg, p, m)
		}
		return
	}
	var r rtp.Packet
	if p == nil || l.use == floorControl || r.Unmarshal(packet) != nil {
		return
	}
	p.Alive()
	if l.use == forwarded {
		p.Relay(l.stream.ID, r.SequenceNumber, packet)
	} else if at := slices.IndexFunc(l.receives, func(p sdp.Payload) bool { return p.Type == r.PayloadType }); at >= 0 {
		leg.receiveSpeech(p, media.Packet{Format: l.receives[at].Format, SSRC: r.SSRC, Seq: r.SequenceNumber, Timestamp: r.Timestamp, Payload: r.Payload})
	}
}

func (c *call) receiveTBCP(l *line, leg *leg, p *pocserver.Participant, m tbcp.Message) {
	ack, isAck := m.(tbcp.Ack)
	switch {
	case m.Subtype() == tbcp.SubtypeStillAlive:
		c.sendTBCP(pocserver.SpeechFloor, tbcp.StillAliveAck{})
	case isAck && c.preestablished != nil:
		c.preestablished.acknowledged(ack)
	case p == nil || m.Subtype() == tbcp.SubtypeStillAliveAck:
	case l.use == floorControl && l.floor != pocserver.SpeechFloor:
		p.Control(l.floor, m)
	case leg.far != nil:
		leg.far.receive(p, m)
	default:
		p.TBCP(m)
	}
}

// sendTBCP sends a floor's message. Until the peer has our SDP for that floor,
// it keeps only the latest, which says how the floor stands.
func (c *call) sendTBCP(floor string, m tbcp.Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if l := c.lines.floor(floor); l != nil && c.ready {
		l.port.Send(tbcp.Marshal(c.stream.SSRC(), m))
	} else if len(c.held) < maxHeldFloors || c.held[floor] != nil {
		c.held[floor] = m
	}
}

func (c *call) setReady() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ready = true
	for floor, m := range c.held {
		if l := c.lines.floor(floor); l != nil {
			l.port.Send(tbcp.Marshal(c.stream.SSRC(), m))
		}
	}
	clear(c.held)
}

// sendSpeech returns the sequence number that a packet went out with, if it did.
func (c *call) sendSpeech(packet media.Packet) (seq uint16, sent bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	l := c.lines.speech()
	if l == nil || l.sends[0].Format != packet.Format {
		return 0, false
	}
	h, ok := c.stream.Next(time.Now(), packet)
	if !ok {
		return 0, false
	}
	out := rtp.Packet{Payload: packet.Payload, Header: rtp.Header{
		Version: 2, Marker: h.Marker, PayloadType: l.sends[0].Type, SequenceNumber: h.Seq, Timestamp: h.Timestamp, SSRC: c.stream.SSRC(),
	}}
	c.packet = slices.Grow(c.packet[:0], out.MarshalSize())
	n, err := out.MarshalTo(c.packet[:cap(c.packet)])
	if err == nil {
		l.port.Send(c.packet[:n])
	}
	return h.Seq, err == nil
}

// probe asks for a sign of life: by TBCP if the peer offered that, else by OPTIONS.
func (c *call) probe(p *pocserver.Participant) {
	if floor := c.currentLines().floor(pocserver.SpeechFloor); floor != nil && floor.params.StillAlive {
		c.sendTBCP(pocserver.SpeechFloor, tbcp.StillAlive{})
	} else if c.probing.CompareAndSwap(false, true) {
		c.server.agent.Go(func() {
			defer c.probing.Store(false)
			if c.ping(probeWait) {
				p.Alive()
			}
		})
	}
}

// ping reports whether the peer answers an OPTIONS. If the answer is that it
// knows of no such call, as after a restart, the call is dropped.
func (c *call) ping(wait time.Duration) bool {
	ctx, cancel := context.WithTimeout(c.dialog.Context(), wait)
	defer cancel()
	response, err := c.dialog.Do(ctx, ua.Request("OPTIONS"))
	if err != nil {
		return false
	}
	if response.Status == 481 {
		c.drop(pocserver.CauseLostContact)
		return false
	}
	_, proxied := c.dialog.Flow()
	return !proxied || !slices.Contains([]int{408, 477, 503}, response.Status) // those are a proxy's own words
}
