// Package rig runs the talkburst binary and its peers for black-box tests and benchmarks.
package rig

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

const (
	binaryVariable = "E2E_BINARY"
	// patience is how long any one thing is waited for.
	patience = 25 * time.Second
)

// T is the part of testing.TB that the rig needs.
type T interface {
	Cleanup(func())
	Context() context.Context
	Errorf(format string, args ...any)
	Failed() bool
	Fatal(args ...any)
	Fatalf(format string, args ...any)
	Helper()
	Logf(format string, args ...any)
	TempDir() string
}

// Binary returns the path of the program under test.
func Binary() string { return os.Getenv(binaryVariable) }

// Program returns the path of another of the project's commands.
func Program(name string) string { return filepath.Join(filepath.Dir(Binary()), name) }

// Main builds the project's commands, and starts this program again to call run
// in a network namespace of its own, so that nothing it sends can leave that.
func Main(run func() int, buildFlags ...string) {
	if Binary() == "" {
		exitOn(buildAndRun(buildFlags))
		return
	}
	exitOn(prepareNetwork())
	status := run()
	stopIdleChromiums()
	os.Exit(status)
}

func exitOn(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// Build builds the project's commands into a folder, and returns the path of talkburst.
func Build(dir string, flags ...string) (string, error) {
	args := slices.Concat([]string{"build", "-o", dir}, flags, []string{"github.com/talkburst/talkburst/cmd/..."})
	if out, err := exec.Command("go", args...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("building: %w\n%s", err, out)
	}
	return filepath.Join(dir, "talkburst"), nil
}

func buildAndRun(flags []string) error {
	dir, err := os.MkdirTemp("", "talkburst-test-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	binary, err := Build(dir, flags...)
	if err != nil {
		return err
	}
	tests := exec.Command(os.Args[0], os.Args[1:]...)
	tests.Env = append(os.Environ(), binaryVariable+"="+binary, "GORACE=atexit_sleep_ms=0")
	tests.Stdout = os.Stdout
	tests.Stderr = os.Stderr
	if err := isolate(tests); err != nil {
		return err
	}
	return tests.Run()
}

// Need returns the path of a test peer. A missing one fails the test.
func Need(t T, program string) string {
	t.Helper()
	for _, name := range []string{program, "/usr/sbin/" + program} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Fatalf("%s is not installed; `make test` installs or names what the tests need", program)
	return ""
}

// Until waits for a condition.
func Until(t T, what string, holds func() bool) {
	t.Helper()
	if !eventually(holds) {
		t.Fatalf("gave up waiting until %s", what)
	}
}

// eventually reports whether a condition came to hold before the rig lost patience.
func eventually(holds func() bool) bool {
	limit := time.Now().Add(patience)
	poll := time.Tick(20 * time.Millisecond)
	for !holds() {
		if time.Now().After(limit) {
			return false
		}
		<-poll
	}
	return true
}
