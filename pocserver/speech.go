package pocserver

import (
	"runtime"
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
	// setupHold is how long a caller's speech waits for the first listener.
	setupHold = 5 * time.Second
	// Each press may be news to every listener, so a faulty key must not flood them. No thumb is this fast.
	pressRate, pressBurst = 10, 30
	// Nor must a faulty microphone. This allows packets of 5 ms, and seconds of them that were held up on the way.
	packetRate, packetBurst = 200, 400
	// The limits in packets allow for 10 ms each.
	maxHeld    = 32
	maxBacklog = 512
)

type heldPacket struct {
	at time.Time
	media.Packet
}

// burst is the speech side of one tenure of the floor.
type burst struct {
	id         uint64
	talker     *Participant
	started    time.Time
	format     media.Format // of the latest packet
	transcoder media.Transcoder
	tape       Tape          // or nil
	patched    *patchedBurst // how a patch knows it
	// backlog is speech from before the first listener came. It is played at
	// its own pace, delay late, and the talker's release waits for its end.
	backlog []heldPacket
	delay   time.Duration
	release *tbcp.Release
}

// control takes a participant's message for the speech floor.
func (s *session) control(now time.Time, p *Participant, m tbcp.Message) {
	if _, ok := m.(tbcp.Request); ok {
		if p.presses != nil && !s.keyed(p) && !p.presses.AllowN(now, 1) {
			p.answer(tbcp.Deny{Reason: tbcp.DenyRetryAfter})
			return
		}
		if now.Sub(p.asked) > grantHold {
			p.asked = now
		}
	}
	if s.relay != nil {
		s.relayControl(now, p, m)
		return
	}
	if b := s.burst; b != nil && b.talker == p && len(b.backlog) > 0 {
		switch m := m.(type) {
		case tbcp.Release:
			b.release = &m
			return
		case tbcp.Request:
			b.release = nil
		}
	}
	s.floor.Expect(now, s.expectsListeners())
	s.floor.Receive(now, p.SSRC, m)
}

// speech takes a participant's RTP packet.
func (s *session) speech(now time.Time, p *Participant, packet media.Packet) {
	if s.relay != nil && p == s.relay.far && s.burst == nil {
		s.startBurst(now, p, s.relay.nextBurst()) // its Taken was lost
	}
	s.floor.Speech(now, p.SSRC, packet.Seq)
	switch b := s.burst; {
	case b == nil || b.talker != p:
		if !slices.Contains(s.queue, p.SSRC) || now.Sub(p.asked) < grantHold {
			p.held = append(p.held[max(len(p.held)+1-maxHeld, 0):], heldPacket{now, packet})
		}
	case len(b.backlog) > 0 || s.awaitsListener():
		if len(b.backlog) < maxBacklog {
			b.backlog = append(b.backlog, heldPacket{now, packet})
		}
	default:
		s.forward(packet)
	}
}

func (s *session) expectsListeners() bool { return s.unsettled > 0 || s.patch != nil }

// awaitsListener says that the talker is alone so far. A guest is not: the one participant listens.
func (s *session) awaitsListener() bool {
	return len(s.participants) == 1 && s.unsettled > 0 && s.patch == nil && s.burst.talker.voice == nil
}

func (s *session) playBacklog(now time.Time) {
	b := s.burst
	if b == nil || len(b.backlog) == 0 {
		return
	}
	s.floor.Speech(now, b.talker.SSRC, b.backlog[0].Seq) // the burst is not over, however quiet the talker
	if s.awaitsListener() {
		b.backlog = slices.DeleteFunc(b.backlog, func(h heldPacket) bool { return now.Sub(h.at) > setupHold })
	} else {
		if b.delay == 0 {
			b.delay = now.Sub(b.backlog[0].at)
		}
		for len(b.backlog) > 0 && now.Sub(b.backlog[0].at) >= b.delay {
			s.forward(b.backlog[0].Packet)
			b.backlog = b.backlog[1:]
		}
	}
	if len(b.backlog) == 0 && b.release != nil {
		s.floor.Receive(now, b.talker.SSRC, *b.release)
	}
}

func (b *burst) deadline() time.Time {
	if b == nil || b.delay == 0 || len(b.backlog) == 0 {
		return time.Time{}
	}
	return b.backlog[0].at.Add(b.delay)
}

func (s *session) forward(packet media.Packet) {
	b := s.burst
	packet.Burst = b.id
	b.transcoder.Push(packet)
	s.fanOut(packet.Format)
	if b.tape != nil {
		b.tape.Write(packet)
	}
	if s.patch != nil && b.patched != nil {
		s.patch.forward(b.patched, packet)
	}
}

// fanOut gives each listener what the transcoder has for them.
func (s *session) fanOut(source media.Format) {
	b := s.burst
	b.format = source
	listeners := s.participants
	if s.relay != nil && b.talker != s.relay.far {
		listeners = []*Participant{s.relay.far}
	}
	for _, p := range listeners {
		if !p.started || !s.hears(p, b.talker) {
			continue
		}
		if format, ok := media.Choose(source, p.terms.Formats); ok {
			for _, packet := range b.transcoder.As(format) {
				p.leg.RTP(packet)
			}
		}
	}
}

// hears is the rule of who hears whom.
func (s *session) hears(listener, talker *Participant) bool {
	if v := talker.voice; v != nil && (v.served[listener.user] || v.audience != nil && !v.audience[listener.user]) {
		return false
	}
	return listener.user != talker.user && (s.relay != nil || !s.restricted(talker) || listener.rights.Dispatcher)
}

// restricted says that only dispatchers hear a talker: anyone but the dispatcher, in a dispatch session.
func (s *session) restricted(talker *Participant) bool {
	return s.Kind == Dispatch && !s.isDispatcher(talker.user) && !IsOperator(talker.user) && !s.group.FleetHearsFleet
}

func (s *session) startBurst(now time.Time, talker *Participant, id uint64) {
	s.burst = &burst{id: id, talker: talker, started: now, tape: s.newTape(now, talker)}
	if s.patch != nil {
		s.patch.burstStarted(s)
	}
	s.publish(BurstStarted, talker, "")
	held := talker.held
	talker.held = nil
	for _, h := range held {
		if now.Sub(h.at) <= grantHold && talker.asked.Sub(h.at) <= requestLag {
			s.speech(now, talker, h.Packet)
		}
	}
}

func (s *session) endBurst() {
	b := s.burst
	if b == nil {
		return
	}
	b.transcoder.Flush()
	s.fanOut(b.format)
	b.transcoder.Close()
	s.burst = nil
	s.publish(BurstEnded, b.talker, "")
	if b.tape != nil {
		b.tape.Close()
	}
	if s.patch != nil {
		s.patch.burstEnded(s)
	}
	if b.talker.voice != nil {
		s.dismiss(b.talker)
	}
}

// syncFloors sends what the floors have to say, and keeps the burst in step.
func (s *session) syncFloors() {
	now := time.Now()
	s.floor.Expect(now, s.expectsListeners())
	s.syncStreamFloors()
	for s.relay == nil {
		sends := s.floor.Drain()
		ssrc, id := s.floor.Holder()
		if s.burst != nil && s.burst.id != id {
			s.endBurst() // the last word goes out before the Idle
		}
		for _, send := range sends {
			if p := s.bySSRC[send.To]; p != nil {
				p.answer(send.Message)
			}
		}
		if id != 0 && s.burst == nil && s.bySSRC[ssrc] != nil {
			s.startBurst(now, s.bySSRC[ssrc], id)
			continue
		}
		if s.burst != nil && s.burst.delay == 0 && len(s.burst.backlog) > 0 && !s.awaitsListener() {
			s.playBacklog(now)
			continue
		}
		if queue := s.floor.Queue(); !slices.Equal(queue, s.queue) {
			s.queue = queue
			s.publish(SessionChanged, nil, "")
		}
		return
	}
}

// answer sends a floor message. Speech held for a grant that is not coming goes.
func (p *Participant) answer(m tbcp.Message) {
	switch m.(type) {
	case tbcp.Deny, tbcp.QueueStatus:
		p.held, p.asked = nil, time.Time{}
	case tbcp.Granted:
		defer p.goFirst()
	}
	p.leg.TBCP(m)
}

// goFirst lets a talker's leg send the grant before the listeners' legs, which may be thousands, are woken.
func (p *Participant) goFirst() {
	if p.session.asker == p {
		p.session.reply()
	}
	runtime.Gosched()
}
