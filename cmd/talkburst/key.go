package main

import (
	"context"
	"flag"
	"fmt"
	"strings"
	"time"

	"github.com/talkburst/talkburst/store"
)

func keyAddCommand(flags *flag.FlagSet) runFunc {
	all := store.Scopes()
	scopes := flags.String("scopes", strings.Join(all[:len(all)-1], ","), "its `scopes`, with commas between; "+store.ScopeAdmin+" also sets webhooks and administrators")
	origins := flags.String("origins", "", "the `sites` whose pages may use its tokens, such as https://cad.example, with commas between")
	return withStore(flags, false, func(ctx context.Context, s *store.Store, names []string) error {
		list := func(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }
		var secret string
		err := s.Edit(ctx, func(e *store.Edit) (err error) {
			secret, err = e.AddKey(store.Key{Name: store.Name(names[0]), Scopes: list(*scopes), Origins: list(*origins)})
			return err
		})
		return printIfStored(secret, err)
	})
}

func keyRevokeCommand(flags *flag.FlagSet) runFunc {
	return withEdit(flags, false, func(e *store.Edit, _ store.Roster, names []string) error { return e.RevokeKey(names[0]) })
}

func keyListCommand(flags *flag.FlagSet) runFunc {
	return withStore(flags, false, func(_ context.Context, s *store.Store, _ []string) error {
		w := table()
		fmt.Fprintln(w, "KEY\tMADE\tSCOPES\tORIGINS")
		for _, k := range s.Roster().Keys {
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", k.Name, k.Created.Format(time.DateOnly), strings.Join(k.Scopes, ","), strings.Join(k.Origins, ","))
		}
		return w.Flush()
	})
}
