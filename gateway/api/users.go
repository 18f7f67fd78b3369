package api

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const defaultTokenSeconds = 600

func positionView(p pocserver.Position) oapi.Position {
	if p.Time.IsZero() {
		return oapi.Position{}
	}
	return oapi.Position{Latitude: p.Latitude, Longitude: p.Longitude, Accuracy: p.Accuracy, Time: p.Time.UTC()}
}

func (s *server) userView() func(store.Account) oapi.User {
	presence := s.core.Presence()
	return func(a store.Account) oapi.User {
		p := presence[a.Name]
		return oapi.User{ID: a.Name, Name: cmp.Or(a.DisplayName, a.Name), Role: oapi.Role(a.Role), Tel: a.Tel, Disabled: a.Disabled,
			Availability: cmp.Or(string(p.Availability), "offline"), Position: positionView(p.Position), Faults: p.Faults.Codes()}
	}
}

// editUser keeps a key that may only edit the directory from making itself an administrator.
func (s *server) editUser(ctx context.Context, id string, role oapi.Role, f func(e *store.Edit, a store.Account, exists bool) error) error {
	return s.store.EditRoster(ctx, func(e *store.Edit, roster store.Roster) error {
		a, exists := roster.Accounts[store.Name(id)]
		if err := callerOf(ctx).needs(store.ScopeAdmin); err != nil && (role == oapi.RoleAdmin || a.Role == pocserver.RoleAdmin) {
			return err
		}
		a.Name, a.Role = store.Name(id), cmp.Or(pocserver.Role(role), a.Role, pocserver.RoleMember)
		return f(e, a, exists)
	})
}

func (s *server) user(id string, err error) (oapi.User, error) {
	a, ok := s.store.Roster().Accounts[store.Name(id)]
	if err == nil && !ok {
		err = notFound("user", id)
	}
	return s.userView()(a), err
}

func (s *server) ListUsers(_ context.Context, r oapi.ListUsersRequestObject) (oapi.ListUsersResponseObject, error) {
	items, next := pageOf(slices.Collect(maps.Values(s.store.Roster().Accounts)), r.Params.Cursor, r.Params.Limit, func(a store.Account) string { return a.Name }, s.userView())
	return oapi.ListUsers200JSONResponse{Items: items, NextCursor: next}, nil
}

func (s *server) GetUser(_ context.Context, r oapi.GetUserRequestObject) (oapi.GetUserResponseObject, error) {
	user, err := s.user(r.UserID, nil)
	return oapi.GetUser200JSONResponse(user), err
}

func (s *server) CreateUser(ctx context.Context, r oapi.CreateUserRequestObject) (oapi.CreateUserResponseObject, error) {
	user, err := s.user(r.Body.ID, s.editUser(ctx, r.Body.ID, r.Body.Role, func(e *store.Edit, a store.Account, taken bool) error {
		if a.DisplayName, a.Tel = r.Body.Name, r.Body.Tel; taken {
			return exists("user", a.Name)
		}
		return e.PutAccount(a)
	}))
	return oapi.CreateUser201JSONResponse(user), err
}

func (s *server) ChangeUser(ctx context.Context, r oapi.ChangeUserRequestObject) (oapi.ChangeUserResponseObject, error) {
	user, err := s.user(r.UserID, s.editUser(ctx, r.UserID, r.Body.Role, func(e *store.Edit, a store.Account, known bool) error {
		if !known {
			return notFound("user", a.Name)
		}
		change(&a.DisplayName, r.Body.Name)
		change(&a.Tel, r.Body.Tel)
		change(&a.Disabled, r.Body.Disabled)
		return e.PutAccount(a)
	}))
	return oapi.ChangeUser200JSONResponse(user), err
}

func (s *server) DeleteUser(ctx context.Context, r oapi.DeleteUserRequestObject) (oapi.DeleteUserResponseObject, error) {
	return oapi.DeleteUser204Response{}, s.editUser(ctx, r.UserID, "", func(e *store.Edit, a store.Account, _ bool) error { return e.DeleteAccount(a.Name) })
}

func (s *server) MintToken(ctx context.Context, r oapi.MintTokenRequestObject) (oapi.MintTokenResponseObject, error) {
	user, now := store.Name(r.Body.User), time.Now()
	if _, ok := s.store.Directory().Users[user]; !ok {
		return nil, invalid("there is no user %q, or they are disabled", user)
	}
	groups, err := s.tokenGroups(r.Body.Groups, r.Body.Incidents)
	if err != nil {
		return nil, err
	}
	grant := store.Grant{
		Key: callerOf(ctx).key.Name, Groups: groups, Issued: now, Expires: now.Add(time.Duration(cmp.Or(r.Body.Seconds, defaultTokenSeconds)) * time.Second),
		Rights: []string{store.RightTalk, store.RightAnonymous, store.RightPrivate, store.RightInvite, store.RightExpel, store.RightDispatch},
	}
	if r.Body.Rights != nil {
		grant.Rights = views(r.Body.Rights, func(right oapi.TokenRight) string { return string(right) })
	}
	token, err := s.store.MintToken(ctx, user, grant)
	return oapi.MintToken201JSONResponse{Token: token, Expires: grant.Expires.UTC().Truncate(time.Second)}, err
}
