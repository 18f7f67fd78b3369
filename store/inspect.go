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
	path, err := filepath.Abs(filepath.Join(dir, fileName))
	if _, missing := os.Stat(path); err != nil || errors.Is(missing, fs.ErrNotExist) {
		return room, err
	}
	db, _ := sql.Open("sqlite3", uriOf(path)+"?_query_only=on") // fails only for an unknown driver
	defer db.Close()
	return room, transact(ctx, db, func(tx *sql.Tx) error {
		_, err := pending(tx)
		if err == nil {
			err = checkIntegrity(tx)
		}
		return err
	})
}

// LastRetention returns the limits with which a server last ran on a data folder, or false
// if the folder does not say. It neither changes nor migrates the database.
func LastRetention(dir string) (r Retention, known bool) {
	path, err := filepath.Abs(filepath.Join(dir, fileName))
	if _, missing := os.Stat(path); err != nil || missing != nil {
		return r, false
	}
	db, _ := sql.Open("sqlite3", uriOf(path)+"?_query_only=on") // fails only for an unknown driver
	defer db.Close()
	err = db.QueryRow(`SELECT age * 1000000, bytes FROM retention`).Scan(&r.Age, &r.Bytes)
	return r, err == nil // Open reports a database that cannot be read
}

func checkIntegrity(tx *sql.Tx) error {
	var verdict string
	err := tx.QueryRow(`PRAGMA integrity_check(1)`).Scan(&verdict)
	if err == nil && verdict != "ok" {
		return errors.New(verdict)
	}
	return err
}
