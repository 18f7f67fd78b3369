package service

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/pocserver"
)

func twoGroups() *pocserver.Directory {
	d := &pocserver.Directory{Users: make(map[string]pocserver.User), Groups: map[string]pocserver.Group{
		"north": {Name: "north", Members: map[string]pocserver.Rights{"ann": {}, "bob": {}}, Policy: pocserver.PolicyOverride{AutoRelease: new(true)}},
		"south": {Name: "south", Members: map[string]pocserver.Rights{"bob": {}, "cy": {}}},
	}}
	for _, name := range []string{"ann", "bob", "cy", "di"} {
		d.Users[name] = pocserver.User{Name: name}
	}
	return d
}

func TestAChangeConcernsOnlyThoseNearIt(t *testing.T) {
	setNorth := func(change func(*pocserver.Group)) func(*pocserver.Directory) {
		return func(d *pocserver.Directory) {
			north := d.Groups["north"]
			change(&north)
			d.Groups["north"] = north
		}
	}
	for _, c := range []struct {
		name           string
		edit           func(*pocserver.Directory)
		own, concerned string
	}{
		{"nothing", func(*pocserver.Directory) {}, "", ""},
		{"a new user", func(d *pocserver.Directory) { d.Users["ed"] = pocserver.User{Name: "ed"} }, "ed", "ed"},
		{"a user's name", func(d *pocserver.Directory) { d.Users["ann"] = pocserver.User{Name: "ann", DisplayName: "A"} }, "ann", "ann bob"},
		{"a new member", func(d *pocserver.Directory) { d.Groups["north"].Members["di"] = pocserver.Rights{} }, "di", "ann bob di"},
		{"a member's rights", func(d *pocserver.Directory) { d.Groups["north"].Members["ann"] = pocserver.Rights{Expel: true} }, "ann", "ann bob"},
		{"a member who goes", func(d *pocserver.Directory) { delete(d.Groups["south"].Members, "cy") }, "cy", "bob cy"},
		{"a group's name", setNorth(func(g *pocserver.Group) { g.DisplayName = "North" }), "ann bob", "ann bob"},
		{"a group's policy", setNorth(func(g *pocserver.Group) { g.Policy.AutoRelease = new(false) }), "ann bob", "ann bob"},
		{"a group that goes", func(d *pocserver.Directory) { delete(d.Groups, "south") }, "bob cy", "bob cy"},
		{"a new group", func(d *pocserver.Directory) {
			d.Groups["fire"] = pocserver.Group{Name: "fire", Members: map[string]pocserver.Rights{"di": {}}}
		}, "di", "di"},
	} {
		after := twoGroups()
		c.edit(after)
		change := CompareDirectories(twoGroups(), after)
		names := func(users map[string]bool) string { return strings.Join(slices.Sorted(maps.Keys(users)), " ") }
		if own, concerned := names(change.OwnChanged), names(change.Concerned); own != c.own || concerned != c.concerned {
			t.Errorf("%s: got %q and %q, want %q and %q", c.name, own, concerned, c.own, c.concerned)
		}
	}
}
