package api

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// maxTimelineSound ends a page of a timeline, in bytes before base64.
const maxTimelineSound = 12 << 20

var errIncidentClosed = &pocserver.Error{Code: "incident-closed", Text: "The incident is closed. Open it again first."}

func (s *server) incidentView() func(store.Incident) oapi.Incident {
	groups, sessions := s.store.Roster().Groups, make(map[string]string)
	for _, session := range s.core.Sessions() {
		if !session.Announcement {
			sessions[session.Group] = session.ID
		}
	}
	return func(i store.Incident) oapi.Incident {
		return oapi.Incident{ID: i.ID, Title: i.Title, Group: i.Group, Session: sessions[i.Group], Opened: i.Opened.UTC(), Closed: optional(i.Closed),
			Units: append([]string{}, slices.Sorted(maps.Keys(groups[i.Group].Members))...)}
	}
}

func (s *server) incident(ctx context.Context, id string, err error) (oapi.Incident, error) {
	if err != nil {
		return oapi.Incident{}, err
	}
	i, err := s.store.Incident(ctx, id)
	return s.incidentView()(i), err
}

func groupOfIncident(roster store.Roster, id string) (_ pocserver.Group, open bool) {
	for _, g := range roster.Groups {
		if g.Incident == id && id != "" {
			return g, true
		}
	}
	return pocserver.Group{}, false
}

// assign makes these the group's members. Those who stay keep their rights.
func assign(g *pocserver.Group, roster store.Roster, units []string, anonymous bool) error {
	members := make(map[string]pocserver.Rights)
	for _, unit := range views(units, store.Name) {
		account, known := roster.Accounts[unit]
		if !known {
			return invalid("there is no user %q", unit)
		}
		moderates := account.Role == pocserver.RoleDispatcher
		rights, stays := g.Members[unit]
		if !stays {
			rights = pocserver.Rights{Anonymous: anonymous, Invite: moderates, Expel: moderates}
		}
		members[unit] = rights
	}
	g.Members = members
	return nil
}

func (s *server) OpenIncident(ctx context.Context, r oapi.OpenIncidentRequestObject) (oapi.OpenIncidentResponseObject, error) {
	b := r.Body
	i := store.Incident{ID: b.ID, Anonymous: true}
	g := pocserver.Group{DisplayName: cmp.Or(b.Title, b.ID), Record: true}
	change(&g.Record, b.Record)
	change(&i.Anonymous, b.Anonymous)
	incident, err := s.incident(ctx, b.ID, s.store.EditRoster(ctx, func(e *store.Edit, roster store.Roster) error {
		if _, open := groupOfIncident(roster, b.ID); open {
			return exists("open incident", b.ID)
		}
		if err := assign(&g, roster, b.Units, i.Anonymous); err != nil {
			return err
		}
		return e.PutIncident(i, g)
	}))
	return oapi.OpenIncident201JSONResponse(incident), err
}

func (s *server) ChangeIncident(ctx context.Context, r oapi.ChangeIncidentRequestObject) (oapi.ChangeIncidentResponseObject, error) {
	i, err := s.store.Incident(ctx, r.IncidentID)
	if err != nil {
		return nil, err
	}
	incident, err := s.incident(ctx, i.ID, s.store.EditRoster(ctx, func(e *store.Edit, roster store.Roster) error {
		g, open := groupOfIncident(roster, i.ID)
		if !open {
			return errIncidentClosed
		}
		if change(&g.DisplayName, r.Body.Title); r.Body.Units != nil {
			if err := assign(&g, roster, r.Body.Units, i.Anonymous); err != nil {
				return err
			}
		}
		return e.PutIncident(i, g)
	}))
	return oapi.ChangeIncident200JSONResponse(incident), err
}

func (s *server) CloseIncident(ctx context.Context, r oapi.CloseIncidentRequestObject) (oapi.CloseIncidentResponseObject, error) {
	i, err := s.store.Incident(ctx, r.IncidentID)
	if err == nil && i.Closed.IsZero() {
		err = s.store.Edit(ctx, func(e *store.Edit) error { return e.DeleteGroup(i.Group) })
	}
	return oapi.CloseIncident204Response{}, err
}

func (s *server) GetIncident(ctx context.Context, r oapi.GetIncidentRequestObject) (oapi.GetIncidentResponseObject, error) {
	incident, err := s.incident(ctx, r.IncidentID, nil)
	return oapi.GetIncident200JSONResponse(incident), err
}

func (s *server) ListIncidents(ctx context.Context, r oapi.ListIncidentsRequestObject) (oapi.ListIncidentsResponseObject, error) {
	found, err := s.store.Incidents(ctx, r.Params.Cursor, r.Params.Open, more(r.Params.Limit))
	items, next := cut(found, r.Params.Limit, func(i store.Incident) string { return i.ID }, s.incidentView())
	return oapi.ListIncidents200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) GetTimeline(ctx context.Context, r oapi.GetTimelineRequestObject) (oapi.GetTimelineResponseObject, error) {
	after, badCursor := numberIn(r.Params.Cursor)
	i, err := s.store.Incident(ctx, r.IncidentID)
	if err := cmp.Or(badCursor, err); err != nil {
		return nil, err
	}
	s.core.AwaitStorage(ctx) // so that it has the burst that closing the incident has just ended
	found, err := s.store.Activity(ctx, callerOf(ctx).actor, store.Search{Group: i.Group, Forward: true, After: after, Limit: more(r.Params.Limit)})
	items, next := cut(found, r.Params.Limit, entryCursor, entryView)
	for at, size := 0, 0; r.Params.Audio && err == nil && at < len(items); at++ {
		if size >= maxTimelineSound {
			items, next = items[:at], fmt.Sprint(items[at-1].ID)
		} else if items[at].Recording != 0 {
			items[at].Audio, err = s.sound(ctx, items[at].Recording)
			size += len(items[at].Audio)
			if errors.Is(err, store.ErrNotFound) { // retention has just taken it
				items[at].Recording, items[at].Audio, err = 0, nil, nil
			}
		}
	}
	return oapi.GetTimeline200JSONResponse{Items: items, NextCursor: next}, err
}
