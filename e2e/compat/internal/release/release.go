// Package release reads the snapshots that scripts/snapshot-release takes.
package release

import (
	"archive/zip"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
)

// Snapshot is the folder that holds one release's snapshots.
type Snapshot string

// Each runs a subtest for every release that has a folder under dir.
func Each(t *testing.T, dir string, check func(*testing.T, Snapshot)) {
	t.Helper()
	for _, s := range All(t, dir) {
		t.Run(filepath.Base(string(s)), func(t *testing.T) { check(t, s) })
	}
}

// All returns every release that has a folder under dir. There is at least one.
func All(t *testing.T, dir string) (all []Snapshot) {
	t.Helper()
	folders, err := os.ReadDir(dir)
	if err != nil || len(folders) == 0 {
		t.Fatalf("%s holds no release: %v", dir, err)
	}
	for _, folder := range folders {
		all = append(all, Snapshot(filepath.Join(dir, folder.Name())))
	}
	return all
}

// Path returns the path of one of the snapshots.
func (s Snapshot) Path(name string) string { return filepath.Join(string(s), name) }

// Load reads a snapshot that is JSON.
func (s Snapshot) Load(t *testing.T, name string, into any) {
	t.Helper()
	text, err := os.ReadFile(s.Path(name))
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text, into); err != nil {
		t.Fatalf("%s: %v", s.Path(name), err)
	}
}

// Unzip unpacks a snapshot that is an archive into a new folder, and returns that folder.
func (s Snapshot) Unzip(t *testing.T, name string) string {
	t.Helper()
	archive, err := zip.OpenReader(s.Path(name))
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	dir := t.TempDir()
	if err := os.CopyFS(dir, archive); err != nil {
		t.Fatal(err)
	}
	// The time of a spool file says when its burst ended.
	for _, file := range archive.File {
		if err := os.Chtimes(filepath.Join(dir, file.Name), file.Modified, file.Modified); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}
