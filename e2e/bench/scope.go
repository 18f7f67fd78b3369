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

// run reports whether f succeeded.
func run(f func(*scope)) bool {
	ctx, cancel := context.WithCancel(context.Background())
	t := &scope{ctx: ctx}
	apart := func(f func()) { // so that Fatal can end it
		var wg sync.WaitGroup
		wg.Go(f)
		wg.Wait()
	}
	apart(func() { f(t) })
	cancel()
	for _, cleanup := range slices.Backward(t.cleanups) {
		apart(cleanup)
	}
	return !t.Failed()
}

// round runs f in a scope of its own, and leaves the next none of its garbage.
func (t *scope) round(f func(*scope)) {
	if !run(f) {
		t.failed.Store(true)
		runtime.Goexit()
	}
	debug.FreeOSMemory()
	fmt.Fprint(os.Stderr, ".")
}

func (t *scope) must(errs ...error) {
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// each calls f for 0 to n-1, a few at a time.
func (t *scope) each(n int, f func(i int) error) {
	var next atomic.Int64
	var wg sync.WaitGroup
	errs := make([]error, 8)
	for worker := range errs {
		wg.Go(func() {
			for i := int(next.Add(1)) - 1; i < n && errs[worker] == nil; i = int(next.Add(1)) - 1 {
				errs[worker] = f(i)
			}
		})
	}
	wg.Wait()
	t.must(errs...)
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
