package service

import (
	"context"
	"errors"
	"io"

	"github.com/talkburst/talkburst/internal/roster"
)

// errRollBack ends a transaction that was only to be read from.
var errRollBack = errors.New("rolled back")

// PreviewImport describes the changes that Import would make, each in a line.
// It runs the import and rolls it back, so it refuses just what the import would.
func (d *Directory) PreviewImport(ctx context.Context, a Actor, file roster.File) (changes []string, err error) {
	err = d.edit(ctx, a, ImportRoster, func(e edit) (err error) {
		changes, err = file.Apply(e)
		if err != nil {
			return err
		}
		return errRollBack
	})
	if !errors.Is(err, errRollBack) {
		return nil, err
	}
	return changes, nil
}

// ImportVersion is a digest of the changes that a preview has shown.
func ImportVersion(changes []string) string { return versionOf(changes) }

// Import adds and updates the users and groups of a file, and describes each change in a line.
// Unless version is empty, it must be the ImportVersion of those changes, or the import is ErrStale.
func (d *Directory) Import(ctx context.Context, a Actor, file roster.File, version string) (changes []string, err error) {
	err = d.edit(ctx, a, ImportRoster, func(e edit) (err error) {
		changes, err = file.Apply(e)
		if err != nil {
			return err
		}
		if version != "" && version != ImportVersion(changes) {
			return ErrStale
		}
		return nil
	})
	return changes, err
}

// ExportGroup writes a group as an OMA group document.
func (d *Directory) ExportGroup(ctx context.Context, a Actor, w io.Writer, group string) error {
	var domain string
	err := d.edit(ctx, a, ReadDirectory, func(e edit) (err error) {
		domain, err = e.Realm()
		if err != nil {
			return err
		}
		return errRollBack
	})
	if !errors.Is(err, errRollBack) {
		return err
	}
	return roster.WriteGroup(w, d.db.Roster(), group, domain)
}
