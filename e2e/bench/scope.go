//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// scope is a rig.T outside a test: what is started in it ends with it.
type scope struct {
	ctx    context.Context
	failed atomic.Bool

	mu       sync.Mutex
	cleanups []func()
}

// run calls f in a new scope, and reports whether it succeeded.
func run(f func(*scope)) bool {
	ctx, cancel := context.WithCancel(context.Background())
	t := &scope{ctx: ctx}
	inGoroutine(func() { f(t) })
	cancel()
	for _, cleanup := range slices.Backward(t.cleanups) {
		inGoroutine(cleanup)
	}
	return !t.Failed()
}

// inGoroutine waits for f, which may end its goroutine by calling Fatal.
func inGoroutine(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Wait()
}

// round runs f in a scope of its own. It then frees f's garbage, so that the next round does not pay for it.
func (t *scope) round(f func(*scope)) {
	if !run(f) {
		t.failed.Store(true)
		runtime.Goexit()
	}
	debug.FreeOSMemory()
	fmt.Fprint(os.Stderr, ".")
}

func (t *scope) must(err error) {
	if err != nil {
		t.Fatal(err)
	}
}

// each calls f for 0 to n-1, a few at a time.
func (t *scope) each(n int, f func(i int) error) {
	const workers = 8
	var next atomic.Int64
	var wg sync.WaitGroup
	errs := make([]error, workers)
	for worker := range workers {
		wg.Go(func() {
			for errs[worker] == nil {
				i := int(next.Add(1)) - 1
				if i >= n {
					return
				}
				errs[worker] = f(i)
			}
		})
	}
	wg.Wait()
	t.must(errors.Join(errs...))
}

func (t *scope) Cleanup(f func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.cleanups = append(t.cleanups, f)
}

func (t *scope) Errorf(format string, args ...any) {
	t.failed.Store(true)
	t.Logf(format, args...)
}

func (t *scope) Fatalf(format string, args ...any) {
	t.Errorf(format, args...)
	runtime.Goexit()
}

func (t *scope) Context() context.Context      { return t.ctx }
func (t *scope) Failed() bool                  { return t.failed.Load() }
func (t *scope) Fatal(args ...any)             { t.Fatalf("%s", fmt.Sprint(args...)) }
func (*scope) Helper()                         {}
func (*scope) Logf(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }
func (t *scope) TempDir() string               { return rig.Folder(t) }
