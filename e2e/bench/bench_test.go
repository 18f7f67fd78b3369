//go:build linux

package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

func TestMain(m *testing.M) {
	playRole()
	rig.Main(m.Run)
}

func TestEveryContenderDeliversToAFewListeners(t *testing.T) {
	b := bench{rounds: 1, listeners: 10, length: 200 * time.Millisecond}
	if !run(func(t *scope) {
		b.cores = shareCores(t)
		b.spinner = b.cores.keepAwake(t)[0]
		b.fanOut(t)
		b.groups(t)
	}) {
		t.Fatal("the benchmark failed")
	}
	for _, figure := range []string{"cpu_vs_pion", "cpu_vs_janus", "cpu_vs_limit", "p99_vs_pion"} {
		if values := b.values[figure]; len(values) != 1 || !(values[0] > 0) {
			t.Errorf("%s is %v", figure, values)
		}
	}
	if lost := b.values["loss"]; len(lost) != 2 || lost[0] != 0 || lost[1] != 0 {
		t.Errorf("%v packets were lost", lost)
	}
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
