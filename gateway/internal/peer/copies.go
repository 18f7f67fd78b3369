package peer

import (
	"encoding/binary"
	"time"

	"github.com/pion/rtcp"

	"github.com/talkburst/talkburst/pocserver/media"
)

// A lossy listener gets each packet more than once: unasked, further apart than most fades last, and when asked.
const (
	historySize = 32 // packets, which is more than any listener buffers
	// The distance between a packet and its only copy, or between each of several.
	oneCopyDistance, copyDistance = 80 * time.Millisecond, 60 * time.Millisecond

	// A browser asks for a packet again with each one that arrives, until it has it.
	resendInterval = 35 * time.Millisecond
	maxResends     = 2

	// The most that the header of a RED block can express (RFC 2198 section 3).
	maxREDOffset = 1<<14 - 1
	// maxREDBlock keeps a packet with its copies within any path's MTU.
	maxREDBlock = 380
)

// history holds a slot's latest packets, by their sequence numbers.
type history [historySize]sentPacket

type sentPacket struct {
	media.Header
	opus []byte // its payload, if that can go into RED
	// wire is what was sent, and is sent again unchanged: other content under its number would reuse SRTP's key stream.
	wire     []byte
	resends  int
	resentAt time.Time
}

// find returns nil for a packet that was never sent, or too long ago.
func (h *history) find(seq uint16) *sentPacket {
	if h == nil || h[seq%historySize].Seq != seq || len(h[seq%historySize].wire) == 0 {
		return nil
	}
	return &h[seq%historySize]
}

// sendWithCopies is sendRTP for a lossy link. The copies go inside the packet, or after it for a browser or codec that has no RED.
func (s *sender) sendWithCopies(now time.Time, j *job, h media.Header, copies int) bool {
	if j.slot.history == nil {
		j.slot.history = new(history)
	}
	earlier := make([]*sentPacket, 0, 2)
	distance := copyDistance
	if copies == 1 {
		distance = oneCopyDistance
	}
	step := max(int(distance/max(j.packet.Format.Duration(j.packet.Payload), 10*time.Millisecond)), 1)
	for n := copies; n > 0; n-- {
		if p := j.slot.history.find(h.Seq - uint16(n*step)); p != nil && h.Timestamp-p.Timestamp <= maxREDOffset {
			earlier = append(earlier, p)
		}
	}

	kept := &j.slot.history[h.Seq%historySize]
	*kept = sentPacket{Header: h, wire: kept.wire[:0]}
	if j.packet.Format.Codec == media.Opus && len(j.packet.Payload) <= maxREDBlock && j.peer.takesRED.Load() {
		kept.opus = j.packet.Payload
	}
	if kept.opus != nil && len(earlier) > 0 {
		plain := appendRED(j.slot.appendHeader(s.batch.Buffer(), h, redType), earlier, kept)
		return s.sendPlain(now, j, plain, &kept.wire)
	}
	plain := j.slot.appendHeader(s.batch.Buffer(), h, payloadTypes[j.packet.Format.Codec])
	sent := s.sendPlain(now, j, append(plain, j.packet.Payload...), &kept.wire)
	for _, p := range earlier {
		s.sendAgain(j.peer, p)
	}
	return sent
}

// appendRED appends the payload that has a packet's Opus after that of earlier ones.
func appendRED(b []byte, earlier []*sentPacket, latest *sentPacket) []byte {
	const anotherFollows = 0x80
	opusType := payloadTypes[media.Opus]
	for _, p := range earlier {
		if p.opus != nil {
			b = binary.BigEndian.AppendUint32(b, uint32(anotherFollows|opusType)<<24|(latest.Timestamp-p.Timestamp)<<10|uint32(len(p.opus)))
		}
	}
	b = append(b, opusType)
	for _, p := range earlier {
		b = append(b, p.opus...)
	}
	return append(b, latest.opus...)
}

func (s *sender) sendAgain(to *Peer, p *sentPacket) {
	to.selected.Load().queue(append(s.batch.Buffer(), p.wire...), s.batch)
}

// resend answers a NACK. It runs on the sender's goroutine.
func (p *Peer) resend(now time.Time, nack *rtcp.TransportLayerNack) {
	s := p.slotOf(nack.MediaSSRC)
	if s == nil {
		return
	}
	var wanted []*sentPacket
	lost := 0
	for _, pair := range nack.Nacks {
		for seq := range pair.Range {
			if bit := uint64(1) << (s.seq - seq); s.unreported&bit != 0 {
				s.unreported &^= bit
				lost++
			}
			if sent := s.history.find(seq); sent != nil && sent.resends < maxResends && now.Sub(sent.resentAt) >= resendInterval {
				sent.resends++
				sent.resentAt = now
				wanted = append(wanted, sent)
			}
		}
	}
	if p.noteLostDown(now, lost) {
		for _, sent := range wanted {
			p.sender.sendAgain(p, sent)
		}
	}
}

func (p *Peer) slotOf(ssrc uint32) *slot {
	for i := range p.slots {
		if s := p.slots[i].Load(); s != nil && s.stream.SSRC() == ssrc {
			return s
		}
	}
	return nil
}

// forgetHistory frees the speech that was kept for copies. It runs on the sender's goroutine.
func (p *Peer) forgetHistory(time.Time) {
	for i := range p.slots {
		if s := p.slots[i].Load(); s != nil {
			s.history = nil
		}
	}
}
