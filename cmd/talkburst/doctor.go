package main

import (
	"context"
	"errors"
	"flag"
	"fmt"

	"github.com/talkburst/talkburst/internal/cli/doctor"
)

func doctorCommand(flags *flag.FlagSet) runFunc {
	cfg, load := serveSettings(flags)
	return func(ctx context.Context, _ []string) error {
		if err := load(); err != nil {
			return err
		}
		var verdict error
		w := table()
		for _, f := range doctor.Examine(ctx, cfg) {
			fmt.Fprintf(w, "%s\t%s\t%s\n", f.Verdict, f.Topic, f.Text)
			if f.Mend != "" {
				fmt.Fprintf(w, "\t\tTo mend it: %s\n", f.Mend)
			}
			if f.Verdict == doctor.Fault {
				verdict = errors.New("the server will not work as it should until the faults are mended")
			}
		}
		return errors.Join(w.Flush(), verdict)
	}
}
