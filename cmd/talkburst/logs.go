package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"strings"
	"time"

	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

func historyCommand(flags *flag.FlagSet) runFunc {
	limit := flags.Int("n", 50, "how many calls, up to 1000")
	return withStore(flags, mustExist, func(ctx context.Context, s *store.Store, _ []string) error {
		calls, err := service.NewActivity(s).History(ctx, operator, "", *limit)
		if err != nil {
			return err
		}
		w := table()
		fmt.Fprintln(w, "STARTED\tSESSION\tKIND\tGROUP\tCALLER\tLENGTH\tEND\tPARTICIPANTS")
		for _, c := range calls {
			length := "running"
			if !c.Ended.IsZero() {
				length = c.Ended.Sub(c.Started).Round(time.Second).String()
			}
			participants := make(map[string]bool)
			for _, stay := range c.Stays {
				participants[stay.Participant] = true
			}
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n", c.Started.Format(time.RFC3339), c.ID,
				cmp.Or(string(c.Scope), string(c.Kind)), c.Group, c.Originator, length, c.Cause, listTrue(participants))
		}
		return w.Flush()
	})
}

func auditCommand(flags *flag.FlagSet) runFunc {
	limit := flags.Int("n", 50, "how many entries, up to 1000")
	before := flags.Int64("before", 0, "start below this entry `number`")
	return withStore(flags, mustExist, func(ctx context.Context, s *store.Store, _ []string) error {
		log, err := service.NewActivity(s).Audit(ctx, operator, *before, *limit)
		if err != nil {
			return err
		}
		w := table()
		fmt.Fprintln(w, "NUMBER\tTIME\tSESSION\tGROUP\tBY\tACTION\tCAUSE\tUSERS")
		for _, e := range log {
			users := make([]string, len(e.Subjects))
			for i, subject := range e.Subjects {
				users[i] = subject.User
				if subject.Alias != "" {
					users[i] += " as " + subject.Alias
				}
			}
			fmt.Fprintf(w, "%d\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n", e.ID, e.Time.Format(time.RFC3339), e.Session, e.Group,
				cmp.Or(e.Actor, "(server)"), e.Action, e.Cause, strings.Join(users, ", "))
		}
		return w.Flush()
	})
}
