package api

import (
	"context"
	"slices"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func identityView(i pocserver.Identity) oapi.Identity {
	return oapi.Identity{ID: i.ID, Name: i.Name, Anonymous: i.Anonymous}
}

func participantView(p pocserver.ParticipantInfo) oapi.Participant {
	return oapi.Participant{
		ID: p.ID, Name: p.Name, Anonymous: p.Anonymous, Status: string(p.Status), Dispatcher: p.Dispatcher, Standby: p.Standby,
		Talking: p.Talking, Queued: p.Queued, Faults: p.Faults.Codes(),
	}
}

func sessionView(s pocserver.SessionInfo) oapi.Session {
	return oapi.Session{
		ID: s.ID, Kind: string(s.Kind), Scope: string(s.Scope), Group: s.Group, Incident: s.Incident, Announcement: s.Announcement,
		Upstream: s.Upstream, Started: s.Started.UTC(), Originator: identityView(s.Originator), Recorded: s.Recorded,
		Participants: len(s.Participants), Calling: s.Calling, Expelled: views(s.Expelled, identityView), Patch: s.Patch,
	}
}

func (s *server) ListSessions(ctx context.Context, r oapi.ListSessionsRequestObject) (oapi.ListSessionsResponseObject, error) {
	p := r.Params
	group, matchesNothing, err := s.filterGroup(ctx, p.Group, p.Incident)
	if err != nil {
		return nil, err
	}
	if matchesNothing {
		return oapi.ListSessions200JSONResponse{Items: []oapi.Session{}}, nil
	}
	sessions, err := s.Calls.Sessions(actorOf(ctx))
	if group != "" {
		sessions = slices.DeleteFunc(sessions, func(session pocserver.Session) bool { return session.Group != group })
	}
	cursorOf := func(session pocserver.Session) string { return session.ID }
	view := func(session pocserver.Session) oapi.Session { return sessionView(s.Calls.Describe(session)) }
	items, next := pageOf(sessions, p.Cursor, p.Limit, cursorOf, view)
	return oapi.ListSessions200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) StartSession(ctx context.Context, r oapi.StartSessionRequestObject) (oapi.StartSessionResponseObject, error) {
	b := r.Body
	info, err := s.Calls.CallForUser(ctx, actorOf(ctx), s.pages, store.Name(b.From), store.Name(b.Group), views(b.Users, store.Name))
	return oapi.StartSession201JSONResponse(sessionView(info)), err
}

func (s *server) GetSession(ctx context.Context, r oapi.GetSessionRequestObject) (oapi.GetSessionResponseObject, error) {
	info, err := s.Calls.Session(actorOf(ctx), r.SessionID)
	return oapi.GetSession200JSONResponse(sessionView(info)), err
}

func (s *server) ReleaseSession(ctx context.Context, r oapi.ReleaseSessionRequestObject) (oapi.ReleaseSessionResponseObject, error) {
	_, err := s.Calls.Expel(ctx, actorOf(ctx), r.SessionID, pocserver.Target{All: true})
	return oapi.ReleaseSession204Response{}, err
}

func (s *server) ListParticipants(ctx context.Context, r oapi.ListParticipantsRequestObject) (oapi.ListParticipantsResponseObject, error) {
	info, err := s.Calls.Session(actorOf(ctx), r.SessionID)
	cursorOf := func(p pocserver.ParticipantInfo) string { return p.ID }
	items, next := pageOf(info.Participants, r.Params.Cursor, r.Params.Limit, cursorOf, participantView)
	return oapi.ListParticipants200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) Invite(ctx context.Context, r oapi.InviteRequestObject) (oapi.InviteResponseObject, error) {
	_, err := s.Calls.Invite(actorOf(ctx), r.SessionID, views(r.Body.Users, store.Name), pocserver.Content{})
	return oapi.Invite202Response{}, err
}

func (s *server) ExpelOne(ctx context.Context, r oapi.ExpelOneRequestObject) (oapi.ExpelOneResponseObject, error) {
	_, err := s.Calls.Expel(ctx, actorOf(ctx), r.SessionID, pocserver.Target{IDs: []string{store.Name(r.ParticipantID)}})
	return oapi.ExpelOne204Response{}, err
}

func (s *server) Expel(ctx context.Context, r oapi.ExpelRequestObject) (oapi.ExpelResponseObject, error) {
	b := r.Body
	if len(b.Participants) == 0 && !b.Anonymous && !b.All {
		return nil, invalid("name participants, or set anonymous or all")
	}
	target := pocserver.Target{IDs: views(b.Participants, store.Name), Anonymous: b.Anonymous, All: b.All}
	removed, err := s.Calls.Expel(ctx, actorOf(ctx), r.SessionID, target)
	return oapi.Expel200JSONResponse{Items: views(removed, participantView)}, err
}

func (s *server) Transfer(ctx context.Context, r oapi.TransferRequestObject) (oapi.TransferResponseObject, error) {
	return oapi.Transfer204Response{}, s.Calls.Transfer(ctx, actorOf(ctx), r.SessionID, store.Name(r.Body.To))
}

func (s *server) PatchSessions(ctx context.Context, r oapi.PatchSessionsRequestObject) (oapi.PatchSessionsResponseObject, error) {
	sessions := append([]string{r.SessionID}, r.Body.Sessions...)
	return oapi.PatchSessions204Response{}, s.Calls.Patch(actorOf(ctx), sessions)
}

func (s *server) Unpatch(ctx context.Context, r oapi.UnpatchRequestObject) (oapi.UnpatchResponseObject, error) {
	return oapi.Unpatch204Response{}, s.Calls.Unpatch(actorOf(ctx), r.SessionID)
}
