package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"

	"github.com/talkburst/talkburst/store"
)

func backupCommand(flags *flag.FlagSet) runFunc {
	return withStore(flags, false, func(ctx context.Context, s *store.Store, files []string) error {
		err := s.Backup(ctx, files[0])
		if errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%w; a backup replaces nothing, so give it a new name", err)
		}
		return printIfStored("Backed up to "+files[0]+".", err)
	})
}

func restoreCommand(flags *flag.FlagSet) runFunc {
	dir := dataFlag(flags)
	return func(ctx context.Context, files []string) error {
		return printIfStored("Restored into "+*dir+".", store.Restore(ctx, files[0], *dir))
	}
}
