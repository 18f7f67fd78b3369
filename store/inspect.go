package store

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Inspect checks the database of a data folder, if it has one, and neither
// changes nor migrates it. It returns the bytes that are free for recordings.
func Inspect(ctx context.Context, dir string) (room int64, err error) {
	room = freeSpace(dir) - reserve
	db, err := openUnchanged(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return room, nil
	}
	if err != nil {
		return room, err
	}
	defer db.Close()
	return room, transact(ctx, db, func(tx *sql.Tx) error {
		// This fails if the database's format is newer than the program.
		if _, err := pending(tx); err != nil {
			return err
		}
		return checkIntegrity(tx)
	})
}

// LastRetention returns the limits with which a server last ran on a data folder, or false
// if the folder does not say. It neither changes nor migrates the database.
func LastRetention(dir string) (r Retention, known bool) {
	db, err := openUnchanged(dir)
	if err != nil {
		return r, false
	}
	defer db.Close()
	err = db.QueryRow(`SELECT age * 1000000, bytes FROM retention`).Scan(&r.Age, &r.Bytes)
	return r, err == nil // Open reports a database that cannot be read
}

// openUnchanged opens a folder's database for reading only. It fails with fs.ErrNotExist if the folder has none.
func openUnchanged(dir string) (*sql.DB, error) {
	path, err := filepath.Abs(filepath.Join(dir, fileName))
	if err != nil {
		return nil, err
	}
	// SQLite would make a missing file. It reports any other fault of the file at the first query.
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return sql.Open("sqlite3", uriOf(path)+"?_query_only=on")
}

func checkIntegrity(tx *sql.Tx) error {
	var verdict string
	if err := tx.QueryRow(`PRAGMA integrity_check(1)`).Scan(&verdict); err != nil {
		return err
	}
	if verdict != "ok" {
		return errors.New(verdict)
	}
	return nil
}
