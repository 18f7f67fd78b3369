package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/store"
)

const (
	maxStreams = 256
	// heartbeat keeps proxies from closing a quiet stream, and is how long a reader may stall.
	heartbeat = 15 * time.Second
)

func eventView(e store.Event) oapi.Event {
	return oapi.Event{ID: fmt.Sprint(e.ID), Type: oapi.EventType(e.Type), Timestamp: e.Time.UTC(), Data: oapi.EventData{
		Group: e.Group, Incident: e.Incident, Session: e.Session, Who: identityView(e.Who), Status: string(e.Status), Cause: string(e.Cause),
		Actor: e.Actor, To: e.To, Text: e.Text, Emergency: e.Emergency, Recording: e.Recording, Position: positionView(e.Position),
	}}
}

// EncodeEvent returns an event as the document describes it.
func EncodeEvent(e store.Event) []byte {
	body, _ := json.Marshal(eventView(e)) // it came out of JSON
	return body
}

func (s *server) ListEvents(ctx context.Context, r oapi.ListEventsRequestObject) (oapi.ListEventsResponseObject, error) {
	after, err := numberIn(r.Params.Cursor)
	if err != nil {
		return nil, err
	}
	events, err := s.store.Events(ctx, after, cmp.Or(r.Params.Limit, defaultLimit))
	if len(events) > 0 {
		after = events[len(events)-1].ID
	}
	return oapi.ListEvents200JSONResponse{Items: views(events, eventView), NextCursor: fmt.Sprint(after)}, err
}

func (s *server) StreamEvents(ctx context.Context, r oapi.StreamEventsRequestObject) (oapi.StreamEventsResponseObject, error) {
	cursor := cmp.Or(r.Params.LastEventID, r.Params.Cursor)
	after, err := numberIn(cursor)
	if cursor == "" {
		after, err = s.store.LastEvent(ctx)
	} else if err == nil {
		_, err = s.store.Events(ctx, after, 1) // while a refusal can still be a status
	}
	return stream{s, ctx, after}, err
}

type stream struct {
	*server
	ctx   context.Context
	after int64
}

func (s stream) VisitStreamEventsResponse(w http.ResponseWriter) error {
	done, err := take(&s.streams, maxStreams, "event streams")
	if err != nil {
		return err
	}
	defer done()
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	out := http.NewResponseController(w)
	_ = out.SetReadDeadline(time.Time{}) // a writer that cannot has none to lift
	// An id with no data, so that a reader who loses the stream before its first event still has a cursor.
	fmt.Fprintf(w, "id: %d\n\n", s.after)
	for beat := time.Tick(heartbeat); ; {
		woken := s.store.MoreEvents()
		_, revoked := s.store.KeyFor(s.ctx, callerOf(s.ctx).secret)
		events, err := s.store.Events(s.ctx, s.after, defaultLimit)
		if errors.Join(revoked, err) != nil {
			return nil //nolint:nilerr // the reader comes back, and is told then
		}
		_ = out.SetWriteDeadline(time.Now().Add(2 * heartbeat))
		for _, e := range events {
			s.after = e.ID
			fmt.Fprintf(w, "id: %d\ndata: %s\n\n", e.ID, EncodeEvent(e))
		}
		if gone := out.Flush() != nil; gone {
			return nil
		} else if len(events) > 0 {
			continue
		}
		select {
		case <-woken:
		case <-beat:
			fmt.Fprint(w, ":\n\n")
		case <-s.ctx.Done():
			return nil
		case <-s.closing.Done():
			return nil
		}
	}
}
