package pocserver

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const (
	// grantHold is how long speech waits between a press and its grant.
	grantHold = 300 * time.Millisecond
	// requestLag is how far speech may overtake the Request that it follows.
	requestLag = 60 * time.Millisecond
	// maxHeld is enough packets for grantHold, at 10 ms each.
	maxHeld = 32
	// leanBurstsPerCore is how many bursts may be encoded for narrow links at once.
	leanBurstsPerCore = 16
)

// heldPacket is speech that cannot be forwarded yet, and when it came.
type heldPacket struct {
	at time.Time
	media.Packet
}

// burst is the speech of one talker, from the grant until the floor moves on.
type burst struct {
	id         uint64
	talker     *Participant
	started    time.Time
	format     media.Format // of the latest packet
	transcoder media.Transcoder
	lean       bool          // it holds a place in Server.leanBursts
	tape       Tape          // or nil
	patched    *patchedBurst // the same burst as a patch knows it, or nil

	// backlog is speech from before the first listener came. It is played at
	// its own pace, late by delay. The talker's release waits for its end.
	backlog []heldPacket
	delay   time.Duration // 0 until the backlog starts to play
	release *tbcp.Release
}

// openBurst is the shared part of starting a burst. restricted says that only dispatchers will hear it.
func (s *session) openBurst(now time.Time, talker *Participant, id uint64, restricted bool) {
	s.burst = &burst{id: id, talker: talker, started: now, tape: s.newTape(now, talker, restricted)}
	s.publish(BurstStarted, talker, "")
}

// closeBurst undoes openBurst. The listeners must have had the last of the speech.
func (s *session) closeBurst() {
	b := s.burst
	s.burst = nil
	b.transcoder.Close()
	if b.lean {
		<-s.server.leanBursts
	}
	s.publish(BurstEnded, b.talker, "")
	if b.tape != nil {
		b.tape.Close()
	}
}

// push takes the talker's next packet, and returns it marked as part of this burst.
func (b *burst) push(packet media.Packet) media.Packet {
	packet.Burst = b.id
	b.format = packet.Format
	b.transcoder.Push(packet)
	return packet
}

// sendTo gives a listener what the latest packet, or the transcoder's flush, yields in their format.
func (b *burst) sendTo(listener *Participant) {
	format, ok := media.Choose(b.format, listener.terms.Formats)
	if !ok {
		return
	}
	if listener.narrow.Load() && b.mayBeLean() {
		format = media.Format{Codec: media.Opus, Lean: true}
	}
	for _, packet := range b.transcoder.As(format) {
		listener.leg.RTP(packet)
	}
}

// mayBeLean reports whether the burst has a lean encoding, and starts one if the server can afford it.
// An overloaded server makes every link look narrow, and encoding for them all would keep it overloaded.
func (b *burst) mayBeLean() bool {
	if !b.lean && media.Opus.Usable() {
		select {
		case b.talker.session.server.leanBursts <- struct{}{}:
			b.lean = true
		default:
		}
	}
	return b.lean
}

func (b *burst) record(packet media.Packet) {
	if b.tape != nil {
		b.tape.Write(packet)
	}
}

func (p *Participant) isTalking() bool {
	b := p.session.burst
	return b != nil && b.talker == p
}

func (p *Participant) isQueued() bool { return slices.Contains(p.session.queue, p.SSRC) }

// isPressing says that p has the floor or waits for it.
func (p *Participant) isPressing() bool { return p.isTalking() || p.isQueued() }

// hold keeps speech that came without the floor, so that the first word is not lost if the grant follows.
func (p *Participant) hold(now time.Time, packet media.Packet) {
	if len(p.held) == maxHeld {
		p.held = p.held[1:]
	}
	p.held = append(p.held, heldPacket{now, packet})
}

// takeHeld returns the held speech that belongs to the press just granted, and forgets the rest.
func (p *Participant) takeHeld(now time.Time) []heldPacket {
	held := p.held
	p.held = nil
	return slices.DeleteFunc(held, func(h heldPacket) bool {
		tooOld := now.Sub(h.at) > grantHold
		beforePress := p.requestedAt.Sub(h.at) > requestLag
		return tooOld || beforePress
	})
}
