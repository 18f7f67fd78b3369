package api

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/internal/wav"
	"github.com/talkburst/talkburst/pocserver"
)

const (
	maxAnnouncement  = 2 * time.Minute
	maxAnnouncements = 16
)

func (s *server) GetFloor(ctx context.Context, r oapi.GetFloorRequestObject) (oapi.GetFloorResponseObject, error) {
	info, err := s.session(ctx, r.SessionID)
	queue := slices.DeleteFunc(info.Participants, func(p pocserver.ParticipantInfo) bool { return p.Queued == 0 })
	slices.SortFunc(queue, func(a, b pocserver.ParticipantInfo) int { return a.Queued - b.Queued })
	return oapi.GetFloor200JSONResponse{
		Talker: identityView(info.Talker),
		Queue:  views(queue, func(p pocserver.ParticipantInfo) oapi.Identity { return identityView(p.Identity) }),
	}, err
}

func (s *server) TakeFloor(ctx context.Context, r oapi.TakeFloorRequestObject) (oapi.TakeFloorResponseObject, error) {
	return oapi.TakeFloor204Response{}, s.command(ctx, r.SessionID, s.core.TakeFloor)
}

func (s *server) Alert(ctx context.Context, r oapi.AlertRequestObject) (oapi.AlertResponseObject, error) {
	return oapi.Alert204Response{}, s.command(ctx, r.SessionID, func(actor, session string) error { return s.core.Alert(ctx, actor, session) })
}

func (s *server) Announce(ctx context.Context, r oapi.AnnounceRequestObject) (oapi.AnnounceResponseObject, error) {
	group := s.nameOf(r.GroupID)
	if _, err := s.group(group, nil); err != nil {
		return nil, err
	}
	done, err := take(&s.announcements, maxAnnouncements, "announcements")
	if err != nil {
		return nil, err
	}
	defer done()
	c := callerOf(ctx)
	sound, err := wav.Decode(c.body, maxAnnouncement)
	if err != nil {
		return nil, &pocserver.Error{Code: "invalid", Text: "The sound cannot be played: " + err.Error() + "."}
	}
	// A client that hangs up must not cut a sentence in half.
	session, err := s.core.Announce(context.WithoutCancel(ctx), c.actor, pocserver.Announcement{
		Group: group, Name: cmp.Or(r.Params.Name, "Announcement"), Sound: sound, Rate: wav.Rate, Priority: priorityOf(r.Params.Priority),
	})
	return oapi.Announce201JSONResponse{Session: session.ID, Seconds: float64(len(sound)) / wav.Rate}, err
}
