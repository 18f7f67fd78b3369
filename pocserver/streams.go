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

// Stream is RTP media other than speech, relayed unchanged.
//
// It flows to and from a participant only while their copy equals the
// session's. So a leg that refuses a change is cut off from that stream, and
// two people can never send the same media under different floors.
type Stream struct {
	ID int // assigned by the session, from 1; 0 in an offer is new, in a result declined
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

type streams struct {
	all    []Stream
	lastID int
	floors map[string]*floor.Floor
}

// Modify takes a participant's new offer (clause 7.2.2.5), and returns what was
// agreed, with Streams in the order offered. Anyone may add a stream. Changing
// or removing one for everybody takes the originator or the dispatcher; others
// only drop out of it. An offer with nothing acceptable changes nothing.
func (p *Participant) Modify(offer Terms) (agreed Terms, err error) {
	err = ErrNotFound
	p.do(func(s *session) {
		if err = ErrNoMedia; len(offer.Formats) == 0 && !slices.ContainsFunc(offer.Streams, s.acceptable(p)) {
			return
		}
		offer.Streams = s.offerStreams(p, offer.Streams)
		s.setTerms(p, offer)
		agreed, err = p.agreed(), nil
	})
	return agreed, err
}

// Accept reports a peer's answer to an offer that its leg made. After a failed
// offer there is nothing to report: the old terms hold.
func (p *Participant) Accept(answer Terms) {
	p.do(func(s *session) { s.setTerms(p, answer) })
}

// Relay passes on one whole RTP packet of a stream, which must not be changed afterwards.
func (p *Participant) Relay(stream int, seq uint16, packet []byte) {
	p.post(func(s *session) { s.relayStream(p, stream, seq, packet) })
}

// Control passes on a message for a floor other than the speech floor.
func (p *Participant) Control(name string, m tbcp.Message) {
	p.do(func(s *session) {
		if f := s.streams.floors[name]; f != nil {
			f.Receive(time.Now(), p.SSRC, m)
		}
	})
}

// setTerms changes a participant's media. Who they are stays as it was.
func (s *session) setTerms(p *Participant, terms Terms) {
	terms.Anonymous, terms.Dispatcher, terms.Box = p.terms.Anonymous, p.terms.Dispatcher, p.terms.Box
	p.terms = terms
	s.joinFloors(p)
	s.changed = true
	s.removeIfNoMedia(p)
}

func (s *session) removeIfNoMedia(p *Participant) {
	if len(p.terms.Formats) == 0 && !slices.ContainsFunc(s.streams.all, p.has) {
		s.remove(p, CauseNoMedia)
	}
}

func (p *Participant) has(st Stream) bool { return slices.Contains(p.terms.Streams, st) }

func (s *session) mayChangeStreams(p *Participant) bool {
	return p.user == s.originator || p == s.dispatcher
}

func (s *session) streamIndex(id int) int {
	return slices.IndexFunc(s.streams.all, func(st Stream) bool { return st.ID == id })
}

// acceptable returns the test of whether p may have a stream that they offer.
func (s *session) acceptable(p *Participant) func(Stream) bool {
	return func(st Stream) bool {
		if at := s.streamIndex(st.ID); at >= 0 {
			return st == s.streams.all[at] || s.mayChangeStreams(p)
		}
		return s.relay == nil && len(s.streams.all) < maxStreams
	}
}

// offerStreams merges a participant's streams into the session's, and offers
// the result to everyone else if it differs.
func (s *session) offerStreams(p *Participant, offered []Stream) []Stream {
	before := slices.Clone(s.streams.all)
	result := make([]Stream, len(offered))
	for i, st := range offered {
		same := slices.IndexFunc(s.streams.all, func(have Stream) bool {
			return have.Media == st.Media && !slices.Contains(result, have) && !slices.Contains(offered, have)
		})
		switch at := s.streamIndex(st.ID); {
		case !p.started && st.ID != 0: // an invitee's answer, perhaps to an older offer
			result[i] = st
		case at < 0 && same >= 0:
			if have := s.streams.all[same]; bindsAlike(have, st) {
				result[i] = have
			}
		case !s.acceptable(p)(st):
		case at >= 0:
			s.streams.all[at], result[i] = st, st
		default:
			s.streams.lastID++
			st.ID = s.streams.lastID
			s.streams.all, result[i] = append(s.streams.all, st), st
		}
	}
	s.streams.all = slices.DeleteFunc(s.streams.all, func(st Stream) bool {
		if slices.Contains(result, st) || !p.started || !p.has(st) {
			return false
		}
		return s.mayChangeStreams(p) || !slices.ContainsFunc(s.participants, func(q *Participant) bool { return q != p && q.has(st) })
	})
	if !slices.Equal(before, s.streams.all) {
		s.restream(p)
	}
	return result
}

// bindsAlike compares bindings whose floors two peers may have named differently.
func bindsAlike(a, b Stream) bool {
	return (a.Floor == "") == (b.Floor == "") && (a.Floor == SpeechFloor) == (b.Floor == SpeechFloor)
}

func (s *session) restream(except *Participant) {
	floors := make(map[string]*floor.Floor)
	for _, st := range s.streams.all {
		if st.Floor != "" && st.Floor != SpeechFloor && floors[st.Floor] == nil {
			if floors[st.Floor] = s.streams.floors[st.Floor]; floors[st.Floor] == nil {
				floors[st.Floor] = floor.New(time.Now(), s.server.settings.Floor)
			}
		}
	}
	s.streams.floors = floors
	for _, p := range slices.Clone(s.participants) {
		leg, ok := p.leg.(StreamLeg)
		if !ok || p == except || !p.started || p.removed {
			continue
		}
		s.joinFloors(p)
		stays := func(st Stream) bool { return s.streamIndex(st.ID) >= 0 }
		if len(p.terms.Formats) == 0 && !slices.ContainsFunc(p.terms.Streams, stays) {
			s.remove(p, CauseNoMedia)
		} else {
			leg.Restream(slices.Clone(s.streams.all))
		}
	}
}

// joinFloors puts p on the floors of the media they have, under their current terms.
func (s *session) joinFloors(p *Participant) {
	if !p.started || p.removed || s.relay != nil {
		return
	}
	now := time.Now()
	update := func(name string, f *floor.Floor) {
		if name == SpeechFloor && len(p.terms.Formats) > 0 ||
			slices.ContainsFunc(s.streams.all, func(st Stream) bool { return st.Floor == name && p.has(st) }) {
			f.Join(now, p.onFloor())
		} else {
			f.Leave(now, p.SSRC)
		}
	}
	update(SpeechFloor, s.floor)
	for name, f := range s.streams.floors {
		update(name, f)
	}
}

func (s *session) leaveFloors(p *Participant) {
	now := time.Now()
	s.floor.Leave(now, p.SSRC)
	for _, f := range s.streams.floors {
		f.Leave(now, p.SSRC)
	}
}

func (s *session) syncStreamFloors() {
	for name, f := range s.streams.floors {
		for _, send := range f.Drain() {
			if p := s.bySSRC[send.To]; p != nil {
				p.leg.(StreamLeg).Control(name, send.Message)
			}
		}
	}
}

func (s *session) relayStream(from *Participant, id int, seq uint16, packet []byte) {
	at := s.streamIndex(id)
	if at < 0 || !from.has(s.streams.all[at]) || !s.maySend(from, s.streams.all[at], seq) {
		return
	}
	for _, p := range s.participants {
		if p.started && p.has(s.streams.all[at]) && s.hears(p, from) {
			p.leg.(StreamLeg).Relay(id, packet)
		}
	}
}

func (s *session) maySend(p *Participant, st Stream, seq uint16) bool {
	switch {
	case st.Floor == "":
		return !p.rights.ListenOnly
	case st.Floor != SpeechFloor:
		return s.streams.floors[st.Floor].Speech(time.Now(), p.SSRC, seq)
	case len(p.terms.Formats) == 0:
		return s.floor.Speech(time.Now(), p.SSRC, seq)
	}
	return s.burst != nil && s.burst.talker == p // the speech keeps the floor's timers
}
