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
)

// report holds a value from each round, for each figure.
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

func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(values))[max(int(math.Ceil(q*float64(len(values))))-1, 0)]
}

var targets = []struct {
	key       string
	must, aim float64
}{
	{"cpu_vs_pion", 0.7, 0.4}, {"cpu_vs_janus", 0.4, 0.2}, {"cpu_vs_limit", 3, 1.5}, {"p99_vs_pion", 0.7, 0.4}, {"memory_vs_pion", 1, 0.5},
	{"grant_loaded_vs_idle", 3, 1.2}, {"mouth_to_ear_vs_direct", 1.2, 1}, {"setup_1000_vs_100", 12, 10}, {"loss", 0, 0},
}

func number(v float64) string {
	if math.Abs(v) >= 100 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}

func (r *report) print(w io.Writer, on cores, asJSON bool) {
	info, _ := os.ReadFile("/proc/cpuinfo")
	model := append(regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info), nil, nil)[1]
	fmt.Fprintf(w, "%d cores of %s, %s\n\n", len(on), model, runtime.Version())
	row := func(name string) string {
		values := r.values[name]
		spread := ""
		if least, most := slices.Min(values), slices.Max(values); least != most {
			spread = number(least) + " to " + number(most)
		}
		return fmt.Sprintf("%s\t%s\t%s", name, number(quantile(values, 0.5)), spread)
	}
	table, results := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0), make(map[string]float64)
	keys := "\t\t\nKey (lower is better)\tMedian\tRange\tMust\tAim\n"
	for _, target := range targets {
		values := r.values[target.key]
		if values == nil {
			continue
		}
		if results[target.key] = quantile(values, 0.5); target.key == "loss" {
			results[target.key] = slices.Max(values) // a median would hide one bad round
		}
		keys += fmt.Sprintf("%s\t%v\t%v\t%s\n", row(target.key), target.must, target.aim, map[bool]string{true: "MISSED"}[results[target.key] > target.must])
	}
	fmt.Fprintln(table, "Figure\tMedian\tRange")
	for _, name := range r.order {
		if _, isKey := results[name]; !isKey {
			fmt.Fprintln(table, row(name))
		}
	}
	fmt.Fprint(table, keys)
	if table.Flush(); asJSON {
		_ = json.NewEncoder(w).Encode(results) // nothing is left to tell it to
	}
}
