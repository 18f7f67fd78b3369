package api

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func positionView(p pocserver.Position) oapi.Position {
	if p.Time.IsZero() {
		return oapi.Position{}
	}
	return oapi.Position{Latitude: p.Latitude, Longitude: p.Longitude, Accuracy: p.Accuracy, Time: p.Time.UTC()}
}

func userView(a store.Account, p pocserver.Presence) oapi.User {
	return oapi.User{
		ID: a.Name, Name: cmp.Or(a.DisplayName, a.Name), Role: oapi.Role(a.Role), Tel: a.Tel, Disabled: a.Disabled,
		Availability: cmp.Or(string(p.Availability), "offline"), Position: positionView(p.Position), Faults: p.Faults.Codes(),
	}
}

// userIn returns a user as a roster has them. The answer to an edit passes
// the store's own roster, as a caller who may edit a user need not be able to read.
func (s *server) userIn(ctx context.Context, roster store.Roster, id string) (oapi.User, error) {
	account, exists := roster.Accounts[store.Name(id)]
	if !exists {
		return oapi.User{}, notFound("user", id)
	}
	return userView(account, s.Presence.SeenBy(actorOf(ctx))[account.Name]), nil
}

func (s *server) ListUsers(ctx context.Context, r oapi.ListUsersRequestObject) (oapi.ListUsersResponseObject, error) {
	roster, err := s.Directory.Roster(actorOf(ctx))
	presence := s.Presence.SeenBy(actorOf(ctx))
	cursorOf := func(a store.Account) string { return a.Name }
	view := func(a store.Account) oapi.User { return userView(a, presence[a.Name]) }
	items, next := pageOf(slices.Collect(maps.Values(roster.Accounts)), r.Params.Cursor, r.Params.Limit, cursorOf, view)
	return oapi.ListUsers200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) GetUser(ctx context.Context, r oapi.GetUserRequestObject) (oapi.GetUserResponseObject, error) {
	roster, err := s.Directory.Roster(actorOf(ctx))
	if err != nil {
		return nil, err
	}
	user, err := s.userIn(ctx, roster, r.UserID)
	return oapi.GetUser200JSONResponse(user), err
}

func (s *server) CreateUser(ctx context.Context, r oapi.CreateUserRequestObject) (oapi.CreateUserResponseObject, error) {
	b := r.Body
	err := s.Directory.AddUser(ctx, actorOf(ctx), store.Name(b.ID), service.UserChange{Set: func(a *store.Account) {
		a.DisplayName = b.Name
		a.Tel = b.Tel
		a.Role = cmp.Or(pocserver.Role(b.Role), a.Role)
	}})
	if err != nil {
		return nil, err
	}
	user, err := s.userIn(ctx, s.store.Roster(), b.ID)
	return oapi.CreateUser201JSONResponse(user), err
}

func (s *server) ChangeUser(ctx context.Context, r oapi.ChangeUserRequestObject) (oapi.ChangeUserResponseObject, error) {
	b := r.Body
	err := s.Directory.ChangeUser(ctx, actorOf(ctx), store.Name(r.UserID), service.UserChange{Set: func(a *store.Account) {
		setIfGiven(&a.DisplayName, b.Name)
		setIfGiven(&a.Tel, b.Tel)
		setIfGiven(&a.Disabled, b.Disabled)
		a.Role = cmp.Or(pocserver.Role(b.Role), a.Role)
	}})
	if err != nil {
		return nil, err
	}
	user, err := s.userIn(ctx, s.store.Roster(), r.UserID)
	return oapi.ChangeUser200JSONResponse(user), err
}

func (s *server) DeleteUser(ctx context.Context, r oapi.DeleteUserRequestObject) (oapi.DeleteUserResponseObject, error) {
	return oapi.DeleteUser204Response{}, s.Directory.DeleteUser(ctx, actorOf(ctx), store.Name(r.UserID))
}

func (s *server) MintToken(ctx context.Context, r oapi.MintTokenRequestObject) (oapi.MintTokenResponseObject, error) {
	b := r.Body
	groups, err := s.tokenGroups(b.Groups, b.Incidents)
	if err != nil {
		return nil, err
	}
	request := service.TokenRequest{User: store.Name(b.User), Groups: groups, Life: time.Duration(b.Seconds) * time.Second}
	if b.Rights != nil {
		request.Rights = views(b.Rights, func(right oapi.TokenRight) string { return string(right) })
	}
	token, expires, err := s.Directory.MintToken(ctx, actorOf(ctx), request)
	return oapi.MintToken201JSONResponse{Token: token, Expires: expires.UTC().Truncate(time.Second)}, err
}
