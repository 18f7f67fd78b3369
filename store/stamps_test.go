package store

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

func TestOnlyAUserWhoLosesACredentialGetsANewStamp(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(e *Edit, signIn string) error
		want []string
	}{
		"a sign-out":    {func(e *Edit, signIn string) error { return e.RevokeToken(signIn) }, []string{"ann"}},
		"all sign-ins":  {func(e *Edit, _ string) error { return e.RevokeTokens(SignedIn, "ann") }, []string{"ann"}},
		"a revoked key": {func(e *Edit, _ string) error { return e.RevokeKey("cad") }, []string{"bob"}},
		"a new group":   {func(e *Edit, _ string) error { return e.PutGroup(groupOf("new", "ann", "bob")) }, nil},
		"a new role":    {func(e *Edit, _ string) error { return e.PutAccount(account("ann", pocserver.RoleAdmin)) }, nil},
		"disabled and enabled again": {func(e *Edit, _ string) error {
			disabled := account("ann", pocserver.RoleMember)
			disabled.Disabled = true
			must(t, e.PutAccount(disabled))
			return e.PutAccount(account("ann", pocserver.RoleMember))
		}, []string{"ann"}},
		"deleted and added again": {func(e *Edit, _ string) error {
			must(t, e.DeleteAccount("ann"))
			return e.PutAccount(account("ann", pocserver.RoleMember))
		}, []string{"ann"}},
	} {
		t.Run(name, func(t *testing.T) {
			s, ctx := fleet(t), t.Context()
			edit(t, s, func(e *Edit) error {
				_, err := e.AddKey(Key{Name: "cad", Scopes: Scopes()})
				return err
			})
			signIn, err := s.IssueExtensibleSignIn(ctx, "ann", time.Hour)
			must(t, err)
			_, err = s.MintToken(ctx, "bob", Grant{Key: "cad", Expires: time.Now().Add(time.Hour)})
			must(t, err)

			before := s.CredentialStamps()
			edit(t, s, func(e *Edit) error { return c.edit(e, signIn) })
			changed := maps.Clone(s.CredentialStamps())
			maps.DeleteFunc(changed, func(user, stamp string) bool { return before[user] == stamp })
			if got := slices.Sorted(maps.Keys(changed)); !slices.Equal(got, c.want) {
				t.Errorf("%q have new stamps, want %q", got, c.want)
			}
		})
	}
}
