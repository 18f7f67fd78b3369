package api

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
	"github.com/talkburst/talkburst/store"
)

// priorities is in the order of tbcp.Priority.
var priorities = []oapi.Priority{"", oapi.PriorityNormal, oapi.PriorityHigh, oapi.PriorityPreemptive}

func priorityOf(p oapi.Priority) tbcp.Priority { return tbcp.Priority(slices.Index(priorities, p)) }

func groupView(g pocserver.Group) oapi.Group {
	members := make(oapi.Members)
	for user, r := range g.Members {
		members[user] = oapi.Rights{Dispatcher: r.Dispatcher, Anonymous: r.Anonymous, Invite: r.Invite, Expel: r.Expel, ListenOnly: r.ListenOnly, Priority: priorities[r.Priority]}
	}
	return oapi.Group{ID: g.Name, Name: cmp.Or(g.DisplayName, g.Name), Kind: oapi.GroupKind(g.Kind), Record: g.Record, FleetHearsFleet: g.FleetHearsFleet,
		StandbyTakeover: g.StandbyTakeover, Upstream: g.Upstream, Incident: g.Incident, Members: members}
}

func addMembers(g *pocserver.Group, roster store.Roster, members oapi.Members) error {
	named := make(map[string]bool)
	for user, r := range members {
		if named[store.Name(user)] {
			return invalid("the member %q is named twice, in different spellings", store.Name(user))
		}
		named[store.Name(user)] = true
		if _, ok := roster.Accounts[store.Name(user)]; !ok {
			return invalid("there is no user %q", user)
		}
		g.Members[store.Name(user)] = pocserver.Rights{Dispatcher: r.Dispatcher, Anonymous: r.Anonymous, Invite: r.Invite, Expel: r.Expel, ListenOnly: r.ListenOnly, Priority: priorityOf(r.Priority)}
	}
	return nil
}

func (s *server) group(id string, err error) (oapi.Group, error) {
	g, ok := s.store.Roster().Groups[store.Name(id)]
	if err == nil && !ok {
		err = notFound("group", id)
	}
	return groupView(g), err
}

func (s *server) editGroup(ctx context.Context, id string, f func(*pocserver.Group, store.Roster) error) (oapi.Group, error) {
	return s.group(id, s.store.EditRoster(ctx, func(e *store.Edit, roster store.Roster) error {
		g, ok := roster.Groups[store.Name(id)]
		if !ok {
			return notFound("group", id)
		}
		if err := f(&g, roster); err != nil {
			return err
		}
		return e.PutGroup(g)
	}))
}

func (s *server) ListGroups(_ context.Context, r oapi.ListGroupsRequestObject) (oapi.ListGroupsResponseObject, error) {
	items, next := pageOf(slices.Collect(maps.Values(s.store.Roster().Groups)), r.Params.Cursor, r.Params.Limit, func(g pocserver.Group) string { return g.Name }, groupView)
	return oapi.ListGroups200JSONResponse{Items: items, NextCursor: next}, nil
}

func (s *server) GetGroup(_ context.Context, r oapi.GetGroupRequestObject) (oapi.GetGroupResponseObject, error) {
	group, err := s.group(r.GroupID, nil)
	return oapi.GetGroup200JSONResponse(group), err
}

func (s *server) CreateGroup(ctx context.Context, r oapi.CreateGroupRequestObject) (oapi.CreateGroupResponseObject, error) {
	b := r.Body
	g := pocserver.Group{Name: store.Name(b.ID), DisplayName: b.Name, Kind: cmp.Or(pocserver.Kind(b.Kind), pocserver.Dispatch), Record: b.Record,
		FleetHearsFleet: b.FleetHearsFleet, StandbyTakeover: b.StandbyTakeover, Members: make(map[string]pocserver.Rights)}
	group, err := s.group(g.Name, s.store.EditRoster(ctx, func(e *store.Edit, roster store.Roster) error {
		if _, taken := roster.Groups[g.Name]; taken {
			return exists("group", g.Name)
		}
		if err := addMembers(&g, roster, b.Members); err != nil {
			return err
		}
		return e.PutGroup(g)
	}))
	return oapi.CreateGroup201JSONResponse(group), err
}

func (s *server) ChangeGroup(ctx context.Context, r oapi.ChangeGroupRequestObject) (oapi.ChangeGroupResponseObject, error) {
	group, err := s.editGroup(ctx, r.GroupID, func(g *pocserver.Group, roster store.Roster) error {
		change(&g.DisplayName, r.Body.Name)
		change(&g.Record, r.Body.Record)
		change(&g.FleetHearsFleet, r.Body.FleetHearsFleet)
		change(&g.StandbyTakeover, r.Body.StandbyTakeover)
		if r.Body.Members != nil {
			clear(g.Members)
		}
		return addMembers(g, roster, r.Body.Members)
	})
	return oapi.ChangeGroup200JSONResponse(group), err
}

func (s *server) DeleteGroup(ctx context.Context, r oapi.DeleteGroupRequestObject) (oapi.DeleteGroupResponseObject, error) {
	return oapi.DeleteGroup204Response{}, s.store.Edit(ctx, func(e *store.Edit) error { return e.DeleteGroup(store.Name(r.GroupID)) })
}

func (s *server) PutMember(ctx context.Context, r oapi.PutMemberRequestObject) (oapi.PutMemberResponseObject, error) {
	group, err := s.editGroup(ctx, r.GroupID, func(g *pocserver.Group, roster store.Roster) error {
		return addMembers(g, roster, oapi.Members{r.UserID: *r.Body})
	})
	return oapi.PutMember200JSONResponse(group), err
}

func (s *server) DeleteMember(ctx context.Context, r oapi.DeleteMemberRequestObject) (oapi.DeleteMemberResponseObject, error) {
	_, err := s.editGroup(ctx, r.GroupID, func(g *pocserver.Group, _ store.Roster) error {
		if _, ok := g.Members[store.Name(r.UserID)]; !ok {
			return notFound("member", r.UserID)
		}
		delete(g.Members, store.Name(r.UserID))
		return nil
	})
	return oapi.DeleteMember204Response{}, err
}
