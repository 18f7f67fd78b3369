package pocserver

import (
	"context"
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/tone"
	"github.com/talkburst/talkburst/pocserver/floor"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// voice is speech that comes from outside a session: over a patch, or from the server itself.
type voice struct {
	user string // on whose behalf; the rule of who hears whom treats it as theirs
	Identity
	rank floor.Rank
	// offRecord is speech whose talker was not told of any recording.
	offRecord bool
	// audience, if not nil, holds the only users who may hear it.
	audience map[string]bool
	// served holds the users who hear it already, in another session.
	served map[string]bool
}

// admitGuest lets in a talker who is on no roster, and is gone when its burst ends.
func (s *session) admitGuest(v voice, leg Leg) *Participant {
	p := &Participant{Identity: v.Identity, SSRC: s.newSSRC(), session: s, user: v.user, leg: leg, voice: &v, status: Connected}
	s.bySSRC[p.SSRC] = p
	s.floor.Join(time.Now(), floor.Participant{SSRC: p.SSRC, URI: p.Address, Name: p.Name, Queuing: true, MaxPriority: tbcp.PriorityPreemptive, Rank: v.rank})
	return p
}

// seize gives the floor to a guest at once.
func (s *session) seize(v voice) *Participant {
	p := s.admitGuest(v, deaf{})
	s.floor.Seize(time.Now(), p.SSRC)
	return p
}

func (s *session) dismiss(guest *Participant) {
	if guest.removed {
		return
	}
	guest.removed = true
	guest.leg.End(CauseReleased)
	delete(s.bySSRC, guest.SSRC)
	s.floor.Leave(time.Now(), guest.SSRC)
}

// deaf is a guest's leg.
type deaf struct{}

func (deaf) Start(*Participant) {}
func (deaf) TBCP(tbcp.Message)  {}
func (deaf) RTP(media.Packet)   {}
func (deaf) Probe()             {}
func (deaf) End(Cause)          {}

// directs reports whether a user is in the session and in charge of it: as its
// active dispatcher, or, in another kind of group, as one of its dispatchers.
func (s *session) directs(user string) bool {
	p := s.byUser[user]
	return s.relay == nil && !s.Announcement && (IsOperator(user) && s.Group != "" ||
		p != nil && p.started && (p == s.dispatcher || s.Kind != Dispatch && s.server.Directory().Dispatches(user, s.Group)))
}

// TakeFloor cuts off whoever is talking. The next in the queue gets the floor.
func (s *Server) TakeFloor(actor, sessionID string) error {
	return s.inSession(sessionID, func(ss *session) error {
		if !ss.directs(actor) && (!ss.mayExpel(actor) || ss.relay != nil) {
			return ErrForbidden
		}
		ss.floor.Cut(time.Now())
		return nil
	})
}

// Alert plays a two-note tone to a session, in the name of its dispatcher, and
// returns when it is over. It pre-empts the talker.
func (s *Server) Alert(ctx context.Context, actor, sessionID string) error {
	var guest *Participant
	err := s.inSession(sessionID, func(ss *session) error {
		if !ss.directs(actor) {
			return ErrForbidden
		}
		if ss.burst != nil && ss.burst.talker.rank() > floor.RankMember {
			return ErrFloorTaken
		}
		who := ss.identityOf(actor)
		who.Name += " (alert tone)"
		guest = ss.seize(voice{user: actor, Identity: who, rank: floor.RankDispatcher})
		return nil
	})
	if err != nil {
		return err
	}
	const note = 250 * time.Millisecond
	return guest.play(ctx, slices.Repeat(append(tone.Sine(1500, 8000, note), tone.Sine(800, 8000, note)...), 3), 8000)
}

// play speaks sound as a guest, in real time, and then gives up the floor.
func (p *Participant) play(ctx context.Context, pcm []int16, rate int) error {
	defer p.do(func(s *session) { s.dismiss(p) })
	packet := media.Packet{Format: media.Format{Codec: media.PCMU}}
	encoder, err := media.NewEncoder(packet.Format, rate)
	if err != nil {
		return err
	}
	defer encoder.Close()
	due := time.Now()
	for _, packet.Payload = range append(encoder.Encode(pcm), encoder.Flush()...) {
		p.RTP(packet)
		packet, due = packet.Next(), due.Add(packet.Format.Duration(packet.Payload))
		select {
		case <-time.After(time.Until(due)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
