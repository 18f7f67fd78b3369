//go:build lint

// These tests compare what today's source declares with what each release
// declared. `make compat` builds the tools that they need, and runs them.
package declared

import (
	"errors"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/e2e/compat/internal/release"
)

const (
	root, snapshots = "../../..", "../testdata"
	// sample is the release that the checks themselves are tried on.
	sample release.Snapshot = snapshots + "/027b60c"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// tool returns a command for the program that an environment variable names.
func tool(t *testing.T, variable string, args ...string) *exec.Cmd {
	t.Helper()
	if os.Getenv(variable) == "" {
		t.Fatalf("%s is not set; run these tests with `make compat`", variable)
	}
	return exec.CommandContext(t.Context(), os.Getenv(variable), args...)
}

// change is an edit to a release's file, to try a check with.
type change struct {
	name, file, old, new string
	reported             string // part of the report, or empty if the change breaks nothing
}

// try makes each change in a new copy of a release, and checks what breaks reports of it.
func try(t *testing.T, changes []change, unpack func(*testing.T) string, breaks func(t *testing.T, changed string) string) {
	for _, c := range changes {
		t.Run(c.name, func(t *testing.T) {
			dir := unpack(t)
			text, err := os.ReadFile(dir + "/" + c.file)
			must(t, err)
			if !strings.Contains(string(text), c.old) {
				t.Fatalf("%s does not hold %q", c.file, c.old)
			}
			must(t, os.WriteFile(dir+"/"+c.file, []byte(strings.Replace(string(text), c.old, c.new, 1)), 0o600))
			report := breaks(t, dir)
			if c.reported == "" && report != "" {
				t.Errorf("a compatible change is reported:\n%s", report)
			}
			if !strings.Contains(report, c.reported) {
				t.Errorf("the report lacks %q:\n%s", c.reported, report)
			}
		})
	}
}
