package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/talkburst/talkburst/internal/roster"
	"github.com/talkburst/talkburst/store"
)

func importCommand(flags *flag.FlagSet) runFunc {
	preview := flags.Bool("preview", false, "only print what would change")
	var file roster.File
	run := withStore(flags, true, func(ctx context.Context, s *store.Store, _ []string) (err error) {
		var changes []string
		outcome := "Changes made:"
		if *preview {
			outcome = "Preview only. Changes to make:"
			changes, err = roster.Preview(ctx, s, file.Apply)
		} else {
			err = s.Edit(ctx, func(e *store.Edit) (err error) {
				changes, err = file.Apply(e)
				return err
			})
		}
		if err != nil {
			return fmt.Errorf("nothing was changed: %w", err)
		}
		for _, change := range changes {
			fmt.Println(change)
		}
		if file.Ignored != nil {
			fmt.Println("Columns that are ignored:", strings.Join(file.Ignored, ", "))
		}
		fmt.Println(outcome, len(changes))
		return nil
	})
	return func(ctx context.Context, operands []string) error {
		f, err := os.Open(operands[0])
		if err != nil {
			return err
		}
		defer f.Close()
		if file, err = roster.Read(f); err != nil {
			return fmt.Errorf("nothing was changed: %w", err)
		}
		data := flags.Lookup("data").Value
		if _, err := os.Stat(data.String()); *preview && errors.Is(err, fs.ErrNotExist) { // a preview leaves no folder behind
			empty, err := os.MkdirTemp("", "talkburst")
			if err != nil {
				return err
			}
			defer os.RemoveAll(empty)
			_ = data.Set(empty) // a string flag takes anything
		}
		return run(ctx, operands)
	}
}

func exportCommand(flags *flag.FlagSet) runFunc {
	group := flags.String("group", "", "print the OMA group document of the group with this `name` instead")
	return withStore(flags, false, func(ctx context.Context, s *store.Store, _ []string) error {
		if *group == "" {
			return roster.WriteCSV(os.Stdout, s.Roster())
		}
		domain, err := roster.Domain(ctx, s)
		if err != nil {
			return err
		}
		return roster.WriteGroup(os.Stdout, s.Roster(), store.Name(*group), domain)
	})
}
