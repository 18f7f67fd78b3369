package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/mattn/go-sqlite3"

	"github.com/talkburst/talkburst/internal/datadir"
)

// maxSetAside is the size at which the file of entries that were set aside takes no more.
const maxSetAside = 64 << 20

// isTemporary reports whether a write could succeed later, because the disk or a lock is at fault and not the write.
func isTemporary(err error) bool {
	e, ok := errors.AsType[sqlite3.Error](err)
	if !ok {
		return false
	}
	switch e.Code {
	case sqlite3.ErrConstraint, sqlite3.ErrTooBig, sqlite3.ErrMismatch, sqlite3.ErrRange, sqlite3.ErrError, sqlite3.ErrCorrupt:
		return false
	}
	return true
}

// setAsideLine is one line of the file.
type setAsideLine struct {
	Time  time.Time `json:"time"`
	Kind  string    `json:"kind"`
	Error string    `json:"error"`
	Entry any       `json:"entry,omitempty"`
}

// setAside keeps writes that the database will not take in a file, for an administrator to read.
func (j *Journal) setAside(writes []write, cause error) {
	path := filepath.Join(j.store.dir, datadir.SetAside)
	if err := appendSetAside(path, writes, cause); err != nil {
		j.lost.Store(true)
		slog.Error("entries could be neither stored nor set aside, and are lost",
			"entries", len(writes), "error", cause, "file", path, "file-error", err)
		return
	}
	j.hasSetAside.Store(true)
	slog.Error("entries could not be stored, and were set aside",
		"entries", len(writes), "first", writes[0].kind, "error", cause, "file", path)
}

func appendSetAside(path string, writes []write, cause error) (err error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Sync(), f.Close()) }()
	for _, w := range writes {
		info, err := f.Stat()
		if err != nil {
			return err
		}
		if info.Size() >= maxSetAside {
			return fmt.Errorf("it has reached its limit of %d MiB", maxSetAside>>20)
		}
		line := setAsideLine{Time: time.Now(), Kind: w.kind, Error: cause.Error(), Entry: w.entry}
		text, err := json.Marshal(line)
		if err != nil { // an entry that cannot be JSON is kept as text
			line.Entry = fmt.Sprintf("%+v", w.entry)
			text, err = json.Marshal(line)
		}
		if err != nil {
			return err
		}
		if _, err := f.Write(append(text, '\n')); err != nil {
			return err
		}
	}
	return nil
}
