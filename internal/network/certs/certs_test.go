package certs

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestACertificateIsKeptAndFollowsItsFile(t *testing.T) {
	dir := t.TempDir()
	open := func(name string) *Files {
		f, err := SelfSigned(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		return f
	}
	serial := func(f *Files) string {
		c, _ := f.Get(nil)
		return c.Leaf.SerialNumber.String()
	}
	served := open("served")
	first, renewed := serial(served), serial(open("renewed"))
	if again := serial(open("served")); again != first || renewed == first {
		t.Fatalf("serials: %s at first, %s at the next start, %s for another file", first, again, renewed)
	}

	next, _ := os.ReadFile(filepath.Join(dir, "renewed"))
	for i, step := range []struct {
		content []byte
		want    string
	}{{next[:len(next)/2], first}, {next, renewed}} {
		path := filepath.Join(dir, "served")
		if err := os.WriteFile(path, step.content, 0o600); err != nil {
			t.Fatal(err)
		}
		if err := os.Chtimes(path, time.Time{}, time.Unix(int64(i+1), 0)); err != nil {
			t.Fatal(err)
		}
		if got := serial(served); got != step.want {
			t.Errorf("after write %d the serial is %s, want %s", i+1, got, step.want)
		}
	}
	if _, err := Load(filepath.Join(dir, "none"), filepath.Join(dir, "none")); err == nil {
		t.Error("missing files were loaded")
	}
}
