package rig

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"time"
)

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
	cmd.Stdout = p
	cmd.Stderr = p
	cmd.WaitDelay = time.Second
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
	Until(t, filepath.Base(p.Path)+" prints "+pattern, func() bool {
		found = re.FindStringSubmatch(p.Output())
		return found != nil
	})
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

// killAndDiscardOutput keeps the process's output out of a failed test's log.
func (p *Process) killAndDiscardOutput() {
	p.Kill()
	p.output.Reset()
}
