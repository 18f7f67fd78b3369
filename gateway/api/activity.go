package api

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/internal/wav"
	"github.com/talkburst/talkburst/store"
)

func entryCursor(e store.Entry) string { return fmt.Sprint(e.ID) }

func entryView(e store.Entry) oapi.Entry {
	view := oapi.Entry{ID: e.ID, Kind: oapi.EntryKind(e.Kind), Time: e.Time.UTC(), Ended: e.Ended.UTC(), Session: e.Session, Group: e.Group,
		Incident: e.Incident, Who: e.Who, Name: e.Name, To: e.To, Text: e.Text}
	if e.Recorded {
		view.Recording = e.ID
	}
	return view
}

// overseen narrows a token to the groups that it may see into here. It is nil for a key.
func (s *server) overseen(ctx context.Context) *store.Grant {
	if callerOf(ctx).grant == nil {
		return nil
	}
	groups := slices.AppendSeq([]string{}, maps.Keys(s.core.Directory().Groups))
	return &store.Grant{Rights: []string{store.RightDispatch}, Groups: slices.DeleteFunc(groups, func(g string) bool { return !s.oversees(ctx, g) })}
}

func (s *server) ListActivity(ctx context.Context, r oapi.ListActivityRequestObject) (oapi.ListActivityResponseObject, error) {
	p := r.Params
	before, err := numberIn(p.Cursor)
	if err != nil {
		return nil, err
	}
	group, matchesNothing, err := s.filterGroup(ctx, p.Group, p.Incident)
	if err != nil || matchesNothing {
		return oapi.ListActivity200JSONResponse{Items: []oapi.Entry{}}, err
	}
	found, err := s.store.Activity(ctx, callerOf(ctx).actor, store.Search{
		Kind: string(p.Kind), Group: group, Unit: p.Unit, From: p.From, To: p.To, Before: before, Limit: more(p.Limit), Grant: s.overseen(ctx),
	})
	items, next := cut(found, p.Limit, entryCursor, entryView)
	return oapi.ListActivity200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) sound(ctx context.Context, id int64) ([]byte, error) {
	_, pcm, err := s.store.Recording(ctx, callerOf(ctx).actor, s.overseen(ctx), id)
	return wav.Encode(pcm, store.RecordingRate), err
}

func (s *server) GetRecording(ctx context.Context, r oapi.GetRecordingRequestObject) (oapi.GetRecordingResponseObject, error) {
	file, err := s.sound(ctx, r.RecordingID)
	return oapi.GetRecording200AudioWavResponse{Body: bytes.NewReader(file), ContentLength: int64(len(file))}, err
}

func (s *server) ListHistory(ctx context.Context, r oapi.ListHistoryRequestObject) (oapi.ListHistoryResponseObject, error) {
	calls, err := s.store.Calls(ctx, r.Params.Cursor, more(r.Params.Limit))
	items, next := cut(calls, r.Params.Limit, func(c store.Call) string { return c.ID }, func(c store.Call) oapi.Call {
		return oapi.Call{ID: c.ID, Kind: string(c.Kind), Scope: string(c.Scope), Group: c.Group, Incident: c.Incident, Originator: c.Originator,
			Started: c.Started.UTC(), Ended: optional(c.Ended), Cause: string(c.Cause), Stays: views(c.Stays, func(s store.Stay) oapi.Stay {
				return oapi.Stay{Participant: s.Participant, Name: s.Name, Joined: s.Joined.UTC(), Departed: optional(s.Departed), Cause: string(s.Cause)}
			})}
	})
	return oapi.ListHistory200JSONResponse{Items: items, NextCursor: next}, err
}
