package sip

import (
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// leg is a call's part in one session. It implements pocserver.StreamLeg.
type leg struct {
	call  *call
	far   *far // set if the call is to the server that controls the session
	phone phone
	ended chan struct{} // closed when the peer has been told, or cannot be

	// Under call.mu.
	participant *pocserver.Participant
	streams     []pocserver.Stream // the session's latest, still to be offered
	restreaming bool
}

// newLeg returns nil if the call has a leg already.
func (c *call) newLeg() *leg {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.leg != nil {
		return nil
	}
	c.leg = &leg{call: c, ended: c.gone}
	c.leg.phone.leg = c.leg
	if c.preestablished != nil {
		c.leg.ended = make(chan struct{})
	}
	return c.leg
}

// detach frees the call for another leg.
func (l *leg) detach() {
	l.call.mu.Lock()
	defer l.call.mu.Unlock()
	if l.call.leg == l {
		l.call.leg = nil
	}
}

func (l *leg) Start(p *pocserver.Participant) {
	c, s := l.call, l.call.server
	c.mu.Lock()
	l.participant = p
	over := c.ended
	c.mu.Unlock()
	s.mu.Lock()
	s.legs[p.Session.ID] = append(s.legs[p.Session.ID], l)
	s.mu.Unlock()
	if over { // between the answer and now
		s.agent.Go(p.Leave)
	} else if c.preestablished != nil {
		c.preestablished.entered(p)
	}
}

func (l *leg) End(cause pocserver.Cause) {
	c, s := l.call, l.call.server
	if p := c.participant(); p != nil {
		s.mu.Lock()
		removeFrom(s.legs, p.Session.ID, l)
		s.mu.Unlock()
	}
	l.detach()
	l.phone.stop()
	if l.far != nil {
		l.far.end()
	}
	if c.preestablished != nil {
		c.preestablished.disconnect(func() { close(l.ended) })
	}
	if c.preestablished == nil || cause == pocserver.CauseLostContact {
		c.hangUp(cause)
	}
}

// leave passes on the peer's BYE. A participating server may say in it that its user has vanished.
func (l *leg) leave(p *pocserver.Participant, cause pocserver.Cause) {
	switch {
	case l.far != nil:
		p.Released(cause)
	case cause == pocserver.CauseDispatcherGone || cause == pocserver.CauseLostContact:
		p.Gone()
	default:
		p.Leave()
	}
}

func (l *leg) TBCP(m tbcp.Message) {
	if l.far != nil {
		l.far.send(m)
		return
	}
	l.call.sendTBCP(pocserver.SpeechFloor, m)
	if l.isPhone() {
		l.phone.floorSays(m)
	}
}

func (l *leg) RTP(packet media.Packet) {
	if l.phone.beeping.Load() > 0 {
		return
	}
	if seq, sent := l.call.sendSpeech(packet); sent && l.far != nil {
		l.far.sent(seq)
	}
}

func (l *leg) Probe() { l.call.probe(l.call.participant()) }

func (l *leg) Control(floor string, m tbcp.Message) { l.call.sendTBCP(floor, m) }

func (l *leg) Relay(stream int, packet []byte) {
	if line := l.call.currentLines().stream(stream); line != nil {
		line.port.Send(packet)
	}
}

// Restream makes one offer at a time, always of the latest streams.
func (l *leg) Restream(streams []pocserver.Stream) {
	c := l.call
	c.mu.Lock()
	defer c.mu.Unlock()
	if l.streams = slices.Clone(streams); l.streams == nil {
		l.streams = []pocserver.Stream{}
	}
	if l.restreaming {
		return
	}
	l.restreaming = true
	c.server.agent.Go(func() {
		for {
			c.mu.Lock()
			streams, p := l.streams, l.participant
			l.streams, l.restreaming = nil, streams != nil
			c.mu.Unlock()
			if streams == nil {
				return
			}
			c.offerStreams(p, streams)
		}
	})
}

// isPhone says that speech has no TBCP with it.
func (l *leg) isPhone() bool {
	ls := l.call.currentLines()
	return l.far == nil && ls.speech() != nil && ls.floor(pocserver.SpeechFloor) == nil
}

// receiveSpeech takes speech, or telephone events, which have no Format.
func (l *leg) receiveSpeech(p *pocserver.Participant, packet media.Packet) {
	switch {
	case len(packet.Payload) == 0:
	case l.isPhone():
		l.phone.receive(p, packet)
	case packet.Format.Codec != 0:
		p.RTP(packet)
	}
}

func (s *Server) legsIn(session string) []*leg {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.legs[session])
}

// legOf returns a user's SIP leg in a session, or nil.
func (s *Server) legOf(user, session string) *leg {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.legs[session] {
		if l.call.user == user && l.far == nil {
			return l
		}
	}
	return nil
}
