package store

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
)

// Backup writes the whole database, recordings included, to a new file. Calls go on meanwhile.
func (s *Store) Backup(ctx context.Context, path string) (err error) {
	// The file is made here, because SQLite would let everyone read it.
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer func() {
		err = errors.Join(err, f.Sync(), f.Close())
		if err != nil {
			os.Remove(path)
		}
	}()
	// This needs a connection of its own. The readers may write no file at all, and the writer must stay free.
	db, err := sql.Open("sqlite3", s.dsn)
	if err != nil {
		return err
	}
	defer db.Close()
	absolute, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, `VACUUM INTO ?`, absolute)
	return err
}
