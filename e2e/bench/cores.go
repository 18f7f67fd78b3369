//go:build linux

package main

import (
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// cores is a list of the machine's cores, by number.
type cores []string

// server returns the one core that the measured server gets.
func (c cores) server() cores { return c[:1] }

// load returns the cores of the benchmark itself, which plays the talkers and listeners.
func (c cores) load() cores { return c[1:] }

// shareCores returns all the cores that the benchmark may use, and leaves the server's core free.
func shareCores(t *scope) cores {
	var set unix.CPUSet
	t.must(unix.SchedGetaffinity(0, &set))
	var all cores
	for core := 0; len(all) < set.Count(); core++ {
		if set.IsSet(core) {
			all = append(all, strconv.Itoa(core))
		}
	}
	if len(all) < 2 {
		t.Fatal("the server and its load each need a core")
	}
	all.load().moveSelf(t)
	return all
}

// move keeps a running process on these cores.
func (c cores) move(t *scope, pid int) {
	rig.Run(t, "", "taskset", "--all-tasks", "--pid", "--cpu-list", strings.Join(c, ","), strconv.Itoa(pid))
}

// giveTurn lets two running servers take turns on the server's core. The one that waits
// must go on probing its pages, so it is put among the load, where it delays the other least.
func (c cores) giveTurn(t *scope, measured, waiting *rig.Process) {
	c.load()[:1].move(t, waiting.Process.Pid) // just one core, or Go would change its number of threads
	c.server().move(t, measured.Process.Pid)
}

// moveSelf keeps this process, and what it starts from now on, on these cores.
func (c cores) moveSelf(t *scope) {
	c.move(t, os.Getpid())
	runtime.GOMAXPROCS(len(c))
}

// useAll lets this process, and the browsers that it starts, use every core until the scope ends.
func (c cores) useAll(t *scope) {
	c.moveSelf(t)
	t.Cleanup(func() { c.load().moveSelf(t) })
}

// pin returns a command line that runs on these cores.
func (c cores) pin(t *scope, line ...string) []string {
	return append([]string{rig.Need(t, "taskset"), "--cpu-list", strings.Join(c, ",")}, line...)
}

// command returns a command that runs on these cores.
func (c cores) command(t *scope, line ...string) *exec.Cmd {
	pinned := c.pin(t, line...)
	return exec.Command(pinned[0], pinned[1:]...)
}

// keepAwake gives each core a loop that runs only when nothing else would. A
// core that halts, above all a virtual one, wakes late and with cold caches.
func (c cores) keepAwake(t *scope) (spinners []*rig.Process) {
	for _, core := range c {
		cmd := cores{core}.command(t, rig.Need(t, "chrt"), "--idle", "0", os.Args[0])
		cmd.Env = append(os.Environ(), roleVariable+"="+roleSpin)
		spinners = append(spinners, rig.Start(t, cmd))
	}
	return spinners
}

// spin yields all the time. Otherwise it would keep its core until the system's next tick.
func spin() error {
	for {
		if _, _, errno := unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0); errno != 0 {
			return errno
		}
	}
}
