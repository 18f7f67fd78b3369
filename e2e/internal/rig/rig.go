// Package rig runs the talkburst binary and its peers for black-box tests.
package rig

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

const (
	binaryVariable = "E2E_BINARY"
	// patience is how long any one thing is waited for.
	patience = 25 * time.Second
)

// Binary returns the path of the program under test.
func Binary() string { return os.Getenv(binaryVariable) }

// Program returns the path of another of the project's commands.
func Program(name string) string { return filepath.Join(filepath.Dir(Binary()), name) }

// Main builds the program, with the race detector, and runs the tests in a
// network namespace of their own, so that nothing they send can leave it.
func Main(m *testing.M) {
	if Binary() != "" {
		if err := prepareNetwork(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		os.Exit(m.Run())
	}
	if err := buildAndRun(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun() error {
	dir, err := os.MkdirTemp("", "talkburst-test-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	binary := filepath.Join(dir, "talkburst")
	if out, err := exec.Command("go", "build", "-race", "-o", dir, "github.com/talkburst/talkburst/cmd/...").CombinedOutput(); err != nil {
		return fmt.Errorf("building: %w\n%s", err, out)
	}
	tests := exec.Command(os.Args[0], os.Args[1:]...)
	tests.Env, tests.Stdout, tests.Stderr = append(os.Environ(), binaryVariable+"="+binary, "GORACE=atexit_sleep_ms=0"), os.Stdout, os.Stderr
	if err := isolate(tests); err != nil {
		return err
	}
	return tests.Run()
}

// Need returns the path of a test peer. A missing one fails the test.
func Need(t testing.TB, program string) string {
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
func Until(t testing.TB, what string, holds func() bool) {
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
func Start(t testing.TB, cmd *exec.Cmd) *Process {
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

func (p *Process) forget() {
	p.Kill()
	p.output.Reset()
}
