//go:build linux

package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// cpuTime returns the time that a process has run for, in the kernel too.
func cpuTime(t *scope, p *rig.Process) time.Duration {
	clock := int32(^p.Process.Pid<<3 | 2) // as clock_getcpuclockid(3) makes it
	var used unix.Timespec
	t.must(unix.ClockGettime(clock, &used))
	return time.Duration(used.Nano())
}

// cpuDuring returns the microseconds of CPU that a process uses while f runs.
// With -perf, it also leaves a profile under the given name.
func (b *bench) cpuDuring(t *scope, p *rig.Process, profile string, f func()) float64 {
	if b.perf != "" {
		file := filepath.Join(b.perf, profile)
		perf := rig.Start(t, exec.Command(rig.Need(t, "perf"), "record", "-g", "-o", file, "-p", strconv.Itoa(p.Process.Pid)))
		defer func() {
			_ = perf.Process.Signal(os.Interrupt) // fails only if perf has ended already
			<-perf.Exited
		}()
	}
	before := cpuTime(t, p)
	f()
	return microseconds(cpuTime(t, p) - before)
}

// leastDisturbed takes a measurement three times. It returns the one during which other programs and
// the hypervisor took least of the server's core, and that percentage. The results play no part in the choice.
func (b *bench) leastDisturbed(t *scope, server *rig.Process, measure func() []float64) (best []float64, leastTaken float64) {
	// Whatever neither the server nor the spinner had of the core, others took.
	ours := func() time.Duration { return cpuTime(t, server) + cpuTime(t, b.spinner) }
	leastTaken = math.Inf(1)
	for range 3 {
		start, before := time.Now(), ours()
		result := measure()
		taken := 100 - 100*float64(ours()-before)/float64(time.Since(start))
		if taken < leastTaken {
			best, leastTaken = result, max(taken, 0)
		}
	}
	return best, leastTaken
}

// residentKiB returns the size of a process's resident set.
func residentKiB(t *scope, p *rig.Process) (kib float64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	t.must(err)
	_, rest, _ := strings.Cut(string(status), "VmRSS:")
	_, err = fmt.Sscan(rest, &kib)
	t.must(err)
	return kib
}
