// Package datadir knows the files of a data folder that lie beside the database.
package datadir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

const (
	// Database is the name of the database's file.
	Database = "talkburst.db"
	// SetAside is the name of the file for entries that the database would not take.
	SetAside = "set-aside.jsonl"

	lockFile = "talkburst.lock"
)

// Lock makes a data folder if it is missing, and takes it for one server. The system
// unlocks it if the process dies. Commands that may run beside a server do not need it.
func Lock(dir string) (unlock func() error, err error) {
	lock := flock.New(filepath.Join(dir, lockFile), flock.SetPermissions(0o600))
	locked := false
	if err = os.MkdirAll(dir, 0o700); err == nil {
		locked, err = lock.TryLock()
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot write to the data folder %s: %w", dir, pathErr.Err)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot lock the data folder %s: %w", dir, err)
	}
	if !locked {
		return nil, fmt.Errorf("the data folder %s is in use by another server: stop that server, or name another folder with -data", dir)
	}
	return lock.Unlock, nil
}

// HasSetAside reports whether a data folder holds entries that were set aside.
func HasSetAside(dir string) bool {
	info, err := os.Stat(filepath.Join(dir, SetAside))
	return err == nil && info.Size() > 0
}
