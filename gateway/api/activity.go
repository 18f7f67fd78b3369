package api

import (
	"bytes"
	"context"
	"fmt"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/store"
)

func entryCursor(e store.Entry) string { return fmt.Sprint(e.ID) }

func entryView(e store.Entry) oapi.Entry {
	view := oapi.Entry{
		ID: e.ID, Kind: oapi.EntryKind(e.Kind), Time: e.Time.UTC(), Ended: e.Ended.UTC(),
		Session: e.Session, Group: e.Group, Incident: e.Incident, Who: e.Who, Name: e.Name, To: e.To, Text: e.Text,
		Received: optional(e.Received), Completed: e.Completed,
	}
	if e.Recorded {
		view.Recording = e.ID
	}
	return view
}

func (s *server) ListActivity(ctx context.Context, r oapi.ListActivityRequestObject) (oapi.ListActivityResponseObject, error) {
	p := r.Params
	before, err := numberIn(p.Cursor)
	if err != nil {
		return nil, err
	}
	group, matchesNothing, err := s.filterGroup(ctx, p.Group, p.Incident)
	if err != nil {
		return nil, err
	}
	if matchesNothing {
		return oapi.ListActivity200JSONResponse{Items: []oapi.Entry{}}, nil
	}
	found, err := s.Activity.Search(ctx, actorOf(ctx), store.Search{
		Kind: string(p.Kind), Group: group, Unit: p.Unit, From: p.From, To: p.To, Before: before, Limit: fetchLimit(p.Limit),
	})
	items, next := firstPage(found, p.Limit, entryCursor, entryView)
	return oapi.ListActivity200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) GetRecording(ctx context.Context, r oapi.GetRecordingRequestObject) (oapi.GetRecordingResponseObject, error) {
	_, file, err := s.Activity.Sound(ctx, actorOf(ctx), r.RecordingID, take.Playback{LiveOnly: r.Params.Live})
	return oapi.GetRecording200AudioWavResponse{Body: bytes.NewReader(file), ContentLength: int64(len(file))}, err
}

func callView(c store.Call) oapi.Call {
	return oapi.Call{
		ID: c.ID, Kind: string(c.Kind), Scope: string(c.Scope), Group: c.Group, Incident: c.Incident, Originator: c.Originator,
		Started: c.Started.UTC(), Ended: optional(c.Ended), Cause: string(c.Cause), Stays: views(c.Stays, stayView),
	}
}

func stayView(s store.Stay) oapi.Stay {
	return oapi.Stay{Participant: s.Participant, Name: s.Name, Joined: s.Joined.UTC(), Departed: optional(s.Departed), Cause: string(s.Cause)}
}

func (s *server) ListHistory(ctx context.Context, r oapi.ListHistoryRequestObject) (oapi.ListHistoryResponseObject, error) {
	calls, err := s.Activity.History(ctx, actorOf(ctx), r.Params.Cursor, fetchLimit(r.Params.Limit))
	items, next := firstPage(calls, r.Params.Limit, func(c store.Call) string { return c.ID }, callView)
	return oapi.ListHistory200JSONResponse{Items: items, NextCursor: next}, err
}
