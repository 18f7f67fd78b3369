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
	// Made here, as SQLite would let everyone read it.
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer func() {
		if err = errors.Join(err, f.Sync(), f.Close()); err != nil {
			os.Remove(path)
		}
	}()
	// The readers may write no file at all, and the writer must stay free.
	db, _ := sql.Open("sqlite3", s.dsn)
	defer db.Close()
	absolute, err := filepath.Abs(path)
	if err == nil {
		_, err = db.ExecContext(ctx, `VACUUM INTO ?`, absolute)
	}
	return err
}
