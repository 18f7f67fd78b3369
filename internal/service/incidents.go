package service

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// incidentCore is what Incidents needs of the sessions.
type incidentCore interface {
	directorySource
	Sessions() []pocserver.Session
	AwaitStorage(ctx context.Context)
}

// Incidents is the use cases of incidents. While an incident is open it has a chat
// group, whose members are its units. The sessions call those units in.
type Incidents struct {
	core incidentCore
	db   *store.Store
}

// Incident is a stored incident, with its present state.
type Incident struct {
	store.Incident
	Units   []string
	Session string // the ID of its running call, if any
}

// NewIncident is what opens an incident.
type NewIncident struct {
	ID    string
	Title string // the ID, if empty
	Units []string
	// Record and Anonymous are true if nil. Anonymous says whether units may take an alias.
	Record, Anonymous *bool
}

// IncidentChange leaves alone what is nil.
type IncidentChange struct {
	Title *string
	Units []string
}

// Open opens a new incident, or one that was closed.
func (in *Incidents) Open(ctx context.Context, a Actor, n NewIncident) (Incident, error) {
	if err := a.May(OpenIncident); err != nil {
		return Incident{}, err
	}
	incident := store.Incident{ID: n.ID, Anonymous: n.Anonymous == nil || *n.Anonymous}
	group := pocserver.Group{DisplayName: cmp.Or(n.Title, n.ID), Record: n.Record == nil || *n.Record}
	err := in.db.EditGroups(ctx, func(e store.GroupEdit, roster store.Roster) error {
		if _, open := GroupOfIncident(roster, n.ID); open {
			return ExistsError{"open incident", n.ID}
		}
		if err := assignUnits(&group, roster, n.Units, incident.Anonymous); err != nil {
			return err
		}
		return e.PutIncident(incident, group)
	})
	if err != nil {
		return Incident{}, err
	}
	return in.load(ctx, n.ID)
}

// Change changes an open incident.
func (in *Incidents) Change(ctx context.Context, a Actor, id string, change IncidentChange) (Incident, error) {
	if err := a.May(ChangeIncident); err != nil {
		return Incident{}, err
	}
	incident, err := in.db.Incident(ctx, id)
	if err != nil {
		return Incident{}, err
	}
	err = in.db.EditGroups(ctx, func(e store.GroupEdit, roster store.Roster) error {
		group, open := GroupOfIncident(roster, id)
		if !open {
			return ErrIncidentClosed
		}
		if change.Title != nil {
			group.DisplayName = *change.Title
		}
		if change.Units != nil {
			if err := assignUnits(&group, roster, change.Units, incident.Anonymous); err != nil {
				return err
			}
		}
		return e.PutIncident(incident, group)
	})
	if err != nil {
		return Incident{}, err
	}
	return in.load(ctx, id)
}

// assignUnits makes the units a group's only members. Those who stay keep their rights.
func assignUnits(group *pocserver.Group, roster store.Roster, units []string, anonymous bool) error {
	members := make(map[string]pocserver.Rights)
	for _, unit := range units {
		account, known := roster.Accounts[unit]
		if !known {
			return unknownUser(unit)
		}
		rights, stays := group.Members[unit]
		if !stays {
			moderates := account.Role == pocserver.RoleDispatcher
			rights = pocserver.Rights{Anonymous: anonymous, Invite: moderates, Expel: moderates}
		}
		members[unit] = rights
	}
	group.Members = members
	return nil
}

// Close closes an incident, which ends its call. Closing it again is no error.
func (in *Incidents) Close(ctx context.Context, a Actor, id string) error {
	if err := a.May(CloseIncident); err != nil {
		return err
	}
	incident, err := in.db.Incident(ctx, id)
	if err != nil {
		return err
	}
	if !incident.Closed.IsZero() {
		return nil
	}
	return in.db.EditGroups(ctx, func(e store.GroupEdit, _ store.Roster) error { return e.DeleteGroup(incident.Group) })
}

// Get returns an incident, open or closed.
func (in *Incidents) Get(ctx context.Context, a Actor, id string) (Incident, error) {
	if err := a.May(ReadIncidents); err != nil {
		return Incident{}, err
	}
	return in.load(ctx, id)
}

// List returns the incidents opened before the one with an ID, or the latest, newest first.
func (in *Incidents) List(ctx context.Context, a Actor, before string, onlyOpen bool, limit int) ([]Incident, error) {
	if err := a.May(ReadIncidents); err != nil {
		return nil, err
	}
	found, err := in.db.Incidents(ctx, before, onlyOpen, limit)
	if err != nil {
		return nil, err
	}
	return in.withState(found...), nil
}

// Timeline returns an incident's entries in the activity log after the one with an ID, oldest first.
func (in *Incidents) Timeline(ctx context.Context, a Actor, id string, after int64, limit int) ([]store.Entry, error) {
	if err := a.May(ReadTimeline); err != nil {
		return nil, err
	}
	incident, err := in.db.Incident(ctx, id)
	if err != nil {
		return nil, err
	}
	in.core.AwaitStorage(ctx) // so that it has the burst that closing the incident has just ended
	search := store.Search{Group: incident.Group, Forward: true, After: after, Limit: limit}
	return in.db.ReadLog(ctx, readerFor(in.db.Directory(), a), search)
}

// OpenGroup returns the name of an open incident's group, for a message or an announcement to go to.
// It gives the same answer for an incident that the actor does not oversee as for one that does not exist.
func (in *Incidents) OpenGroup(ctx context.Context, a Actor, id string) (string, error) {
	incident, err := in.db.Incident(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return "", notFound("incident", id)
	}
	if err != nil {
		return "", err
	}
	if !a.oversees(in.core.Directory(), incident.Group) {
		return "", notFound("incident", id)
	}
	if !incident.Closed.IsZero() {
		return "", ErrIncidentClosed
	}
	return incident.Group, nil
}

// GroupOfIncident returns the group of the open incident with an ID.
func GroupOfIncident(roster store.Roster, id string) (group pocserver.Group, open bool) {
	if id == "" {
		return pocserver.Group{}, false
	}
	for _, g := range roster.Groups {
		if g.Incident == id {
			return g, true
		}
	}
	return pocserver.Group{}, false
}

func (in *Incidents) load(ctx context.Context, id string) (Incident, error) {
	incident, err := in.db.Incident(ctx, id)
	if err != nil {
		return Incident{}, err
	}
	return in.withState(incident)[0], nil
}

func (in *Incidents) withState(stored ...store.Incident) []Incident {
	sessionOf := make(map[string]string)
	for _, session := range in.core.Sessions() {
		if !session.Announcement {
			sessionOf[session.Group] = session.ID
		}
	}
	groups := in.db.Roster().Groups
	incidents := make([]Incident, len(stored))
	for i, incident := range stored {
		units := slices.Sorted(maps.Keys(groups[incident.Group].Members))
		incidents[i] = Incident{Incident: incident, Units: units, Session: sessionOf[incident.Group]}
	}
	return incidents
}
