package main

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func userSetCommand(flags *flag.FlagSet) runFunc {
	c := &changes[store.Account]{flags: flags}
	change(c, "name", "display `name`", text, func(a *store.Account, v string) { a.DisplayName = v })
	change(c, "role", "`role`: member (the default), dispatcher or admin", text, func(a *store.Account, v pocserver.Role) { a.Role = v })
	change(c, "tel", "telephone `number`, such as +15555550100", text, func(a *store.Account, v string) { a.Tel = v })
	change(c, "keying", "how a SIP phone with no TBCP asks to talk, its `keying`: dtmf (the default) or voice", text, func(a *store.Account, v pocserver.Keying) { a.Keying = v })
	change(c, "resource-priority", "may make calls with Resource-Priority", strconv.ParseBool, func(a *store.Account, v bool) { a.ResourcePriority = v })
	change(c, "disabled", "cannot sign in or be called", strconv.ParseBool, func(a *store.Account, v bool) { a.Disabled = v })
	return withEdit(flags, true, func(e *store.Edit, roster store.Roster, names []string) error {
		account, exists := roster.Accounts[names[0]]
		if !exists {
			account.User = pocserver.User{Name: names[0], Role: pocserver.RoleMember}
		}
		c.to(&account)
		return announce(e.PutAccount(account), "user", account.Name, exists)
	})
}

func userPasswordCommand(flags *flag.FlagSet) runFunc {
	return withStore(flags, false, func(ctx context.Context, s *store.Store, operands []string) error {
		return printIfStored(s.NewPassword(ctx, store.Name(operands[0])))
	})
}

func userSecretCommand(flags *flag.FlagSet) runFunc {
	domain := flags.String("domain", "", "set the data folder's SIP `domain` first; the secret is tied to it")
	remove := flags.Bool("remove", false, "take the secret away instead")
	return withStore(flags, false, func(ctx context.Context, s *store.Store, operands []string) error {
		user := store.Name(operands[0])
		if *remove {
			return s.Edit(ctx, func(e *store.Edit) error { return e.RemoveSIPSecret(user) })
		}
		if *domain != "" {
			if err := s.Edit(ctx, func(e *store.Edit) error { return e.SetRealm(*domain) }); err != nil {
				return err
			}
		}
		return printIfStored(s.NewSIPSecret(ctx, user))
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
	return withEdit(flags, false, func(e *store.Edit, _ store.Roster, names []string) error { return e.DeleteAccount(names[0]) })
}

func userListCommand(flags *flag.FlagSet) runFunc {
	return withStore(flags, false, func(_ context.Context, s *store.Store, _ []string) error {
		w, accounts := table(), s.Roster().Accounts
		fmt.Fprintln(w, "USER\tNAME\tROLE\tTEL\tNOTES")
		for _, name := range slices.Sorted(maps.Keys(accounts)) {
			a := accounts[name]
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", name, a.DisplayName, a.Role, a.Tel, those(map[string]bool{
				"disabled": a.Disabled, "password": a.HasPassword, "sip-secret": a.HasSIPSecret,
				"resource-priority": a.ResourcePriority, "voice-keyed": a.Keying == pocserver.KeyingVoice,
			}))
		}
		return w.Flush()
	})
}

// those lists the words that are true.
func those(words map[string]bool) string {
	maps.DeleteFunc(words, func(_ string, set bool) bool { return !set })
	return strings.Join(slices.Sorted(maps.Keys(words)), ", ")
}
