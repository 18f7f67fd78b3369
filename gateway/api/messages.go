package api

import (
	"cmp"
	"context"
	"fmt"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/store"
)

func (s *server) SendMessage(ctx context.Context, r oapi.SendMessageRequestObject) (oapi.SendMessageResponseObject, error) {
	to, err := s.recipient(ctx, r.Body.To)
	if err != nil {
		return nil, err
	}
	sent, err := s.send(ctx, to, r.Body.Text)
	return oapi.SendMessage201JSONResponse(sent), err
}

// recipient returns the user or the group that an id of any kind stands for.
func (s *server) recipient(ctx context.Context, id string) (string, error) {
	m, name := s.meaningsOf(id), store.Name(id)
	// This comes first, so that "ambiguous" tells nobody of an incident that they may not see.
	if actor := actorOf(ctx); !s.Calls.Oversees(actor, name) && !s.Calls.Oversees(actor, m.incidentGroup) {
		return "", notFound("group", id)
	}
	const advice = "Post to %s/messages or to /%s/%s/messages"
	if m.incidentGroup != "" && m.user != "" {
		return "", ambiguous(id, "user", fmt.Sprintf(advice, incidentPath(id), "users", name))
	}
	if m.incidentGroup != "" && m.group != "" {
		return "", ambiguous(id, "group", fmt.Sprintf(advice, incidentPath(id), "groups", name))
	}
	return cmp.Or(m.incidentGroup, name), nil
}

func (s *server) SendUserMessage(ctx context.Context, r oapi.SendUserMessageRequestObject) (oapi.SendUserMessageResponseObject, error) {
	user := store.Name(r.UserID)
	if _, ok := s.store.Directory().Users[user]; !ok {
		return nil, refusal("not-found", "There is no user %q, or they are disabled.", r.UserID)
	}
	sent, err := s.send(ctx, user, r.Body.Text)
	return oapi.SendUserMessage201JSONResponse(sent), err
}

func (s *server) SendGroupMessage(ctx context.Context, r oapi.SendGroupMessageRequestObject) (oapi.SendGroupMessageResponseObject, error) {
	group := s.meaningsOf(r.GroupID).group
	if group == "" {
		return nil, notFound("group", store.Name(r.GroupID)) // in the words of the refusal for a group that is not the caller's
	}
	sent, err := s.send(ctx, group, r.Body.Text)
	return oapi.SendGroupMessage201JSONResponse(sent), err
}

func (s *server) SendIncidentMessage(
	ctx context.Context, r oapi.SendIncidentMessageRequestObject,
) (oapi.SendIncidentMessageResponseObject, error) {
	group, err := s.Incidents.OpenGroup(ctx, actorOf(ctx), r.IncidentID)
	if err != nil {
		return nil, err
	}
	sent, err := s.send(ctx, group, r.Body.Text)
	return oapi.SendIncidentMessage201JSONResponse(sent), err
}

// send takes the name of a user or of a group. No name is both.
func (s *server) send(ctx context.Context, to, text string) (oapi.Message, error) {
	incident := s.store.Roster().Groups[to].Incident
	t, err := s.Messages.Send(ctx, actorOf(ctx), to, text)
	return oapi.Message{Time: t.Time.UTC(), From: identityView(t.From), Group: t.Group, Incident: incident, To: t.To, Text: t.Body}, err
}
