package pocserver

import (
	"context"
	"time"

	"github.com/talkburst/talkburst/pocserver/floor"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// guest describes speech that comes from outside a session: over a patch, or from the server itself.
// Its Participant is on no roster, and is gone when its burst ends.
type guest struct {
	Identity
	user string // on whose behalf; the rule of who hears whom treats the speech as theirs
	rank floor.Rank

	// The rest is only for speech that comes over a patch.
	fromPatch bool
	// offRecord says that the talker was not told of any recording.
	offRecord bool
	// onlyFor, if not nil, holds the only users who may hear the speech.
	onlyFor map[string]bool
	// hearingAlready holds the users who hear the speech in another session.
	hearingAlready map[string]bool
}

// reaches says whether the guest's speech is for a user.
func (g *guest) reaches(user string) bool {
	if g.hearingAlready[user] {
		return false
	}
	return g.onlyFor == nil || g.onlyFor[user]
}

// admitGuest puts a guest on the speech floor, where it may ask to talk.
func (s *localSession) admitGuest(g guest, leg Leg) *Participant {
	p := &Participant{
		Identity: g.Identity,
		SSRC:     s.newSSRC(),
		session:  &s.session,
		user:     g.user,
		leg:      leg,
		guest:    &g,
		status:   Connected,
	}
	s.bySSRC[p.SSRC] = p
	s.floor.Join(time.Now(), floor.Participant{
		SSRC:        p.SSRC,
		URI:         p.Address,
		Name:        p.Name,
		Queuing:     true,
		MaxPriority: tbcp.PriorityPreemptive,
		Rank:        g.rank,
	})
	return p
}

// seize admits a guest, and gives it the floor at once.
func (s *localSession) seize(g guest) *Participant {
	p := s.admitGuest(g, nopLeg{})
	s.floor.Seize(time.Now(), p.SSRC)
	return p
}

// dismiss undoes admitGuest.
func (s *localSession) dismiss(p *Participant) {
	if p.removed {
		return
	}
	p.removed = true
	p.leg.End(CauseReleased)
	delete(s.bySSRC, p.SSRC)
	s.floor.Leave(time.Now(), p.SSRC)
}

// leaveAsGuest is dismiss for use outside the session's loop.
func (p *Participant) leaveAsGuest() {
	p.do(func() {
		p.ifLocal(func(s *localSession) { s.dismiss(p) })
	})
}

// play speaks sound as a guest, in real time, and then gives up the floor. It runs outside the session's loop.
func (p *Participant) play(ctx context.Context, pcm []int16, rate int) error {
	defer p.leaveAsGuest()
	packet := media.Packet{Format: media.Format{Codec: media.PCMU}}
	encoder, err := media.NewEncoder(packet.Format, rate)
	if err != nil {
		return err
	}
	defer encoder.Close()
	due := time.Now()
	payloads := encoder.Encode(pcm)
	payloads = append(payloads, encoder.Flush()...)
	for _, payload := range payloads {
		packet.Payload = payload
		p.RTP(packet)
		due = due.Add(packet.Format.Duration(payload))
		packet = packet.Next()
		select {
		case <-time.After(time.Until(due)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// nopLeg ignores all that a session sends. It serves a guest, which only talks.
type nopLeg struct{}

func (nopLeg) Start(*Participant) {}
func (nopLeg) TBCP(tbcp.Message)  {}
func (nopLeg) RTP(media.Packet)   {}
func (nopLeg) Probe()             {}
func (nopLeg) End(Cause)          {}
