package store

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/talkburst/talkburst/internal/datadir"
)

// Restore makes a backup the database of a folder that has none. The backup is checked
// before it is put in place, so a bad backup leaves no database behind.
// Events, entries and emergencies go on with IDs that were never used.
func Restore(ctx context.Context, backup, dir string) error {
	if err := checkNoDatabase(dir); err != nil {
		return err
	}
	// A server whose database was moved away still writes to it.
	unlock, err := datadir.Lock(dir)
	if err != nil {
		return err
	}
	defer unlock() //nolint:errcheck // the lock ends with its file's closing, whatever the error
	trial, err := os.MkdirTemp(dir, ".restore")
	if err != nil {
		return err
	}
	defer os.RemoveAll(trial)
	if err := copyDatabase(backup, filepath.Join(trial, fileName)); err != nil {
		return err
	}
	if err := prepareBackup(ctx, trial); err != nil {
		return fmt.Errorf("%s is not a sound backup: %w", backup, err)
	}
	// Closing moves the migrations and the new IDs into the main file, but says nothing if the disk has no room.
	if hasWAL(filepath.Join(trial, fileName)) {
		return fmt.Errorf("cannot finish writing the database in %s: see that its disk has room", dir)
	}
	if err := checkNoDatabase(dir); err != nil { // a command may have made one meanwhile
		return err
	}
	return os.Rename(filepath.Join(trial, fileName), filepath.Join(dir, fileName))
}

func checkNoDatabase(dir string) error {
	for _, suffix := range []string{"", "-wal"} {
		if _, err := os.Lstat(filepath.Join(dir, fileName+suffix)); err == nil {
			return fmt.Errorf("%s has a database already: restore into another folder, or stop the server and move that one away", dir)
		}
	}
	return nil
}

// hasWAL reports whether some of a database may be in SQLite's write-ahead log, and not in its main file.
func hasWAL(path string) bool {
	info, err := os.Stat(path + "-wal")
	return err == nil && info.Size() > 0
}

func copyDatabase(from, to string) error {
	if hasWAL(from) {
		return fmt.Errorf("%s is a server's own database, whose latest records are in another file: "+
			"run `talkburst backup` on its folder, and restore that", from)
	}
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	// Open would take an empty file, or another program's database, for a new database of ours.
	if !hasFormatVersion(in) {
		return fmt.Errorf("%s is not a file that `talkburst backup` wrote", from)
	}
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Sync(), out.Close())
}

// hasFormatVersion reports whether a file is an SQLite database whose user_version is set, as migrations set it.
func hasFormatVersion(file io.ReaderAt) bool {
	var header [64]byte
	if _, err := file.ReadAt(header[:], 0); err != nil {
		return false
	}
	userVersion := binary.BigEndian.Uint32(header[60:])
	return bytes.HasPrefix(header[:], []byte("SQLite format 3")) && userVersion != 0
}

// prepareBackup migrates and checks the copy of a backup, and gives it new IDs.
func prepareBackup(ctx context.Context, dir string) (err error) {
	s, err := Open(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	if err := transact(ctx, s.readers, checkIntegrity); err != nil {
		return err
	}
	return transact(ctx, s.writer, func(tx *sql.Tx) error { return skipUsedIDs(tx, time.Now()) })
}

// skipUsedIDs passes over the IDs that were given out after the backup was made. Nobody knows how many those were,
// or how often the backup was restored before. So IDs go on from the time in microseconds, which rises
// faster than any of them, and which JavaScript's numbers still hold exactly.
func skipUsedIDs(tx *sql.Tx, now time.Time) error {
	var highest int64
	if err := tx.QueryRow(`SELECT ifnull(max(seq), 0) FROM sqlite_sequence`).Scan(&highest); err != nil {
		return err
	}
	used := now.UnixMicro()
	if used <= highest { // the clock is wrong, or once was
		const leap = 1 << 40
		used = highest + leap + rand.Int64N(leap)
	}
	for _, table := range []string{"events", "activity", "emergencies", "audit", "deliveries"} {
		if _, err := tx.Exec(`DELETE FROM sqlite_sequence WHERE name = ?`, table); err != nil {
			return err
		}
		if _, err := tx.Exec(`INSERT INTO sqlite_sequence (name, seq) VALUES (?, ?)`, table, used); err != nil {
			return err
		}
	}
	_, err := tx.Exec(`INSERT INTO restores (last_event, next_event) SELECT ifnull(max(id), 0), ? FROM events`, used+1)
	return err
}
