package main

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/talkburst/talkburst/internal/cli/config"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
	"github.com/talkburst/talkburst/store"
)

func groupSetCommand(flags *flag.FlagSet) runFunc {
	type group = pocserver.Group
	c := &changes[group]{flags: flags}
	change(c, "name", "display `name`", text, func(g *group, v string) { g.DisplayName = v })
	change(c, "kind", "`kind`: dispatch (the default), prearranged or chat", text, func(g *group, v pocserver.Kind) { g.Kind = v })
	change(c, "qoe", "lowest QoE `profile`: basic, premium, professional or government", text,
		func(g *group, v pocserver.QoE) { g.QoE = v })
	change(c, "upstream", "the group's SIP `address` on the server that controls it", text,
		func(g *group, v string) { g.Upstream = v })
	change(c, "fleet-hears-fleet", "members hear each other", strconv.ParseBool, func(g *group, v bool) { g.FleetHearsFleet = v })
	change(c, "standby-takeover", "offer a lost dispatcher's role to another", strconv.ParseBool,
		func(g *group, v bool) { g.StandbyTakeover = v })
	change(c, "record", "keep the speech of its calls", strconv.ParseBool, func(g *group, v bool) { g.Record = v })

	const policy = "a `value` as for serve, or \"default\" for the server's own"
	anyone := func(s string) (v bool, err error) {
		err = config.Choice{Value: &v, No: "privileged", Yes: "anyone"}.Set(s)
		return v, err
	}
	seconds := func(s string) (v time.Duration, err error) {
		err = config.Seconds{Value: &v}.Set(s)
		return v, err
	}
	change(c, "auto-release", policy, orDefault(strconv.ParseBool), func(g *group, v *bool) { g.Policy.AutoRelease = v })
	change(c, "session-release", policy, orDefault(strconv.ParseBool), func(g *group, v *bool) { g.Policy.SessionRelease = v })
	change(c, "release-right", policy, orDefault(anyone), func(g *group, v *bool) { g.Policy.AnyoneReleases = v })
	change(c, "session-max-length", policy, orDefault(seconds), func(g *group, v *time.Duration) { g.Policy.MaxLength = v })
	change(c, "number-of-remaining-participants", policy, orDefault(strconv.Atoi),
		func(g *group, v *int) { g.Policy.RemainingParticipants = v })
	change(c, "release-when-speech-inactive", policy, orDefault(strconv.ParseBool),
		func(g *group, v *bool) { g.Policy.ReleaseWhenSpeechInactive = v })
	change(c, "inactivity", policy, orDefault(seconds), func(g *group, v *time.Duration) { g.Policy.Inactivity = v })
	return withDirectory(flags, mayCreate, func(ctx context.Context, d *service.Directory, names []string) error {
		added, err := d.SetGroup(ctx, operator, names[0], service.GroupChange{Set: func(g *group) error {
			c.applyTo(g)
			return nil
		}})
		if err != nil {
			return err
		}
		printSet("group", names[0], added)
		return nil
	})
}

func orDefault[V any](parse func(string) (V, error)) func(string) (*V, error) {
	return func(s string) (*V, error) {
		if s == "default" {
			return nil, nil
		}
		v, err := parse(s)
		return &v, err
	}
}

func groupAddCommand(flags *flag.FlagSet) runFunc {
	type rights = pocserver.Rights
	c := &changes[rights]{flags: flags}
	change(c, "dispatcher", "may hold the dispatcher role (default: true for a user whose role is dispatcher)", strconv.ParseBool,
		func(r *rights, v bool) { r.Dispatcher = v })
	change(c, "anonymous", "may take part under an alias", strconv.ParseBool, func(r *rights, v bool) { r.Anonymous = v })
	change(c, "invite", "may add participants", strconv.ParseBool, func(r *rights, v bool) { r.Invite = v })
	change(c, "expel", "may remove participants", strconv.ParseBool, func(r *rights, v bool) { r.Expel = v })
	change(c, "listen-only", "may not talk", strconv.ParseBool, func(r *rights, v bool) { r.ListenOnly = v })
	change(c, "priority", "highest floor `priority`: 1 normal (the default), 2 high, 3 pre-emptive",
		func(s string) (uint64, error) { return strconv.ParseUint(s, 10, 8) },
		func(r *rights, v uint64) { r.Priority = tbcp.Priority(v) })
	return withDirectory(flags, mustExist, func(ctx context.Context, d *service.Directory, names []string) error {
		return d.SetMembers(ctx, operator, names[0], names[1:], c.applyTo)
	})
}

func groupRemoveCommand(flags *flag.FlagSet) runFunc {
	return withDirectory(flags, mustExist, func(ctx context.Context, d *service.Directory, names []string) error {
		_, err := d.RemoveMembers(ctx, operator, names[0], names[1:])
		return err
	})
}

func groupDeleteCommand(flags *flag.FlagSet) runFunc {
	return withDirectory(flags, mustExist, func(ctx context.Context, d *service.Directory, names []string) error {
		return d.DeleteGroup(ctx, operator, names[0])
	})
}

func groupListCommand(flags *flag.FlagSet) runFunc {
	return withRoster(flags, func(roster store.Roster) error {
		w, groups := table(), roster.Groups
		for _, name := range slices.Sorted(maps.Keys(groups)) {
			g := groups[name]
			fmt.Fprintf(w, "%s\t%s\n", name, listTrue(map[string]bool{
				string(g.Kind): true, strconv.Quote(g.DisplayName): g.DisplayName != "", "upstream " + g.Upstream: g.Upstream != "",
				"fleet-hears-fleet": g.FleetHearsFleet, "standby-takeover": g.StandbyTakeover, "recorded": g.Record,
			}))
			for _, user := range slices.Sorted(maps.Keys(g.Members)) {
				r := g.Members[user]
				fmt.Fprintf(w, "  %s\t%s\n", user, listTrue(map[string]bool{
					"dispatcher": r.Dispatcher, "anonymous": r.Anonymous, "invite": r.Invite, "expel": r.Expel,
					"listen-only": r.ListenOnly, fmt.Sprint("priority ", r.Priority): r.Priority > tbcp.PriorityNormal,
				}))
			}
		}
		return w.Flush()
	})
}
