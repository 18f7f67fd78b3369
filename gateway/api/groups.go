package api

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
	"github.com/talkburst/talkburst/store"
)

// priorities is in the order of tbcp.Priority.
var priorities = []oapi.Priority{"", oapi.PriorityNormal, oapi.PriorityHigh, oapi.PriorityPreemptive}

func priorityOf(p oapi.Priority) tbcp.Priority { return tbcp.Priority(slices.Index(priorities, p)) }

func rightsOf(r oapi.Rights) pocserver.Rights {
	return pocserver.Rights{
		Dispatcher: r.Dispatcher, Anonymous: r.Anonymous, Invite: r.Invite, Expel: r.Expel, ListenOnly: r.ListenOnly,
		Priority: priorityOf(r.Priority),
	}
}

func groupView(g pocserver.Group) oapi.Group {
	members := make(oapi.Members)
	for user, r := range g.Members {
		members[user] = oapi.Rights{
			Dispatcher: r.Dispatcher, Anonymous: r.Anonymous, Invite: r.Invite, Expel: r.Expel, ListenOnly: r.ListenOnly,
			Priority: priorities[r.Priority],
		}
	}
	return oapi.Group{
		ID: g.Name, Name: cmp.Or(g.DisplayName, g.Name), Kind: oapi.GroupKind(g.Kind), Record: g.Record,
		FleetHearsFleet: g.FleetHearsFleet, StandbyTakeover: g.StandbyTakeover, Upstream: g.Upstream, Incident: g.Incident, Members: members,
	}
}

// setMembers makes those of a request a group's only members.
func setMembers(g *pocserver.Group, members oapi.Members) error {
	clear(g.Members)
	for id, rights := range members {
		user := store.Name(id)
		if _, twice := g.Members[user]; twice {
			return invalid("the member %q is named twice, in different spellings", user)
		}
		g.Members[user] = rightsOf(rights)
	}
	return nil
}

// groupIn returns a group as a roster has it. The answer to an edit passes the store's own roster, as for userIn.
func groupIn(roster store.Roster, id string) (oapi.Group, error) {
	g, exists := roster.Groups[store.Name(id)]
	if !exists {
		return oapi.Group{}, notFound("group", id)
	}
	return groupView(g), nil
}

func (s *server) ListGroups(ctx context.Context, r oapi.ListGroupsRequestObject) (oapi.ListGroupsResponseObject, error) {
	roster, err := s.Directory.Roster(actorOf(ctx))
	cursorOf := func(g pocserver.Group) string { return g.Name }
	items, next := pageOf(slices.Collect(maps.Values(roster.Groups)), r.Params.Cursor, r.Params.Limit, cursorOf, groupView)
	return oapi.ListGroups200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) GetGroup(ctx context.Context, r oapi.GetGroupRequestObject) (oapi.GetGroupResponseObject, error) {
	roster, err := s.Directory.Roster(actorOf(ctx))
	if err != nil {
		return nil, err
	}
	group, err := groupIn(roster, r.GroupID)
	return oapi.GetGroup200JSONResponse(group), err
}

func (s *server) CreateGroup(ctx context.Context, r oapi.CreateGroupRequestObject) (oapi.CreateGroupResponseObject, error) {
	b := r.Body
	err := s.Directory.AddGroup(ctx, actorOf(ctx), store.Name(b.ID), service.GroupChange{Set: func(g *pocserver.Group) error {
		g.DisplayName = b.Name
		g.Kind = cmp.Or(pocserver.Kind(b.Kind), g.Kind)
		g.Record = b.Record
		g.FleetHearsFleet = b.FleetHearsFleet
		g.StandbyTakeover = b.StandbyTakeover
		return setMembers(g, b.Members)
	}})
	if err != nil {
		return nil, err
	}
	group, err := groupIn(s.store.Roster(), b.ID)
	return oapi.CreateGroup201JSONResponse(group), err
}

func (s *server) ChangeGroup(ctx context.Context, r oapi.ChangeGroupRequestObject) (oapi.ChangeGroupResponseObject, error) {
	b := r.Body
	err := s.Directory.ChangeGroup(ctx, actorOf(ctx), store.Name(r.GroupID), service.GroupChange{Set: func(g *pocserver.Group) error {
		setIfGiven(&g.DisplayName, b.Name)
		setIfGiven(&g.Record, b.Record)
		setIfGiven(&g.FleetHearsFleet, b.FleetHearsFleet)
		setIfGiven(&g.StandbyTakeover, b.StandbyTakeover)
		if b.Members == nil {
			return nil
		}
		return setMembers(g, b.Members)
	}})
	if err != nil {
		return nil, err
	}
	group, err := groupIn(s.store.Roster(), r.GroupID)
	return oapi.ChangeGroup200JSONResponse(group), err
}

func (s *server) DeleteGroup(ctx context.Context, r oapi.DeleteGroupRequestObject) (oapi.DeleteGroupResponseObject, error) {
	return oapi.DeleteGroup204Response{}, s.Directory.DeleteGroup(ctx, actorOf(ctx), store.Name(r.GroupID))
}

func (s *server) PutMember(ctx context.Context, r oapi.PutMemberRequestObject) (oapi.PutMemberResponseObject, error) {
	replace := func(rights *pocserver.Rights) { *rights = rightsOf(*r.Body) }
	if err := s.Directory.SetMembers(ctx, actorOf(ctx), store.Name(r.GroupID), []string{store.Name(r.UserID)}, replace); err != nil {
		return nil, err
	}
	group, err := groupIn(s.store.Roster(), r.GroupID)
	return oapi.PutMember200JSONResponse(group), err
}

func (s *server) DeleteMember(ctx context.Context, r oapi.DeleteMemberRequestObject) (oapi.DeleteMemberResponseObject, error) {
	removed, err := s.Directory.RemoveMembers(ctx, actorOf(ctx), store.Name(r.GroupID), []string{store.Name(r.UserID)})
	if err == nil && len(removed) == 0 {
		return nil, notFound("member", r.UserID)
	}
	return oapi.DeleteMember204Response{}, err
}
