package pocserver

import (
	"maps"
	"slices"
	"strings"
	"testing"
)

func TestWhoAttendsToAGroupsEmergencies(t *testing.T) {
	d := testDirectory()
	d.Users["root"] = User{Name: "root", Role: RoleAdmin}
	d.Groups["led"] = Group{Kind: Dispatch, Members: map[string]Rights{"ann": {Dispatcher: true}, "desk": {}}}
	d.Groups["unled"] = Group{Kind: Dispatch, Members: map[string]Rights{"ann": {}, "desk": {}}}
	d.Groups["watched"] = Group{Kind: Chat, Members: map[string]Rights{"ann": {Dispatcher: true}, "desk2": {}}}
	d.Groups["unwatched"] = Group{Kind: Chat, Members: map[string]Rights{"ann": {}}}
	for group, want := range map[string]string{
		"fleet":     "desk desk2",
		"led":       "ann",   // in a dispatch group the right counts
		"watched":   "desk2", // in any other, the role
		"unled":     "desk desk2 root",
		"unwatched": "desk desk2 root",
		"deleted":   "desk desk2 root",
	} {
		users := slices.DeleteFunc(append(slices.Sorted(maps.Keys(d.Users)), "stranger"), func(user string) bool { return !d.Attends(user, group) })
		if got := strings.Join(users, " "); got != want {
			t.Errorf("%s is attended by %q, want %q", group, got, want)
		}
	}
}
