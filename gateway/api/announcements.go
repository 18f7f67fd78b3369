package api

import (
	"cmp"
	"context"
	"time"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/internal/sound/wav"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	maxAnnouncement  = 2 * time.Minute
	maxAnnouncements = 16
)

func (s *server) Announce(ctx context.Context, r oapi.AnnounceRequestObject) (oapi.AnnounceResponseObject, error) {
	group := store.Name(r.GroupID)
	if !r.Params.GroupOnly {
		m := s.meaningsOf(r.GroupID)
		if m.group != "" && m.incidentGroup != "" {
			return nil, ambiguous(r.GroupID, "group", "Post to "+incidentPath(r.GroupID)+"/announcements, or add groupOnly=true")
		}
		group = cmp.Or(m.incidentGroup, group)
	}
	if _, exists := s.store.Roster().Groups[group]; !exists {
		return nil, notFound("group", group)
	}
	played, err := s.announce(ctx, group, r.Params.Name, r.Params.Priority)
	return oapi.Announce201JSONResponse(played), err
}

func (s *server) AnnounceToIncident(
	ctx context.Context, r oapi.AnnounceToIncidentRequestObject,
) (oapi.AnnounceToIncidentResponseObject, error) {
	group, err := s.Incidents.OpenGroup(ctx, actorOf(ctx), r.IncidentID)
	if err != nil {
		return nil, err
	}
	played, err := s.announce(ctx, group, r.Params.Name, r.Params.Priority)
	return oapi.AnnounceToIncident201JSONResponse(played), err
}

// announce plays the request's body.
func (s *server) announce(ctx context.Context, group, talker string, priority oapi.Priority) (oapi.Announcement, error) {
	done, err := countOne(&s.announcements, maxAnnouncements, "announcements")
	if err != nil {
		return oapi.Announcement{}, err
	}
	defer done()
	c := callerOf(ctx)
	sound, err := wav.Decode(c.body, maxAnnouncement)
	if err != nil {
		return oapi.Announcement{}, refusal("invalid", "The sound cannot be played: %v.", err)
	}
	session, err := s.Calls.Announce(ctx, c.actor, pocserver.Announcement{
		Group: group, Name: cmp.Or(talker, "Announcement"), Sound: sound, Rate: wav.Rate, Priority: priorityOf(priority),
	})
	return oapi.Announcement{Session: session.ID, Seconds: float64(len(sound)) / wav.Rate}, err
}
