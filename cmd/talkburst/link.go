package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/talkburst/talkburst/store"
)

func userLinkCommand(flags *flag.FlagSet) runFunc {
	start := flags.String("url", "", "the `address` of the start page, as users reach it")
	return withStore(flags, false, func(ctx context.Context, s *store.Store, names []string) error {
		if u, err := url.Parse(*start); err != nil || u.Host == "" || !strings.HasPrefix(u.Scheme, "http") || strings.ContainsAny(*start, `,"?#`) {
			return usageError{errors.New("give the start page with -url, as in -url https://radio.example:8443/")}
		}
		var users []string
		for _, name := range names {
			name = store.Name(name)
			if group, ok := s.Directory().Groups[name]; ok && len(group.Members) == 0 {
				return fmt.Errorf("the group %q has no members", name)
			} else if ok {
				users = slices.AppendSeq(users, maps.Keys(group.Members))
			} else if _, ok := s.Directory().Users[name]; ok {
				users = append(users, name)
			} else {
				return fmt.Errorf("%q is no group, and no user who may sign in", name)
			}
		}
		slices.Sort(users)
		// A new link ends the last one, so none is made unless it can be printed.
		if _, err := fmt.Println("user,link"); err != nil {
			return err
		}
		for _, user := range slices.Compact(users) {
			token, err := s.NewLink(ctx, user)
			if err := printIfStored(fmt.Sprintf("%s,%s/link?token=%s", user, strings.TrimSuffix(*start, "/"), token), err); err != nil {
				return err
			}
		}
		return nil
	})
}
