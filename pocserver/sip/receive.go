package sip

import (
	"errors"
	"slices"

	"github.com/pion/rtp"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// receive takes a packet from one of the call's ports, on that port's goroutine.
// A nil packet is only a sign of life. Whatever is malformed is dropped.
func (c *call) receive(from *port.Port, packet []byte) {
	line := c.media.currentLines().withPort(from)
	switch {
	case line == nil: // the port is not in use yet, or no longer
	case packet == nil:
		if p := c.participant(); p != nil {
			p.Alive()
		}
	case port.IsRTCP(packet):
		c.receiveRTCP(line, packet)
	case line.use != floorControl:
		c.receiveRTP(line, packet)
	}
}

func (c *call) receiveRTP(line *line, data []byte) {
	leg, p := c.media.currentLeg()
	if p == nil {
		return
	}
	var packet rtp.Packet
	if err := packet.Unmarshal(data); err != nil {
		return
	}
	p.Alive()
	if line.use == forwarded {
		p.Relay(line.stream.ID, packet.SequenceNumber, data)
		return
	}
	at := slices.IndexFunc(line.receives, func(payload sdp.Payload) bool { return payload.Type == packet.PayloadType })
	if at < 0 {
		return
	}
	leg.receiveSpeech(p, media.Packet{
		Format:    line.receives[at].Format,
		SSRC:      packet.SSRC,
		Seq:       packet.SequenceNumber,
		Timestamp: packet.Timestamp,
		Payload:   packet.Payload,
	})
}

// receiveRTCP takes a TBCP message. Other RTCP is only a sign of life.
func (c *call) receiveRTCP(line *line, data []byte) {
	leg, p := c.media.currentLeg()
	_, m, err := tbcp.Unmarshal(data)
	if p != nil && !errors.Is(err, tbcp.ErrMalformed) {
		p.Alive()
	}
	if err != nil {
		return
	}
	c.media.notePeerHasSDP() // it could not have found this port otherwise

	ack, isAck := m.(tbcp.Ack)
	switch {
	case m.Subtype() == tbcp.SubtypeStillAlive:
		c.media.sendTBCP(pocserver.SpeechFloor, tbcp.StillAliveAck{})
	case m.Subtype() == tbcp.SubtypeStillAliveAck: // it has been counted as a sign of life
	case isAck && c.preestablished != nil:
		c.preestablished.acknowledged(ack)
	case p == nil: // the other messages are for a session
	case line.use == floorControl && line.floor != pocserver.SpeechFloor:
		p.Control(line.floor, m)
	case leg.upstream != nil:
		leg.upstream.receive(p, m)
	default:
		p.TBCP(m)
	}
}
