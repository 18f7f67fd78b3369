//go:build linux

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// testCores are found once, as shareCores leaves this process with fewer.
var testCores cores

func TestMain(m *testing.M) {
	playRole()
	rig.Main(func() int {
		if !run(func(t *scope) { testCores = shareCores(t) }) {
			return 1
		}
		return m.Run()
	})
}

// take runs measures once, and fails the test if one of them fails.
func take(t *testing.T, b *bench, runs ...func(*bench, *scope)) {
	t.Helper()
	b.rounds, b.length, b.cores = 1, 200*time.Millisecond, testCores
	for _, f := range runs {
		if !b.takeOne(f) {
			t.Fatal("the benchmark failed")
		}
	}
}

func wantPositive(t *testing.T, b *bench, keys ...string) {
	t.Helper()
	results := b.results()
	for _, key := range keys {
		if value := results[key]; !(value > 0) || math.IsInf(value, 0) {
			t.Errorf("%s is %v", key, value)
		}
	}
}

// wantBetween checks every value of some figures or keys.
func wantBetween(t *testing.T, b *bench, least, most float64, figures ...string) {
	t.Helper()
	for _, figure := range figures {
		values := b.values[figure]
		if len(values) == 0 || slices.ContainsFunc(values, func(v float64) bool { return !(v >= least && v <= most) }) {
			t.Errorf("%s is %v, want %v to %v", figure, values, least, most)
		}
	}
}

func wantNoLoss(t *testing.T, b *bench, contenders ...string) {
	t.Helper()
	for _, name := range contenders {
		if lost := b.values[lostFigure+name]; !slices.Equal(lost, []float64{0}) {
			t.Errorf("%s lost %v packets", name, lost)
		}
	}
}

func TestEveryContenderDeliversToAFewListeners(t *testing.T) {
	b := &bench{listeners: 10}
	take(t, b, (*bench).fanOut, (*bench).groups)
	wantPositive(t, b, "cpu_vs_pion", "cpu_vs_pion_batched", "cpu_vs_janus", "cpu_vs_limit", "cpu_vs_limit_same_readers")
	wantPositive(t, b, "p99_vs_pion", "p99_vs_pion_batched", "small_groups_vs_pion")
	wantBetween(t, b, 0, 0, groupsLostFigure+namePion)
	wantNoLoss(t, b, namePion, namePionBatched, nameLimitWebRTC)
	if lost := b.values[lossKey]; !slices.Equal(lost, []float64{0, 0}) {
		t.Errorf("%v packets were lost", lost)
	}
}

func TestLossyListenersCostTheCleanOnesNoPacket(t *testing.T) {
	b := &bench{listeners: 10}
	take(t, b, (*bench).lossyListeners)
	wantPositive(t, b, "cpu_lossy_vs_clean")
	wantBetween(t, b, 5, 50, lossyDroppedFigure)
	wantBetween(t, b, 0, 0, lossyLostFigure)
}

func TestBatchedPionDeliversAFullBatchAndTheRest(t *testing.T) {
	b := &bench{listeners: batchSize + 1}
	take(t, b, func(b *bench, t *scope) {
		b.bursts(t, namePionBatched, startBaseline(t, b.cores.server(), rolePionBatched))
	})
	wantNoLoss(t, b, namePionBatched)
}

func TestGrantsAreTimedWhileOtherGroupsTalk(t *testing.T) {
	b := &bench{listeners: 5, presses: 3}
	take(t, b, (*bench).grant)
	wantPositive(t, b, "grant_loaded_vs_idle")
}

func TestIncidentsAreOpenedOnBothServers(t *testing.T) {
	b := &bench{listeners: 5, openings: 2}
	take(t, b, (*bench).edit)
	wantPositive(t, b, "edit_2000_vs_20")
}

func TestAnotherBuildServesTheSameFleet(t *testing.T) {
	b := &bench{listeners: 5, otherBuild: rig.Binary()}
	take(t, b, (*bench).against)
	wantPositive(t, b, "cpu_vs_pion", cpuChangeKey)
	wantNoLoss(t, b, nameTalkburst, nameOtherBuild)
}

func TestTheRoundsOfTwoBuildsArePrintedWithTheirMedians(t *testing.T) {
	var r report
	for _, round := range []float64{3, 1, 2} {
		for i, figure := range []string{"cpu_vs_pion", otherCPUFigure, cpuChangeKey, "memory_vs_pion", otherMemoryFigure, memoryChangeKey} {
			r.add(figure, round+10*float64(i))
		}
	}
	var out strings.Builder
	r.printRounds(&out)
	_, rows, _ := strings.Cut(strings.ReplaceAll(out.String(), "\t", " "), "\n")
	want := "1 3 13 23 33 43 53\n2 1 11 21 31 41 51\n3 2 12 22 32 42 52\nMedian 2 12 22 32 42 52\n\n"
	if rows != want {
		t.Errorf("got\n%swant\n%s", rows, want)
	}
}

func TestTheGoBaselinesHaveTalkburstsTimers(t *testing.T) {
	take(t, &bench{}, func(b *bench, s *scope) {
		slack := func(p *rig.Process) string {
			nanoseconds, err := os.ReadFile(fmt.Sprintf("/proc/%d/timerslack_ns", p.Process.Pid))
			s.must(err)
			return strings.TrimSpace(string(nanoseconds))
		}
		core := b.cores.server()
		processes := map[string]*rig.Process{nameTalkburst: serve(s, core, rig.NewFleet(s, 1, 1)).Process}
		for _, role := range []string{rolePion, rolePionBatched, roleLimitWebRTC} {
			processes[role] = startBaseline(s, core, role).process
		}
		processes[roleLimit] = core.startRole(s, roleLimit)
		processes[roleLimit].Prints(s, "ready")
		for name, process := range processes {
			if got := slack(process); got != "1000000" {
				t.Errorf("%s has a timer slack of %s ns, want 1 ms", name, got)
			}
		}
	})
}

func TestTheReportGivesMediansButTheWorstLoss(t *testing.T) {
	var r report
	for i, theirs := range []float64{10, 1, 4} {
		r.add("ours", 3)
		r.add("theirs", theirs)
		r.add("loss", float64(i/2))
	}
	r.ratio("cpu_vs_pion", "ours", "theirs")
	var out bytes.Buffer
	if err := r.print(&out, nil, true); err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSpace(out.String()), "\n")
	var got map[string]float64
	if err := json.Unmarshal([]byte(lines[len(lines)-1]), &got); err != nil || len(got) != 2 || got["cpu_vs_pion"] != 0.75 || got["loss"] != 1 ||
		strings.Count(out.String(), "MISSED") != 2 || !strings.Contains(out.String(), "0.3 to 3") {
		t.Errorf("%v:\n%s", err, &out)
	}
}
