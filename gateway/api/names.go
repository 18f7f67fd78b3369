package api

import (
	"cmp"
	"context"
	"errors"
	"net/url"

	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

// meanings holds the name of each thing that an id could stand for. A user and a group
// never share a name, but a CAD system chooses its incidents' ids without regard to either.
type meanings struct {
	user, group   string
	incidentGroup string // the group of the open incident with that id
}

func (s *server) meaningsOf(id string) meanings {
	roster, name := s.store.Roster(), store.Name(id)
	incident, _ := service.GroupOfIncident(roster, id)
	return meanings{user: roster.Accounts[name].Name, group: roster.Groups[name].Name, incidentGroup: incident.Name}
}

func ambiguous(id, otherKind, advice string) error {
	return refusal("ambiguous", "Nothing was done, as %q names both an open incident and a %s. %s.", id, otherKind, advice)
}

func incidentPath(id string) string { return "/incidents/" + url.PathEscape(id) }

// tokenGroups returns the groups that a new token covers, or nil for all of its user's.
func (s *server) tokenGroups(groups, incidents []string) ([]string, error) {
	if groups == nil && incidents == nil {
		return nil, nil
	}
	covered := []string{}
	for _, id := range groups {
		m := s.meaningsOf(id)
		if incidents != nil {
			m.incidentGroup = "" // the request names each kind
		}
		if m.group != "" && m.incidentGroup != "" {
			return nil, ambiguous(id, "group", `List the incident under "incidents", or send an empty "incidents" to mean the group`)
		}
		covered = append(covered, cmp.Or(m.incidentGroup, store.Name(id)))
	}
	for _, id := range incidents {
		group := s.meaningsOf(id).incidentGroup
		if group == "" {
			return nil, invalid("there is no open incident %q", id)
		}
		covered = append(covered, group)
	}
	return covered, nil
}

// filterGroup returns the group that a list's filters ask for, or "" if they ask for none.
func (s *server) filterGroup(ctx context.Context, group, incident string) (name string, matchesNothing bool, err error) {
	if group != "" && incident != "" {
		return "", false, badRequest("Filter by group or by incident, not both.")
	}
	if group == "" && incident == "" {
		return "", false, nil
	}
	if known := s.meaningsOf(group).group; known != "" {
		return known, false, nil
	}
	i, err := s.store.Incident(ctx, cmp.Or(incident, group))
	if errors.Is(err, store.ErrNotFound) {
		return store.Name(group), incident != "", nil // a deleted group still has its log
	}
	return i.Group, false, err
}
