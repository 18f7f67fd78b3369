package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
)

// Migration N takes the format from version N-1 to N. A migration that has been
// released is never edited.
//
//go:embed migrations/*.sql
var migrations embed.FS

type migration struct {
	version int
	file    string
}

// pending returns the migrations that a database has not had.
func pending(tx *sql.Tx) (todo []migration, err error) {
	files, _ := fs.Glob(migrations, "migrations/*.sql") // fails only for a malformed pattern
	var version int
	if err := tx.QueryRow(`PRAGMA user_version`).Scan(&version); err != nil {
		return nil, err
	}
	if version < 0 || version > len(files) {
		return nil, fmt.Errorf("its format, version %d, is newer than this program's %d: upgrade Talkburst", version, len(files))
	}
	for i, file := range files[version:] {
		todo = append(todo, migration{version + i + 1, file})
	}
	return todo, nil
}

func (s *Store) migrate(ctx context.Context) error {
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		todo, err := pending(tx)
		if err != nil {
			return err
		}
		for _, m := range todo {
			if err := m.apply(tx); err != nil {
				return fmt.Errorf("%s: %w", m.file, err)
			}
		}
		return nil
	})
}

func (m migration) apply(tx *sql.Tx) error {
	script, err := migrations.ReadFile(m.file)
	if err != nil {
		return err
	}
	_, err = tx.Exec(fmt.Sprintf("%s\nPRAGMA user_version = %d", script, m.version))
	return err
}
