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
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

func importCommand(flags *flag.FlagSet) runFunc {
	preview := flags.Bool("preview", false, "only print what would change")
	var file roster.File
	run := withDirectory(flags, mayCreate, func(ctx context.Context, d *service.Directory, _ []string) (err error) {
		var changes []string
		outcome := "Changes made:"
		if *preview {
			outcome = "Preview only. Changes to make:"
			changes, err = d.PreviewImport(ctx, operator, file)
		} else {
			changes, err = d.Import(ctx, operator, file, "")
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
		file, err = roster.Read(f)
		if err != nil {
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
	return withDirectory(flags, mustExist, func(ctx context.Context, d *service.Directory, _ []string) error {
		if *group != "" {
			return d.ExportGroup(ctx, operator, os.Stdout, store.Name(*group))
		}
		all, err := d.Roster(operator)
		if err != nil {
			return err
		}
		return roster.WriteCSV(os.Stdout, all)
	})
}
