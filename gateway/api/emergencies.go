package api

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/store"
)

func (s *server) emergencies(ctx context.Context) ([]store.Emergency, error) {
	all, err := s.store.Emergencies(ctx)
	return slices.DeleteFunc(all, func(e store.Emergency) bool { return !s.oversees(ctx, e.Group) }), err
}

func (s *server) ListEmergencies(ctx context.Context, r oapi.ListEmergenciesRequestObject) (oapi.ListEmergenciesResponseObject, error) {
	all, err := s.emergencies(ctx)
	roster := s.store.Roster()
	items, next := pageOf(all, r.Params.Cursor, r.Params.Limit, func(e store.Emergency) string { return fmt.Sprintf("%019d", e.ID) }, func(e store.Emergency) oapi.Emergency {
		return oapi.Emergency{ID: e.ID, Group: e.Group, Incident: roster.Groups[e.Group].Incident, Raised: e.Raised.UTC(), Position: positionView(e.Position),
			User: oapi.Identity{ID: e.User, Name: cmp.Or(roster.Accounts[e.User].DisplayName, e.User)}, AcknowledgedBy: e.AcknowledgedBy}
	})
	return oapi.ListEmergencies200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) attend(ctx context.Context, id int64, act func(ctx context.Context, actor string, id int64) error) error {
	all, err := s.emergencies(ctx)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(all, func(e store.Emergency) bool { return e.ID == id }) {
		return notFound("standing emergency", id)
	}
	return cmp.Or(act(ctx, callerOf(ctx).actor, id), s.pages.EmergenciesChanged())
}

func (s *server) AcknowledgeEmergency(ctx context.Context, r oapi.AcknowledgeEmergencyRequestObject) (oapi.AcknowledgeEmergencyResponseObject, error) {
	return oapi.AcknowledgeEmergency204Response{}, s.attend(ctx, r.EmergencyID, s.store.AcknowledgeEmergency)
}

func (s *server) ClearEmergency(ctx context.Context, r oapi.ClearEmergencyRequestObject) (oapi.ClearEmergencyResponseObject, error) {
	return oapi.ClearEmergency204Response{}, s.attend(ctx, r.EmergencyID, s.store.ClearEmergency)
}
