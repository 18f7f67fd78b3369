package main

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func userSetCommand(flags *flag.FlagSet) runFunc {
	c := &changes[store.Account]{flags: flags}
	change(c, "name", "display `name`", text, func(a *store.Account, v string) { a.DisplayName = v })
	change(c, "role", "`role`: member (the default), dispatcher or admin", text,
		func(a *store.Account, v pocserver.Role) { a.Role = v })
	change(c, "tel", "telephone `number`, such as +15555550100", text, func(a *store.Account, v string) { a.Tel = v })
	change(c, "keying", "how a SIP phone with no TBCP asks to talk, its `keying`: dtmf (the default) or voice", text,
		func(a *store.Account, v pocserver.Keying) { a.Keying = v })
	change(c, "resource-priority", "may make calls with Resource-Priority", strconv.ParseBool,
		func(a *store.Account, v bool) { a.ResourcePriority = v })
	change(c, "disabled", "cannot sign in or be called", strconv.ParseBool, func(a *store.Account, v bool) { a.Disabled = v })
	return withDirectory(flags, mayCreate, func(ctx context.Context, d *service.Directory, names []string) error {
		added, err := d.SetUser(ctx, operator, names[0], service.UserChange{Set: c.applyTo})
		if err != nil {
			return err
		}
		printSet("user", names[0], added)
		return nil
	})
}

func userPasswordCommand(flags *flag.FlagSet) runFunc {
	return withDirectory(flags, mustExist, func(ctx context.Context, d *service.Directory, names []string) error {
		return printIfStored(d.NewPassword(ctx, operator, names[0]))
	})
}

func userSecretCommand(flags *flag.FlagSet) runFunc {
	domain := flags.String("domain", "", "set the data folder's SIP `domain` first; the secret is tied to it")
	remove := flags.Bool("remove", false, "take the secret away instead")
	return withDirectory(flags, mustExist, func(ctx context.Context, d *service.Directory, names []string) error {
		if *remove {
			return d.RemoveSIPSecret(ctx, operator, names[0])
		}
		if *domain != "" {
			if err := d.SetDomain(ctx, operator, *domain); err != nil {
				return err
			}
		}
		return printIfStored(d.NewSIPSecret(ctx, operator, names[0]))
	})
}

// printIfStored fails if it cannot print, as a secret is shown only once.
func printIfStored(text string, err error) error {
	if err != nil {
		return err
	}
	if _, err := fmt.Println(text); err != nil {
		return fmt.Errorf("the change was made, but its result could not be printed: %w", err)
	}
	return nil
}

func userDeleteCommand(flags *flag.FlagSet) runFunc {
	return withDirectory(flags, mustExist, func(ctx context.Context, d *service.Directory, names []string) error {
		return d.DeleteUser(ctx, operator, names[0])
	})
}

func userListCommand(flags *flag.FlagSet) runFunc {
	return withRoster(flags, func(roster store.Roster) error {
		w, accounts := table(), roster.Accounts
		fmt.Fprintln(w, "USER\tNAME\tROLE\tTEL\tNOTES")
		for _, name := range slices.Sorted(maps.Keys(accounts)) {
			a := accounts[name]
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", name, a.DisplayName, a.Role, a.Tel, listTrue(map[string]bool{
				"disabled": a.Disabled, "password": a.HasPassword, "sip-secret": a.HasSIPSecret,
				"resource-priority": a.ResourcePriority, "voice-keyed": a.Keying == pocserver.KeyingVoice,
			}))
		}
		return w.Flush()
	})
}

// listTrue lists, in order, the words that are true.
func listTrue(words map[string]bool) string {
	maps.DeleteFunc(words, func(_ string, set bool) bool { return !set })
	return strings.Join(slices.Sorted(maps.Keys(words)), ", ")
}
