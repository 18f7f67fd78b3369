package api

import (
	"context"
	"errors"
	"fmt"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

// maxTimelineSound ends a page of a timeline, in bytes before base64.
const maxTimelineSound = 12 << 20

func incidentView(i service.Incident) oapi.Incident {
	return oapi.Incident{
		ID: i.ID, Title: i.Title, Group: i.Group, Session: i.Session, Opened: i.Opened.UTC(), Closed: optional(i.Closed),
		Units: append([]string{}, i.Units...),
	}
}

func (s *server) OpenIncident(ctx context.Context, r oapi.OpenIncidentRequestObject) (oapi.OpenIncidentResponseObject, error) {
	b := r.Body
	incident, err := s.Incidents.Open(ctx, actorOf(ctx), service.NewIncident{
		ID: b.ID, Title: b.Title, Units: views(b.Units, store.Name), Record: b.Record, Anonymous: b.Anonymous,
	})
	return oapi.OpenIncident201JSONResponse(incidentView(incident)), err
}

func (s *server) ChangeIncident(ctx context.Context, r oapi.ChangeIncidentRequestObject) (oapi.ChangeIncidentResponseObject, error) {
	change := service.IncidentChange{Title: r.Body.Title}
	if r.Body.Units != nil {
		change.Units = views(r.Body.Units, store.Name)
	}
	incident, err := s.Incidents.Change(ctx, actorOf(ctx), r.IncidentID, change)
	return oapi.ChangeIncident200JSONResponse(incidentView(incident)), err
}

func (s *server) CloseIncident(ctx context.Context, r oapi.CloseIncidentRequestObject) (oapi.CloseIncidentResponseObject, error) {
	return oapi.CloseIncident204Response{}, s.Incidents.Close(ctx, actorOf(ctx), r.IncidentID)
}

func (s *server) GetIncident(ctx context.Context, r oapi.GetIncidentRequestObject) (oapi.GetIncidentResponseObject, error) {
	incident, err := s.Incidents.Get(ctx, actorOf(ctx), r.IncidentID)
	return oapi.GetIncident200JSONResponse(incidentView(incident)), err
}

func (s *server) ListIncidents(ctx context.Context, r oapi.ListIncidentsRequestObject) (oapi.ListIncidentsResponseObject, error) {
	p := r.Params
	found, err := s.Incidents.List(ctx, actorOf(ctx), p.Cursor, p.Open, fetchLimit(p.Limit))
	items, next := firstPage(found, p.Limit, func(i service.Incident) string { return i.ID }, incidentView)
	return oapi.ListIncidents200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) GetTimeline(ctx context.Context, r oapi.GetTimelineRequestObject) (oapi.GetTimelineResponseObject, error) {
	after, err := numberIn(r.Params.Cursor)
	if err != nil {
		return nil, err
	}
	found, err := s.Incidents.Timeline(ctx, actorOf(ctx), r.IncidentID, after, fetchLimit(r.Params.Limit))
	if err != nil {
		return nil, err
	}
	items, next := firstPage(found, r.Params.Limit, entryCursor, entryView)
	if r.Params.Audio {
		fitting, err := s.addAudio(ctx, items)
		if err != nil {
			return nil, err
		}
		if fitting < len(items) {
			items = items[:fitting]
			next = fmt.Sprint(items[fitting-1].ID)
		}
	}
	return oapi.GetTimeline200JSONResponse{Items: items, NextCursor: next}, nil
}

// addAudio gives entries their sound until a page's worth is reached. It returns how many entries the page can hold.
func (s *server) addAudio(ctx context.Context, entries []oapi.Entry) (fitting int, err error) {
	size := 0
	for i := range entries {
		if size >= maxTimelineSound {
			return i, nil
		}
		entry := &entries[i]
		if entry.Recording == 0 {
			continue
		}
		_, entry.Audio, err = s.Activity.Recording(ctx, actorOf(ctx), entry.Recording)
		if errors.Is(err, store.ErrNotFound) {
			entry.Recording = 0 // retention has just taken it
		} else if err != nil {
			return 0, err
		}
		size += len(entry.Audio)
	}
	return len(entries), nil
}
