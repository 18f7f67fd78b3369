package api

import (
	"context"
	"slices"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/pocserver"
)

func (s *server) GetFloor(ctx context.Context, r oapi.GetFloorRequestObject) (oapi.GetFloorResponseObject, error) {
	info, err := s.Calls.Session(actorOf(ctx), r.SessionID)
	queue := slices.DeleteFunc(info.Participants, func(p pocserver.ParticipantInfo) bool { return p.Queued == 0 })
	slices.SortFunc(queue, func(a, b pocserver.ParticipantInfo) int { return a.Queued - b.Queued })
	return oapi.GetFloor200JSONResponse{
		Talker: identityView(info.Talker),
		Queue:  views(queue, func(p pocserver.ParticipantInfo) oapi.Identity { return identityView(p.Identity) }),
	}, err
}

func (s *server) TakeFloor(ctx context.Context, r oapi.TakeFloorRequestObject) (oapi.TakeFloorResponseObject, error) {
	return oapi.TakeFloor204Response{}, s.Calls.TakeFloor(actorOf(ctx), r.SessionID)
}

func (s *server) Alert(ctx context.Context, r oapi.AlertRequestObject) (oapi.AlertResponseObject, error) {
	return oapi.Alert204Response{}, s.Calls.Alert(ctx, actorOf(ctx), r.SessionID)
}
