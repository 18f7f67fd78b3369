package api

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/internal/service"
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
	events, err := s.Feed.After(ctx, actorOf(ctx), after, cmp.Or(r.Params.Limit, defaultLimit))
	if len(events) > 0 {
		after = events[len(events)-1].ID
	}
	return oapi.ListEvents200JSONResponse{Items: views(events, eventView), NextCursor: fmt.Sprint(after)}, err
}

func (s *server) StreamEvents(ctx context.Context, r oapi.StreamEventsRequestObject) (oapi.StreamEventsResponseObject, error) {
	after, err := s.streamStart(ctx, cmp.Or(r.Params.LastEventID, r.Params.Cursor))
	return &stream{server: s, ctx: ctx, after: after}, err
}

// streamStart returns the ID of the event after which a stream starts.
func (s *server) streamStart(ctx context.Context, cursor string) (int64, error) {
	if cursor == "" {
		return s.Feed.Last(ctx, actorOf(ctx))
	}
	after, err := numberIn(cursor)
	if err != nil {
		return 0, err
	}
	// A cursor that has expired is found out now, while its refusal can still be a status.
	_, err = s.Feed.After(ctx, actorOf(ctx), after, 1)
	return after, err
}

// stream is a response of server-sent events.
type stream struct {
	*server
	ctx   context.Context
	after int64
}

func (s *stream) VisitStreamEventsResponse(w http.ResponseWriter) error {
	done, err := countOne(&s.streams, maxStreams, "event streams")
	if err != nil {
		return err
	}
	defer done()
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	_ = http.NewResponseController(w).SetReadDeadline(time.Time{}) // a writer that cannot has none to lift
	// An id with no data, so that a reader who loses the stream before its first event still has a cursor.
	fmt.Fprintf(w, "id: %d\n\n", s.after)
	s.run(w)
	return nil
}

// run ends without a word at any failure. The reader comes back, and is told then.
func (s *stream) run(w http.ResponseWriter) {
	beat := time.Tick(heartbeat)
	for {
		more := s.Feed.More()
		sent, err := s.sendNew(w)
		if err != nil {
			return
		}
		if sent > 0 {
			continue
		}
		select {
		case <-more:
		case <-beat:
			fmt.Fprint(w, ":\n\n")
		case <-s.ctx.Done():
			return
		case <-s.closing.Done():
			return
		}
	}
}

func (s *stream) sendNew(w http.ResponseWriter) (sent int, err error) {
	key, err := s.store.KeyFor(s.ctx, callerOf(s.ctx).secret) // it may have been revoked
	if err != nil {
		return 0, err
	}
	events, err := s.Feed.After(s.ctx, service.APIKey(key), s.after, defaultLimit)
	if err != nil {
		return 0, err
	}
	out := http.NewResponseController(w)
	_ = out.SetWriteDeadline(time.Now().Add(2 * heartbeat)) // a writer that has no deadlines goes without
	for _, e := range events {
		s.after = e.ID
		fmt.Fprintf(w, "id: %d\ndata: %s\n\n", e.ID, EncodeEvent(e))
	}
	return len(events), out.Flush()
}
