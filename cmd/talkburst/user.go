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
	change(c, "role", "`member` (the default), dispatcher or admin", text, func(a *store.Account, v pocserver.Role) { a.Role = v })
	change(c, "tel", "telephone `number`, such as +15555550100", text, func(a *store.Account, v string) { a.Tel = v })
	change(c, "keying", "how a SIP phone with no TBCP asks to talk: `dtmf` (the default) or voice", text, func(a *store.Account, v pocserver.Keying) { a.Keying = v })
	change(c, "resource-priority", "may make calls with Resource-Priority", strconv.ParseBool, func(a *store.Account, v bool) { a.ResourcePriority = v })
	change(c, "disabled", "cannot sign in or be called", strconv.ParseBool, func(a *store.Account, v bool) { a.Disabled = v })
	return withEdit(flags, true, func(e *store.Edit, roster store.Roster, names []string) error {
		account, exists := roster.Accounts[names[0]]
		if !exists {
			account.User = pocserver.User{Name: names[0], Role: pocserver.RoleMember}
		}
		c.to(&account)
		return e.PutAccount(account)
	})
}

func userPasswordCommand(flags *flag.FlagSet) runFunc {
	return withStore(flags, false, func(ctx context.Context, s *store.Store, operands []string) error {
		user, password := store.Name(operands[0]), newSecret(16)
		hash, err := store.HashPassword(ctx, password)
		if err != nil {
			return err
		}
		return printIfStored(password, s.Edit(ctx, func(e *store.Edit) error {
			if err := e.RevokeTokens(store.SignedIn, user); err != nil {
				return err
			}
			return e.SetPassword(user, hash)
		}))
	})
}

func userSecretCommand(flags *flag.FlagSet) runFunc {
	remove := flags.Bool("remove", false, "take the secret away instead")
	return withStore(flags, false, func(ctx context.Context, s *store.Store, operands []string) error {
		user, secret := store.Name(operands[0]), newSecret(24)
		if *remove {
			return s.Edit(ctx, func(e *store.Edit) error { return e.RemoveSIPSecret(user) })
		}
		return printIfStored(secret, s.Edit(ctx, func(e *store.Edit) error { return e.SetSIPSecret(user, secret) }))
	})
}

func printIfStored(secret string, err error) error {
	if err == nil {
		fmt.Println(secret)
	}
	return err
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
