package store

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/talkburst/talkburst/pocserver"
)

// TestEditingGroupsGivesTheDirectoryThatAFullLoadDoes mixes in the edits of another process, which make a partial load wrong.
func TestEditingGroupsGivesTheDirectoryThatAFullLoadDoes(t *testing.T) {
	s, ctx := fleet(t), t.Context()
	other := open(t, s.dir)
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(names ...string) string { return names[random.IntN(len(names))] }
	partialLoads := 0
	for step := range 60 {
		if random.IntN(4) == 0 {
			changed := account(pick("ann", "bob"), pocserver.RoleMember)
			changed.Disabled = random.IntN(2) == 0
			edit(t, other, func(e *Edit) error { return e.PutAccount(changed) })
		}
		before := s.snapshot.Load()
		shownBefore := fmt.Sprint(before.roster, *before.directory)
		name, action := pick("north", "south"), random.IntN(3)
		must(t, s.EditGroups(ctx, func(e GroupEdit, roster Roster) error {
			if stored := other.Roster().Accounts; !reflect.DeepEqual(roster.Accounts, stored) {
				t.Errorf("step %d: the edit is shown\n%v, want\n%v", step, roster.Accounts, stored)
			}
			if _, exists := roster.Groups[name]; exists && action == 0 {
				return e.DeleteGroup(name)
			}
			group := groupOf(name, pick("ann", "bob"), pick("ann", "bob"))
			if action == 1 {
				return e.PutIncident(Incident{ID: name}, group)
			}
			return e.PutGroup(group)
		}))

		must(t, other.refresh(ctx))
		got, want := s.snapshot.Load(), other.snapshot.Load()
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("step %d: got\n%+v, want\n%+v", step, got, want)
		}
		if fmt.Sprint(before.roster, *before.directory) != shownBefore {
			t.Fatalf("step %d changed an earlier snapshot", step)
		}
		if reflect.ValueOf(got.roster.Accounts).Pointer() == reflect.ValueOf(before.roster.Accounts).Pointer() {
			partialLoads++
		}
	}
	if partialLoads < 30 {
		t.Errorf("only %d edits left the accounts unread", partialLoads)
	}
}
