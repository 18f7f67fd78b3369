package api

import (
	"context"
	"slices"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/pocserver"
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
