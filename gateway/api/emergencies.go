package api

import (
	"cmp"
	"context"
	"fmt"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/store"
)

func emergencyCursor(e store.Emergency) string { return fmt.Sprintf("%019d", e.ID) }

func (s *server) ListEmergencies(ctx context.Context, r oapi.ListEmergenciesRequestObject) (oapi.ListEmergenciesResponseObject, error) {
	// A program that embeds the server can also write emergencies straight to the store.
	if err := s.Emergencies.Reload(ctx); err != nil {
		return nil, err
	}
	active, err := s.Emergencies.List(actorOf(ctx))
	roster := s.store.Roster()
	items, next := pageOf(active, r.Params.Cursor, r.Params.Limit, emergencyCursor, func(e store.Emergency) oapi.Emergency {
		return oapi.Emergency{
			ID: e.ID, Group: e.Group, Incident: roster.Groups[e.Group].Incident, Raised: e.Raised.UTC(),
			User:     oapi.Identity{ID: e.User, Name: cmp.Or(roster.Accounts[e.User].DisplayName, e.User)},
			Position: positionView(e.Position), AcknowledgedBy: e.AcknowledgedBy,
		}
	})
	return oapi.ListEmergencies200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) AcknowledgeEmergency(
	ctx context.Context, r oapi.AcknowledgeEmergencyRequestObject,
) (oapi.AcknowledgeEmergencyResponseObject, error) {
	if err := s.Emergencies.Acknowledge(ctx, actorOf(ctx), r.EmergencyID); err != nil {
		return nil, err
	}
	return oapi.AcknowledgeEmergency204Response{}, s.pages.EmergenciesChanged()
}

func (s *server) ClearEmergency(ctx context.Context, r oapi.ClearEmergencyRequestObject) (oapi.ClearEmergencyResponseObject, error) {
	if err := s.Emergencies.Clear(ctx, actorOf(ctx), r.EmergencyID); err != nil {
		return nil, err
	}
	return oapi.ClearEmergency204Response{}, s.pages.EmergenciesChanged()
}
