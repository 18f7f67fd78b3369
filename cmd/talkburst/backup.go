package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/talkburst/talkburst/internal/datadir"
	"github.com/talkburst/talkburst/store"
)

func backupCommand(flags *flag.FlagSet) runFunc {
	backup := withStore(flags, mustExist, func(ctx context.Context, s *store.Store, files []string) error {
		err := s.Backup(ctx, files[0])
		if errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%w; a backup replaces nothing, so give it a new name", err)
		}
		return printIfStored("Backed up to "+files[0]+".", err)
	})
	return func(ctx context.Context, files []string) error {
		// Opening the wrong folder would make an empty database, and a backup of that would pass for a good one.
		dir := flags.Lookup("data").Value.String()
		if _, err := os.Stat(filepath.Join(dir, datadir.Database)); errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("there is no data folder %s with a database in it: name yours with -data", dir)
		}
		return backup(ctx, files)
	}
}

func restoreCommand(flags *flag.FlagSet) runFunc {
	dir := dataFlag(flags)
	return func(ctx context.Context, files []string) error {
		err := store.Restore(ctx, files[0], *dir)
		const advice = "A backup holds no settings: copy your talkburst.conf there before you start the server."
		return printIfStored("Restored into "+*dir+". "+advice, err)
	}
}
