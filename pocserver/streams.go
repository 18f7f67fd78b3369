package pocserver

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/floor"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// maxStreams limits a session's streams beside speech, and so its floors.
const maxStreams = 8

// SpeechFloor names the floor that speech is bound to.
const SpeechFloor = "speech"

// Stream is RTP media other than speech, forwarded unchanged.
//
// It flows to and from a participant only while their copy equals the
// session's. So a leg that refuses a change is cut off from that stream, and
// two people can never send the same media under different floors.
type Stream struct {
	// ID is assigned by the session, from 1. In an offer, 0 asks for a new stream.
	// In a result, 0 says that the stream was declined.
	ID int
	// Media says what it carries. Legs agree on the text; the session only compares it.
	Media string
	Floor string // the name of the floor it is bound to, or empty for none
}

// StreamLeg is a Leg that can carry Streams.
type StreamLeg interface {
	Leg
	// Restream offers the session's streams, which have changed. The leg reports
	// what its peer took with Participant.Accept.
	Restream([]Stream)
	// Relay sends one whole RTP packet of a stream.
	Relay(stream int, packet []byte)
	// Control sends a message of a floor other than the speech floor.
	Control(floor string, m tbcp.Message)
}

// Relay passes on one whole RTP packet of a stream, which must not be changed afterwards.
func (p *Participant) Relay(stream int, seq uint16, packet []byte) {
	p.post(func() {
		p.ifLocal(func(s *localSession) { s.streams.forward(p, stream, seq, packet) })
	})
}

// Control passes on a message for a floor other than the speech floor.
func (p *Participant) Control(name string, m tbcp.Message) {
	p.do(func() {
		p.ifLocal(func(s *localSession) {
			if f := s.streams.floors[name]; f != nil {
				f.Receive(time.Now(), p.SSRC, m)
			}
		})
	})
}

func (p *Participant) hasStream(st Stream) bool { return slices.Contains(p.terms.Streams, st) }

// streams is a session's media beside speech.
type streams struct {
	session *localSession
	all     []Stream
	lastID  int
	floors  map[string]*floor.Floor // by name, apart from the speech floor
}

// index returns where a stream is in all, or -1.
func (set *streams) index(id int) int {
	return slices.IndexFunc(set.all, func(st Stream) bool { return st.ID == id })
}

// usesFloor says that p has a stream that is bound to the named floor.
func (set *streams) usesFloor(p *Participant, name string) bool {
	return slices.ContainsFunc(set.all, func(st Stream) bool { return st.Floor == name && p.hasStream(st) })
}

// accepts says whether p may have a stream that they offer.
func (set *streams) accepts(p *Participant, st Stream) bool {
	at := set.index(st.ID)
	if at < 0 {
		return len(set.all) < maxStreams
	}
	return st == set.all[at] || set.session.mayChangeStreams(p) == nil
}

// merge takes a participant's offer into the session's streams, and returns the result for
// each stream offered. If the session's streams change, everyone else is offered them.
func (set *streams) merge(p *Participant, offered []Stream) []Stream {
	before := slices.Clone(set.all)
	result := make([]Stream, len(offered))
	for i, st := range offered {
		result[i] = set.mergeOne(p, st, slices.Concat(offered, result))
	}
	if p.started {
		set.removeDropped(p, result)
	}
	if !slices.Equal(before, set.all) {
		set.updateFloors()
		set.offerToOthers(p)
	}
	return result
}

// mergeOne returns the stream that p gets for one that they offer, or the zero Stream if it is declined.
// taken holds the streams that other parts of the same offer stand for.
func (set *streams) mergeOne(p *Participant, st Stream, taken []Stream) Stream {
	if !p.started && st.ID != 0 {
		return st // an invitee's answer, perhaps to an older offer
	}
	at := set.index(st.ID)
	if at < 0 {
		// What is new to p may be a stream that the session has.
		for _, existing := range set.all {
			if existing.Media != st.Media || slices.Contains(taken, existing) {
				continue
			}
			if !bindsAlike(existing, st) {
				return Stream{}
			}
			return existing
		}
	}
	if !set.accepts(p, st) {
		return Stream{}
	}
	if at >= 0 {
		set.all[at] = st
		return st
	}
	set.lastID++
	st.ID = set.lastID
	set.all = append(set.all, st)
	return st
}

// bindsAlike compares bindings whose floors two peers may have named differently.
func bindsAlike(a, b Stream) bool {
	if a.hasOwnFloor() && b.hasOwnFloor() {
		return true
	}
	return a.Floor == b.Floor
}

func (st Stream) hasOwnFloor() bool { return st.Floor != "" && st.Floor != SpeechFloor }

// removeDropped removes each stream that p had and has not kept, if p may remove it or was the last to have it.
func (set *streams) removeDropped(p *Participant, kept []Stream) {
	s := set.session
	set.all = slices.DeleteFunc(set.all, func(st Stream) bool {
		if !p.hasStream(st) || slices.Contains(kept, st) {
			return false
		}
		inUse := slices.ContainsFunc(s.participants, func(other *Participant) bool { return other != p && other.hasStream(st) })
		return !inUse || s.mayChangeStreams(p) == nil
	})
}

// updateFloors makes the floors that streams are now bound to, and drops the rest.
func (set *streams) updateFloors() {
	floors := make(map[string]*floor.Floor)
	for _, st := range set.all {
		if !st.hasOwnFloor() || floors[st.Floor] != nil {
			continue
		}
		f := set.floors[st.Floor]
		if f == nil {
			f = floor.New(time.Now(), set.session.server.settings.Floor)
		}
		floors[st.Floor] = f
	}
	set.floors = floors
}

// offerToOthers offers the streams to all but one participant, and removes anyone who is left with no media.
func (set *streams) offerToOthers(except *Participant) {
	s := set.session
	for _, p := range slices.Clone(s.participants) {
		if p == except || !p.started || p.removed {
			continue
		}
		leg, ok := p.leg.(StreamLeg)
		if !ok {
			continue
		}
		s.joinFloors(p)
		keepsStream := slices.ContainsFunc(p.terms.Streams, func(st Stream) bool { return set.index(st.ID) >= 0 })
		if p.hasSpeech() || keepsStream {
			leg.Restream(slices.Clone(set.all))
		} else {
			s.remove(p, CauseNoMedia)
		}
	}
}

// syncFloors sends what the streams' floors have to say.
func (set *streams) syncFloors() {
	for name, f := range set.floors {
		for _, send := range f.Drain() {
			if p := set.session.bySSRC[send.To]; p != nil {
				p.leg.(StreamLeg).Control(name, send.Message)
			}
		}
	}
}

func (set *streams) forward(from *Participant, id int, seq uint16, packet []byte) {
	at := set.index(id)
	if at < 0 {
		return
	}
	st := set.all[at]
	if !from.hasStream(st) {
		return
	}
	if !set.passFloor(from, st, seq) {
		return
	}
	audience := set.session.audienceOf(from)
	for _, p := range set.session.participants {
		if p.started && p.hasStream(st) && audience.includes(p) {
			p.leg.(StreamLeg).Relay(id, packet)
		}
	}
}

// passFloor shows a packet to its stream's floor, and reports whether it may be forwarded.
func (set *streams) passFloor(from *Participant, st Stream, seq uint16) bool {
	switch {
	case st.Floor == "":
		return !from.rights.ListenOnly
	case st.Floor != SpeechFloor:
		return set.floors[st.Floor].Speech(time.Now(), from.SSRC, seq)
	case from.hasSpeech():
		return from.isTalking() // their speech, not this stream, keeps the floor's timers
	}
	return set.session.floor.Speech(time.Now(), from.SSRC, seq)
}
