// Package rig runs the talkburst binary and its peers for black-box tests and benchmarks.
package rig

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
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
	if out, err := exec.Command("go", slices.Concat([]string{"build", "-o", dir}, flags, []string{"github.com/talkburst/talkburst/cmd/..."})...).CombinedOutput(); err != nil {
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
	tests.Env, tests.Stdout, tests.Stderr = append(os.Environ(), binaryVariable+"="+binary, "GORACE=atexit_sleep_ms=0"), os.Stdout, os.Stderr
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

func eventually(holds func() bool) bool {
	limit := time.Now().Add(patience)
	for poll := time.Tick(20 * time.Millisecond); !holds(); <-poll {
		if time.Now().After(limit) {
			return false
		}
	}
	return true
}

// Process is a program that a test started. It is ended with the test.
type Process struct {
	*exec.Cmd
	Exited chan struct{}
	Err    error // once Exited is closed

	mu     sync.Mutex
	output bytes.Buffer
}

// Start runs a command in a process group of its own, and keeps its output.
func Start(t T, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: cmd, Exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = p, p, time.Second
	ownGroup(cmd)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		p.Err = cmd.Wait()
		close(p.Exited)
	}()
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			out := p.Output()
			t.Logf("%s printed:\n%s", filepath.Base(cmd.Path), out[max(len(out)-6000, 0):])
		}
	})
	return p
}

// Kill ends the process and its children without warning.
func (p *Process) Kill() {
	select {
	case <-p.Exited:
	default:
		killGroup(p.Process.Pid)
		<-p.Exited
	}
}

// Wait returns how the process ended.
func (p *Process) Wait() error {
	select {
	case <-p.Exited:
		return p.Err
	case <-time.After(2 * patience):
		return fmt.Errorf("%s is still running", p.Path)
	}
}

func (p *Process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(b)
}

// Output returns what the process has printed so far.
func (p *Process) Output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// Prints waits until the process has printed something, and returns the submatches.
func (p *Process) Prints(t T, pattern string) (found []string) {
	t.Helper()
	re := regexp.MustCompile(pattern)
	Until(t, filepath.Base(p.Path)+" prints "+pattern, func() bool { found = re.FindStringSubmatch(p.Output()); return found != nil })
	return found
}

// Run runs a command to its end.
func Run(t T, input, name string, args ...string) {
	t.Helper()
	cmd := exec.Command(Need(t, name), args...)
	cmd.Stdin = strings.NewReader(input + "\n")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, out)
	}
}

func (p *Process) forget() {
	p.Kill()
	p.output.Reset()
}
