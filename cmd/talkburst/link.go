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

	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func userLinkCommand(flags *flag.FlagSet) runFunc {
	start := flags.String("url", "", "the `address` of the start page, as users reach it")
	return withStore(flags, mustExist, func(ctx context.Context, s *store.Store, names []string) error {
		if !isStartPage(*start) {
			return usageError{errors.New("give the start page with -url, as in -url https://radio.example:8443/")}
		}
		users, err := usersNamed(s.Directory(), names)
		if err != nil {
			return err
		}
		// A new link ends the last one, so none is made unless it can be printed.
		if _, err := fmt.Println("user,link"); err != nil {
			return err
		}
		directory := service.NewDirectory(s)
		for _, user := range users {
			token, err := directory.NewLink(ctx, operator, user)
			line := fmt.Sprintf("%s,%s/link?token=%s", user, strings.TrimSuffix(*start, "/"), token)
			if err := printIfStored(line, err); err != nil {
				return err
			}
		}
		return nil
	})
}

// isStartPage reports whether an address can have a link's path added to it, and stand in CSV unquoted.
func isStartPage(address string) bool {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" {
		return false
	}
	return strings.HasPrefix(u.Scheme, "http") && !strings.ContainsAny(address, `,"?#`)
}

// usersNamed returns, in order and once each, the users who are named and the members of the groups that are.
func usersNamed(directory *pocserver.Directory, names []string) ([]string, error) {
	var users []string
	for _, typed := range names {
		name := store.Name(typed)
		if _, isUser := directory.Users[name]; isUser {
			users = append(users, name)
			continue
		}
		group, isGroup := directory.Groups[name]
		if !isGroup {
			return nil, fmt.Errorf("%q is no group, and no user who may sign in", name)
		}
		if len(group.Members) == 0 {
			return nil, fmt.Errorf("the group %q has no members", name)
		}
		users = slices.AppendSeq(users, maps.Keys(group.Members))
	}
	slices.Sort(users)
	return slices.Compact(users), nil
}
