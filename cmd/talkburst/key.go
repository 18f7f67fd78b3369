package main

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

func keyAddCommand(flags *flag.FlagSet) runFunc {
	allButAdmin := slices.DeleteFunc(store.Scopes(), func(scope string) bool { return scope == store.ScopeAdmin })
	scopes := flags.String("scopes", strings.Join(allButAdmin, ","),
		"its `scopes`, with commas between; "+store.ScopeAdmin+" also sets webhooks and administrators")
	origins := flags.String("origins", "", "the `sites` whose pages may use its tokens, such as https://cad.example, with commas between")
	return withDirectory(flags, mustExist, func(ctx context.Context, d *service.Directory, names []string) error {
		list := func(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }
		return printIfStored(d.AddAPIKey(ctx, operator, store.Key{Name: names[0], Scopes: list(*scopes), Origins: list(*origins)}))
	})
}

func keyRevokeCommand(flags *flag.FlagSet) runFunc {
	return withDirectory(flags, mustExist, func(ctx context.Context, d *service.Directory, names []string) error {
		return d.RevokeAPIKey(ctx, operator, names[0])
	})
}

func keyListCommand(flags *flag.FlagSet) runFunc {
	return withRoster(flags, func(roster store.Roster) error {
		w := table()
		fmt.Fprintln(w, "KEY\tMADE\tSCOPES\tORIGINS")
		for _, k := range roster.Keys {
			scopes, origins := strings.Join(k.Scopes, ","), strings.Join(k.Origins, ",")
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", k.Name, k.Created.Format(time.DateOnly), scopes, origins)
		}
		return w.Flush()
	})
}
