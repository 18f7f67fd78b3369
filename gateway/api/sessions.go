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
	return oapi.Participant{ID: p.ID, Name: p.Name, Anonymous: p.Anonymous, Status: string(p.Status), Dispatcher: p.Dispatcher, Standby: p.Standby,
		Talking: p.Talking, Queued: p.Queued, Faults: p.Faults.Codes()}
}

func sessionView(s pocserver.SessionInfo) oapi.Session {
	return oapi.Session{ID: s.ID, Kind: string(s.Kind), Scope: string(s.Scope), Group: s.Group, Incident: s.Incident, Announcement: s.Announcement,
		Upstream: s.Upstream, Started: s.Started.UTC(), Originator: identityView(s.Originator), Recorded: s.Recorded,
		Participants: len(s.Participants), Calling: s.Calling, Expelled: views(s.Expelled, identityView), Patch: s.Patch}
}

// snapshot is for a session that was running a moment ago. If it has ended since, it is empty.
func (s *server) snapshot(session pocserver.Session) oapi.Session {
	info, _ := s.core.Session(session.ID)
	info.Session = session
	return sessionView(info)
}

// session does not tell one that the caller may not see from one that does not exist.
func (s *server) session(ctx context.Context, id string) (pocserver.SessionInfo, error) {
	info, err := s.core.Session(id)
	if err != nil || !s.oversees(ctx, info.Group) {
		return pocserver.SessionInfo{}, notFound("running session", id)
	}
	return info, nil
}

// command runs one of the core's, as the caller.
func (s *server) command(ctx context.Context, id string, f func(actor, session string) error) error {
	if _, err := s.session(ctx, id); err != nil {
		return err
	}
	return f(callerOf(ctx).actor, id)
}

func (s *server) expel(ctx context.Context, id string, target pocserver.Target) (removed []pocserver.ParticipantInfo, err error) {
	err = s.command(ctx, id, func(actor, session string) (err error) {
		removed, err = s.core.Expel(ctx, actor, session, target)
		return err
	})
	return removed, err
}

func (s *server) ListSessions(ctx context.Context, r oapi.ListSessionsRequestObject) (oapi.ListSessionsResponseObject, error) {
	group, matchesNothing, err := s.filterGroup(ctx, r.Params.Group, r.Params.Incident)
	if err != nil || matchesNothing {
		return oapi.ListSessions200JSONResponse{Items: []oapi.Session{}}, err
	}
	all := slices.DeleteFunc(s.core.Sessions(), func(session pocserver.Session) bool {
		return !s.oversees(ctx, session.Group) || group != "" && session.Group != group
	})
	items, next := pageOf(all, r.Params.Cursor, r.Params.Limit, func(s pocserver.Session) string { return s.ID }, s.snapshot)
	return oapi.ListSessions200JSONResponse{Items: items, NextCursor: next}, nil
}

func (s *server) StartSession(ctx context.Context, r oapi.StartSessionRequestObject) (oapi.StartSessionResponseObject, error) {
	group := store.Name(r.Body.Group)
	if _, ok := s.core.Directory().Groups[group]; !ok && group != "" {
		return nil, invalid("there is no group %q", group)
	}
	session, err := s.pages.Place(ctx, store.Name(r.Body.From), group, views(r.Body.Users, store.Name))
	return oapi.StartSession201JSONResponse(s.snapshot(session)), err
}

func (s *server) GetSession(ctx context.Context, r oapi.GetSessionRequestObject) (oapi.GetSessionResponseObject, error) {
	info, err := s.session(ctx, r.SessionID)
	return oapi.GetSession200JSONResponse(sessionView(info)), err
}

func (s *server) ReleaseSession(ctx context.Context, r oapi.ReleaseSessionRequestObject) (oapi.ReleaseSessionResponseObject, error) {
	_, err := s.expel(ctx, r.SessionID, pocserver.Target{All: true})
	return oapi.ReleaseSession204Response{}, err
}

func (s *server) ListParticipants(ctx context.Context, r oapi.ListParticipantsRequestObject) (oapi.ListParticipantsResponseObject, error) {
	info, err := s.session(ctx, r.SessionID)
	items, next := pageOf(info.Participants, r.Params.Cursor, r.Params.Limit, func(p pocserver.ParticipantInfo) string { return p.ID }, participantView)
	return oapi.ListParticipants200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) Invite(ctx context.Context, r oapi.InviteRequestObject) (oapi.InviteResponseObject, error) {
	return oapi.Invite202Response{}, s.command(ctx, r.SessionID, func(actor, session string) error {
		_, err := s.core.Invite(actor, session, views(r.Body.Users, store.Name), pocserver.Content{})
		return err
	})
}

func (s *server) ExpelOne(ctx context.Context, r oapi.ExpelOneRequestObject) (oapi.ExpelOneResponseObject, error) {
	_, err := s.expel(ctx, r.SessionID, pocserver.Target{IDs: []string{store.Name(r.ParticipantID)}})
	return oapi.ExpelOne204Response{}, err
}

func (s *server) Expel(ctx context.Context, r oapi.ExpelRequestObject) (oapi.ExpelResponseObject, error) {
	if len(r.Body.Participants) == 0 && !r.Body.Anonymous && !r.Body.All {
		return nil, invalid("name participants, or set anonymous or all")
	}
	removed, err := s.expel(ctx, r.SessionID, pocserver.Target{IDs: views(r.Body.Participants, store.Name), Anonymous: r.Body.Anonymous, All: r.Body.All})
	return oapi.Expel200JSONResponse{Items: views(removed, participantView)}, err
}

func (s *server) Transfer(ctx context.Context, r oapi.TransferRequestObject) (oapi.TransferResponseObject, error) {
	return oapi.Transfer204Response{}, s.command(ctx, r.SessionID, func(actor, session string) error {
		return s.core.Transfer(ctx, actor, session, store.Name(r.Body.To))
	})
}

func (s *server) PatchSessions(ctx context.Context, r oapi.PatchSessionsRequestObject) (oapi.PatchSessionsResponseObject, error) {
	all := append([]string{r.SessionID}, r.Body.Sessions...)
	for _, id := range all {
		if _, err := s.session(ctx, id); err != nil {
			return nil, err
		}
	}
	return oapi.PatchSessions204Response{}, s.core.Patch(callerOf(ctx).actor, all)
}

func (s *server) Unpatch(ctx context.Context, r oapi.UnpatchRequestObject) (oapi.UnpatchResponseObject, error) {
	return oapi.Unpatch204Response{}, s.command(ctx, r.SessionID, s.core.Unpatch)
}
