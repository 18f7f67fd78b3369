package main

import (
	"context"
	"flag"

	"github.com/talkburst/talkburst/store"
)

func backupCommand(flags *flag.FlagSet) runFunc {
	return withStore(flags, false, func(ctx context.Context, s *store.Store, files []string) error { return s.Backup(ctx, files[0]) })
}

func restoreCommand(flags *flag.FlagSet) runFunc {
	dir := dataFlag(flags)
	return func(ctx context.Context, files []string) error { return store.Restore(ctx, files[0], *dir) }
}
