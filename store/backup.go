package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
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

// Restore makes a backup the database of a folder that has none. It is checked
// before it is put in place, so a bad one leaves nothing behind.
func Restore(ctx context.Context, backup, dir string) error {
	for _, suffix := range []string{"", "-wal"} {
		if _, err := os.Lstat(filepath.Join(dir, fileName+suffix)); err == nil {
			return fmt.Errorf("%s has a database already: restore into another folder, or stop the server and move that one away", dir)
		}
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	trial, err := os.MkdirTemp(dir, ".restore")
	if err != nil {
		return err
	}
	defer os.RemoveAll(trial)
	if err := copyDatabase(backup, filepath.Join(trial, fileName)); err != nil {
		return err
	}
	s, err := Open(trial)
	if err == nil {
		err = errors.Join(transact(ctx, s.readers, checkIntegrity), s.Close())
	}
	if err != nil {
		return fmt.Errorf("%s is not a sound backup: %w", backup, err)
	}
	return os.Rename(filepath.Join(trial, fileName), filepath.Join(dir, fileName))
}

func copyDatabase(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	// Open would take an empty file, or another program's database, for a new one of ours.
	var header [64]byte
	if _, err := in.ReadAt(header[:], 0); err != nil || string(header[:15]) != "SQLite format 3" || [4]byte(header[60:]) == [4]byte{} {
		return fmt.Errorf("%s is not a file that `talkburst backup` wrote", from)
	}
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Sync(), out.Close())
}
