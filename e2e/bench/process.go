//go:build linux

package main

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// cores are those that the benchmark may use. The first is the server's, and the rest are the load's.
type cores []string

func shareCores(t *scope) (all cores) {
	var set unix.CPUSet
	t.must(unix.SchedGetaffinity(0, &set))
	for core := 0; len(all) < set.Count(); core++ {
		if set.IsSet(core) {
			all = append(all, strconv.Itoa(core))
		}
	}
	if len(all) < 2 {
		t.Fatal("the server and its load each need a core")
	}
	all[1:].move(t)
	return all
}

// keepAwake gives each core a loop that runs only when nothing else would. A
// core that halts, above all a virtual one, wakes late and with cold caches.
func (c cores) keepAwake(t *scope) (loops []*rig.Process) {
	for i := range c {
		loops = append(loops, c[i:i+1].start(t, roleVariable+"=spin", rig.Need(t, "chrt"), "--idle", "0", os.Args[0]))
	}
	return loops
}

// spin yields all the time, or once picked it would keep its core until the system's next tick.
func spin() error {
	for {
		if _, _, errno := unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0); errno != 0 {
			return errno
		}
	}
}

// calmest takes a measurement three times. It returns the one during which other programs and
// the hypervisor took least of the server's core, and that percentage. The results play no part in the choice.
func calmest[T any](t *scope, server, idle *rig.Process, measure func() T) (best T, taken float64) {
	taken = math.Inf(1)
	for range 3 {
		start, before := time.Now(), cpu(t, server)+cpu(t, idle)
		result := measure()
		if share := 100 - 100*float64(cpu(t, server)+cpu(t, idle)-before)/float64(time.Since(start)); share < taken {
			best, taken = result, max(share, 0)
		}
	}
	return best, taken
}

// move keeps this process, and what it starts from now on, on these cores.
func (c cores) move(t *scope) {
	rig.Run(t, "", "taskset", "--all-tasks", "--pid", "--cpu-list", strings.Join(c, ","), strconv.Itoa(os.Getpid()))
	runtime.GOMAXPROCS(len(c))
}

// pin returns a command line that runs on these cores.
func (c cores) pin(t *scope, command ...string) []string {
	return append([]string{rig.Need(t, "taskset"), "--cpu-list", strings.Join(c, ",")}, command...)
}

func (c cores) start(t *scope, env string, command ...string) *rig.Process {
	line := c.pin(t, command...)
	cmd := exec.Command(line[0], line[1:]...)
	cmd.Env = append(os.Environ(), env)
	return rig.Start(t, cmd)
}

// cpu returns the time that a process has run for, in the kernel too.
func cpu(t *scope, p *rig.Process) time.Duration {
	var ts unix.Timespec
	t.must(unix.ClockGettime(int32(^p.Process.Pid<<3|2), &ts)) // as clock_getcpuclockid(3) makes it
	return time.Duration(ts.Nano())
}

// spend returns the microseconds of CPU that a process uses while f runs.
func (b *bench) spend(t *scope, p *rig.Process, profile string, f func()) float64 {
	if b.perf != "" && profile != "" {
		perf := rig.Start(t, exec.Command(rig.Need(t, "perf"), "record", "-g", "-o", filepath.Join(b.perf, profile), "-p", strconv.Itoa(p.Process.Pid)))
		defer func() {
			_ = perf.Process.Signal(os.Interrupt) // or it has failed, and says why
			<-perf.Exited
		}()
	}
	before := cpu(t, p)
	f()
	return float64(cpu(t, p)-before) / float64(time.Microsecond)
}

// resident returns a process's memory, in KiB.
func resident(t *scope, p *rig.Process) (kib float64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	t.must(err)
	_, rest, _ := bytes.Cut(status, []byte("VmRSS:"))
	_, err = fmt.Sscan(string(rest), &kib)
	t.must(err)
	return kib
}
