// Package store keeps Talkburst's directory, credentials, call history and
// audit log in SQLite. It holds the project's only SQL.
//
// It keeps rows, and keeps them consistent with each other. Who may change or
// see them is decided in internal/service.
//
// This package is for embedders: talkburst.Server.Store gives a program the
// running server's Store, through which it can edit the directory and read the log.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	_ "github.com/mattn/go-sqlite3" // the driver

	"github.com/talkburst/talkburst/internal/datadir"
	"github.com/talkburst/talkburst/pocserver"
)

const fileName = datadir.Database

// ErrNotFound is wrapped by errors about a user, group or token that does not exist.
var ErrNotFound = errors.New("not found")

// Store is an open data folder. It is safe for concurrent use, and other
// processes may have the same folder open.
type Store struct {
	// A read transaction that turns into a write can fail at once, whatever the
	// busy timeout. So all writes go through one connection that locks at BEGIN.
	writer, readers *sql.DB
	dir, dsn        string
	events          notifier
	decoding        sync.Mutex
	memory          memory
	freeSpace       func(dir string) int64

	snapshot   atomic.Pointer[snapshot]
	refreshing sync.Mutex
	follower   func(*pocserver.Directory)
}

// Open opens the database in dir, making the folder and migrating as needed.
func Open(dir string) (*Store, error) {
	path, err := createPrivately(dir)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return nil, fmt.Errorf("cannot write to the data folder %s: %w", dir, err)
	}
	dsn := uriOf(path) + "?_journal_mode=WAL&_synchronous=FULL&_foreign_keys=on"
	s := &Store{dir: dir, dsn: dsn, freeSpace: freeSpace}
	// Open fails only for an unknown driver.
	s.writer, _ = sql.Open("sqlite3", dsn+"&_txlock=immediate")
	s.readers, _ = sql.Open(searchDriver, dsn+"&_query_only=on")
	s.writer.SetMaxOpenConns(1)
	s.readers.SetMaxOpenConns(4)
	s.readers.SetMaxIdleConns(4)

	if err := s.prepare(context.Background()); err != nil {
		s.Close()
		return nil, fmt.Errorf("cannot open the database %s: %w", path, err)
	}
	return s, nil
}

func (s *Store) prepare(ctx context.Context) error {
	if err := s.migrate(ctx); err != nil {
		return err
	}
	return s.refresh(ctx)
}

func uriOf(absolute string) string {
	return "file:" + (&url.URL{Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/")}).EscapedPath()
}

// createPrivately makes the file itself, as SQLite would let everyone read it.
func createPrivately(dir string) (string, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	path, err := filepath.Abs(filepath.Join(dir, fileName))
	if err != nil {
		return "", err
	}
	// Closing any descriptor of a file drops the process's locks on it, so an
	// existing database is left alone and the folder is tried instead.
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		f, err = os.CreateTemp(dir, ".probe")
		if err == nil {
			defer os.Remove(f.Name())
		}
	}
	if err != nil {
		return "", err
	}
	return path, f.Close()
}

// Close closes the database.
func (s *Store) Close() error {
	s.memory.clear()
	return errors.Join(s.readers.Close(), s.writer.Close())
}

// transact runs f in a transaction on db, and commits if it succeeds.
func transact(ctx context.Context, db *sql.DB, f func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := f(tx); err != nil {
		_ = tx.Rollback() // err says more
		return err
	}
	return tx.Commit()
}

// each runs a query, and calls f after scanning each row into dest.
func each(tx *sql.Tx, dest []any, f func(), query string, args ...any) error {
	rows, err := tx.Query(query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(dest...); err != nil {
			return err
		}
		f()
	}
	return rows.Err()
}
