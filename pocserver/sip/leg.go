package sip

import (
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// leg is a call's part in one session. It implements pocserver.StreamLeg.
//
// The exported methods run on the session's goroutine and must not block. So
// they use the call's media and the owner's request methods, but never owner.do.
type leg struct {
	call     *call
	upstream *upstreamLeg // set if the peer is the server that controls the session
	phone    phone
	// ended is closed when the peer has been told that the leg has ended, or cannot be told.
	ended chan struct{}
	// session is set by Start. Only the session's goroutine uses it.
	session pocserver.Session
}

// newLeg gives the call a leg. It returns nil if the call has one already.
func (c *call) newLeg() *leg {
	l := &leg{call: c, ended: c.owner.done}
	l.phone.call = c
	if c.preestablished != nil {
		l.ended = make(chan struct{}) // the dialog outlasts the leg
	}
	if !c.media.attach(l) {
		return nil
	}
	return l
}

// Start implements pocserver.Leg.
func (l *leg) Start(p *pocserver.Participant) {
	c := l.call
	l.session = p.Session
	c.media.start(l, p)
	c.server.addLeg(l.session.ID, l)
	if c.media.isClosed() { // the call was hung up between the answer and now
		c.server.agent.Go(p.Leave)
		return
	}
	if c.preestablished != nil {
		c.preestablished.entered(p.Session)
	}
}

// End implements pocserver.Leg.
func (l *leg) End(cause pocserver.Cause) {
	c := l.call
	c.server.removeLeg(l.session.ID, l)
	c.media.detach(l)
	l.phone.stop()
	if c.preestablished == nil {
		c.hangUp(cause)
		return
	}
	c.preestablished.disconnect(func() { close(l.ended) })
	if cause == pocserver.CauseLostContact {
		c.hangUp(cause)
	}
}

// TBCP implements pocserver.Leg.
func (l *leg) TBCP(m tbcp.Message) {
	l.call.media.sendTBCP(pocserver.SpeechFloor, m)
	if l.isPhone() {
		l.phone.floorMessage(m)
	}
}

// RTP implements pocserver.Leg.
func (l *leg) RTP(packet media.Packet) {
	if !l.phone.beeping.Load() {
		l.call.media.sendSpeech(packet)
	}
}

// Probe implements pocserver.Leg.
func (l *leg) Probe() { l.call.probe() }

// Control implements pocserver.StreamLeg.
func (l *leg) Control(floor string, m tbcp.Message) { l.call.media.sendTBCP(floor, m) }

// Relay implements pocserver.StreamLeg.
func (l *leg) Relay(stream int, packet []byte) {
	if line := l.call.media.currentLines().stream(stream); line != nil {
		line.port.Send(packet)
	}
}

// Restream implements pocserver.StreamLeg.
func (l *leg) Restream(streams []pocserver.Stream) {
	l.call.owner.requestRestream(restream{session: l.session, streams: slices.Clone(streams)})
}

// leave tells the session of the peer's BYE.
func (l *leg) leave(p *pocserver.Participant, cause pocserver.Cause) {
	switch {
	case l.upstream != nil:
		p.Released(cause)
	case cause == pocserver.CauseDispatcherGone || cause == pocserver.CauseLostContact:
		p.Gone() // a participating server says that its user has vanished
	default:
		p.Leave()
	}
}

// isPhone reports whether the peer is a plain phone: it has speech, but no TBCP.
func (l *leg) isPhone() bool {
	if l.upstream != nil {
		return false
	}
	ls := l.call.media.currentLines()
	return ls.speech() != nil && ls.floor(pocserver.SpeechFloor) == nil
}

// receiveSpeech takes a packet from the speech line. It may be a telephone event, which has no codec.
func (l *leg) receiveSpeech(p *pocserver.Participant, packet media.Packet) {
	if len(packet.Payload) == 0 {
		return
	}
	if l.isPhone() {
		l.phone.receive(p, packet)
	} else if packet.Format.Codec != 0 {
		p.RTP(packet)
	}
}

func (s *Server) addLeg(sessionID string, l *leg) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.legs[sessionID] = append(s.legs[sessionID], l)
}

func (s *Server) removeLeg(sessionID string, l *leg) {
	s.mu.Lock()
	defer s.mu.Unlock()
	removeFrom(s.legs, sessionID, l)
}

// legsIn returns a session's SIP legs.
func (s *Server) legsIn(sessionID string) []*leg {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.legs[sessionID])
}

// legOf returns a user's SIP leg in a session, or nil.
func (s *Server) legOf(user, sessionID string) *leg {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.legs[sessionID] {
		if l.call.user == user && l.upstream == nil {
			return l
		}
	}
	return nil
}
