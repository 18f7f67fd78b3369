//go:build linux

package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"text/tabwriter"
	"time"
)

// These keys give the worst of their values, as a median would hide one bad round.
const (
	lossKey = "loss"
	lateKey = "link_relay_late_pct"
)

// mostLate is the percentage of late packets beyond which the links' figures show the machine, and not Talkburst.
const mostLate = 2

// target is a key of the JSON line, with the project's bar for it and its goal. Lower is better.
type target struct {
	key       string
	must, aim float64
}

// noBar is the must or the aim of a key that has none. No result is greater.
var noBar = math.Inf(1)

var targets = []target{
	{"link_permit_vs_datagram", 1.2, 1},
	{"link_permit_ms", noBar, 300},
	{"link_concealed_down_vs_direct", 1, 0.4},
	{"link_concealed_up_vs_direct", 1, 0.4},
	{"link_first_word_lost_pct", 3, 0},
	{"link_mouth_to_ear_down_ms", 500, 300},
	{"link_mouth_to_ear_up_ms", 500, 300},
	{"link_dispatcher_gone", 0, noBar},
	{"link_narrow_concealed_down_pct", 5, 1},
	{"link_narrow_concealed_up_pct", 5, 1},
	{"link_gap_calls_lost", 0, noBar},
	{"link_gap_pages_dropped", 0, noBar},
	{"link_short_gap_unrecorded_pct", 5, 0},
	{"link_long_gap_unrecorded_pct", 5, 0},
	{"link_idle_mb", 10, 6},
	{"link_load_cold_kb", 110, 70},
	{"link_load_warm_kb", 35, 20},
	{lateKey, noBar, noBar},
	{"cpu_vs_pion", 0.7, 0.4},
	{"cpu_vs_pion_batched", noBar, noBar},
	{"cpu_vs_janus", 0.4, 0.2},
	{"cpu_vs_limit", 3, 1.5},
	{"cpu_vs_limit_same_readers", noBar, noBar},
	{"p99_vs_pion", 0.7, 0.4},
	{"p99_vs_pion_batched", noBar, noBar},
	{"memory_vs_pion", 0.5, 0.5},
	{"memory_vs_pion_batched", noBar, noBar},
	{"small_groups_vs_pion", noBar, 0.5},
	{"cpu_lossy_vs_clean", noBar, noBar},
	{"grant_loaded_vs_idle", 3, 1.2},
	{"mouth_to_ear_vs_direct", 1.2, 1},
	{"setup_1000_vs_100", 12, 10},
	{"edit_2000_vs_20", 2, noBar},
	{cpuChangeKey, 1.1, noBar},
	{memoryChangeKey, 1.1, noBar},
	{lossKey, 0, 0},
}

// report holds a value from each round, for each figure. A key is a figure that has a target.
type report struct {
	order  []string
	values map[string][]float64
}

func (r *report) add(figure string, value float64) {
	if r.values == nil {
		r.values = make(map[string][]float64)
	}
	if r.values[figure] == nil {
		r.order = append(r.order, figure)
	}
	r.values[figure] = append(r.values[figure], value)
}

// ratio compares two figures round by round, as the machine's speed drifts.
func (r *report) ratio(key, ours, theirs string) {
	for i, value := range r.values[ours] {
		r.add(key, value/r.values[theirs][i])
	}
}

// results returns one value for each key that was measured.
func (r *report) results() map[string]float64 {
	results := make(map[string]float64)
	for _, target := range targets {
		values := r.values[target.key]
		switch {
		case values == nil:
		case target.key == lossKey, target.key == lateKey:
			results[target.key] = slices.Max(values)
		default:
			results[target.key] = median(values)
		}
	}
	return results
}

func (r *report) print(w io.Writer, on cores, asJSON bool) error {
	fmt.Fprintf(w, "%d cores of %s, %s\n\n", len(on), processorModel(), runtime.Version())
	results := r.results()
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	r.printRounds(table)
	r.printFigures(table, results)
	r.printKeys(table, results)
	if err := table.Flush(); err != nil {
		return err
	}
	if late := results[lateKey]; late > mostLate {
		fmt.Fprintf(w, "\nThe machine was too busy: the links' relay delivered up to %s%% of its packets late. Measure the links again.\n", number(late))
	}
	if asJSON {
		return json.NewEncoder(w).Encode(results)
	}
	return nil
}

func (r *report) printFigures(table io.Writer, results map[string]float64) {
	fmt.Fprintln(table, "Figure\tMedian\tRange")
	for _, figure := range r.order {
		if _, isKey := results[figure]; !isKey {
			fmt.Fprintln(table, r.row(figure, median(r.values[figure])))
		}
	}
}

func (r *report) printKeys(table io.Writer, results map[string]float64) {
	fmt.Fprintln(table, "\t\t\nKey (lower is better)\tResult\tRange\tMust\tAim")
	for _, target := range targets {
		result, measured := results[target.key]
		if !measured {
			continue
		}
		verdict := ""
		if result > target.must {
			verdict = "MISSED"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", r.row(target.key, result), barCell(target.must), barCell(target.aim), verdict)
	}
}

func barCell(bar float64) string {
	if bar == noBar {
		return "none"
	}
	return number(bar)
}

// row returns the cells for a figure's name, result and range.
func (r *report) row(figure string, result float64) string {
	values := r.values[figure]
	least, most := slices.Min(values), slices.Max(values)
	spread := ""
	if least != most {
		spread = number(least) + " to " + number(most)
	}
	return fmt.Sprintf("%s\t%s\t%s", figure, number(result), spread)
}

func processorModel() string {
	const unknown = "an unknown processor"
	info, err := os.ReadFile("/proc/cpuinfo")
	if err != nil {
		return unknown
	}
	found := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info)
	if found == nil {
		return unknown
	}
	return string(found[1])
}

// number gives three significant digits, and never an exponent for a large value.
func number(v float64) string {
	if math.Abs(v) >= 100 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}

// quantile returns the least of the values that a share q of them does not exceed.
func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	rank := int(math.Ceil(q * float64(len(sorted))))
	return sorted[max(rank-1, 0)]
}

func median(values []float64) float64 { return quantile(values, 0.5) }

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
