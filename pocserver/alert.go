package pocserver

import (
	"context"
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/floor"
)

const alertSampleRate = 8000

// Alert plays a two-note tone to a session, in the name of its dispatcher, and
// returns when it is over. It pre-empts the talker.
func (srv *Server) Alert(ctx context.Context, actor, sessionID string) error {
	var player *Participant
	err := srv.inLocalSession(sessionID, func(s *localSession) error {
		if err := s.mayDirect(actor); err != nil {
			return err
		}
		if s.burst != nil && s.burst.talker.rank() > floor.RankMember {
			return ErrFloorTaken
		}
		identity := s.identityOf(actor)
		identity.Name += " (alert tone)"
		player = s.seize(guest{Identity: identity, user: actor, rank: floor.RankDispatcher})
		return nil
	})
	if err != nil {
		return err
	}
	return player.play(ctx, alertTone(), alertSampleRate)
}

// alertTone returns a high note and a low note, three times over.
func alertTone() []int16 {
	const length = 250 * time.Millisecond
	high := tone.Sine(1500, alertSampleRate, length)
	low := tone.Sine(800, alertSampleRate, length)
	return slices.Repeat(slices.Concat(high, low), 3)
}
