package main

import (
	"context"
	"flag"
	"fmt"
	"strings"
	"time"

	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

func notificationsOnCommand(flags *flag.FlagSet) runFunc {
	return withStore(flags, mustExist, func(ctx context.Context, s *store.Store, contact []string) error {
		return service.NewPush(s).TurnOn(ctx, operator, contact[0])
	})
}

func notificationsOffCommand(flags *flag.FlagSet) runFunc {
	return withStore(flags, mustExist, func(ctx context.Context, s *store.Store, _ []string) error {
		return service.NewPush(s).TurnOff(ctx, operator)
	})
}

func notificationsStatusCommand(flags *flag.FlagSet) runFunc {
	return withStore(flags, mustExist, func(ctx context.Context, s *store.Store, _ []string) error {
		status, err := service.NewPush(s).Status(ctx, operator)
		if err != nil {
			return err
		}
		if status.On {
			fmt.Printf("Notifications are on, with the contact %s.\n", status.Contact)
			fmt.Printf("Users who get them (%d): %s\n", len(status.Subscribers), strings.Join(status.Subscribers, ", "))
		} else {
			fmt.Println("Notifications are off.")
		}
		if len(status.Failures) == 0 {
			return nil
		}
		w := table()
		fmt.Fprintln(w, "\nFAILED\tNOTIFICATIONS\tFIRST USER\tSERVICE\tCAUSE")
		for _, f := range status.Failures {
			fmt.Fprintf(w, "%s\t%d\t%s\t%q\t%q\n", f.Time.Format(time.RFC3339), f.Count, f.User, f.Service, f.Cause)
		}
		return w.Flush()
	})
}
