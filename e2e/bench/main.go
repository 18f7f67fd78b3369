//go:build linux

// Command bench measures the talkburst binary beside its baselines: pion, Janus
// and a bare sending loop, and direct calls on bad links. docs/performance.md explains each figure.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	_ "github.com/talkburst/talkburst/internal/cli/onecore" // gives the pion and limit baselines the same timers as Talkburst
)

// bench holds the settings of one run, and the figures that it has taken.
type bench struct {
	rounds     int
	listeners  int           // in the large call; the other sizes follow from it
	length     time.Duration // of a measured burst
	presses    int           // on each server in a round of grant, and in all the rounds of links-loss
	openings   int           // of an incident, on each server in a round of edit
	otherBuild string        // the path of a talkburst binary to compare with, or empty
	perf       string        // a folder for profiles, or empty
	links      linkSettings

	cores   cores
	spinner *rig.Process // runs whenever the server leaves its core free
	report
}

// measure is a part of the benchmark that can run alone.
type measure struct {
	name string
	run  func(*bench, *scope)
}

func (m measure) isLinks() bool { return strings.HasPrefix(m.name, linksGroup+"-") }

func (m measure) answersTo(name string) bool {
	return name == m.name || name == linksGroup && m.isLinks()
}

// linksGroup names all the measures whose names start with it.
const linksGroup = "links"

var measures = []measure{
	{"links-loss", (*bench).linksLoss},
	{"links-narrow", (*bench).linksNarrow},
	{"links-alive", (*bench).linksAlive},
	{"links-gaps", (*bench).linksGaps},
	{"links-data", (*bench).linksData},
	{"fan-out", (*bench).fanOut},
	{"grant", (*bench).grant},
	{"setup", (*bench).setup},
	{"edit", (*bench).edit},
	{"groups", (*bench).groups},
	{"lossy-listeners", (*bench).lossyListeners},
	{"transcoding", (*bench).transcoding},
	{"mouth-to-ear", (*bench).mouthToEar},
	{"capacity", (*bench).capacity},
}

func main() {
	playRole()
	var b bench
	asJSON := flag.Bool("json", false, "end with a line of JSON")
	only := flag.String("only", "", "take only these `measures`, with commas between: "+measureNames())
	flag.Func("against", "only compare the fan-out with that of another talkburst `binary`", b.setOtherBuild)
	flag.IntVar(&b.rounds, "rounds", 3, "rounds of each measure")
	flag.IntVar(&b.listeners, "listeners", 500, "listeners in the large call")
	flag.DurationVar(&b.length, "length", 4*time.Second, "how long a measured burst lasts")
	flag.IntVar(&b.presses, "presses", 200, "presses on each server in a round of grant, and in all the rounds of links-loss")
	flag.IntVar(&b.openings, "openings", 25, "incidents opened on each server in a round of edit")
	flag.StringVar(&b.perf, "perf", "", "`folder` for profiles of the server, taken with perf record; they slow it")
	b.links.defineFlags()
	flag.Parse()
	if err := b.checkSizes(); err != nil {
		fail(err)
	}
	chosen, err := b.choose(*only)
	if err != nil {
		fail(err)
	}
	rig.Main(func() int {
		ok := b.take(chosen)
		if err := b.print(os.Stdout, b.cores, *asJSON && ok); err != nil {
			fail(err)
		}
		if !ok {
			return 1
		}
		return 0
	})
}

func (b *bench) setOtherBuild(path string) (err error) {
	b.otherBuild, err = findBinary(path)
	return err
}

func findBinary(path string) (string, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return exec.LookPath(absolute)
}

func (b *bench) checkSizes() error {
	switch {
	case b.rounds < 1:
		return errors.New("-rounds must be at least 1")
	case b.listeners < 5:
		return errors.New("-listeners must be at least 5")
	case b.presses < 1:
		return errors.New("-presses must be at least 1")
	case b.openings < 1:
		return errors.New("-openings must be at least 1")
	case b.length < frameTime:
		return fmt.Errorf("-length must be at least %v", frameTime)
	}
	return b.links.check()
}

func measureNames() string {
	names := []string{linksGroup}
	for _, m := range measures {
		names = append(names, m.name)
	}
	return strings.Join(names, ", ")
}

// choose returns the measures that the flags ask for.
func (b *bench) choose(only string) ([]measure, error) {
	if b.otherBuild != "" && only != "" {
		return nil, errors.New("-against takes a measure of its own, so it cannot go with -only")
	}
	if b.otherBuild != "" && b.links.binary != "" {
		return nil, errors.New("-against takes no links measure, so it cannot go with -binary")
	}
	if b.otherBuild != "" {
		return []measure{{"against", (*bench).against}}, nil
	}
	chosen, err := measuresNamed(only)
	if err != nil {
		return nil, err
	}
	if b.links.binary != "" && slices.ContainsFunc(chosen, func(m measure) bool { return !m.isLinks() }) {
		return nil, errors.New("-binary is for the links measures, so it needs -only with some of those")
	}
	return chosen, nil
}

// measuresNamed returns the measures in a list with commas, or all of them if it is empty.
func measuresNamed(only string) ([]measure, error) {
	if only == "" {
		return measures, nil
	}
	wanted := strings.Split(only, ",")
	for _, name := range wanted {
		if !slices.ContainsFunc(measures, func(m measure) bool { return m.answersTo(name) }) {
			return nil, fmt.Errorf("there is no measure %q; they are %s", name, measureNames())
		}
	}
	var chosen []measure
	for _, m := range measures {
		if slices.ContainsFunc(wanted, m.answersTo) {
			chosen = append(chosen, m)
		}
	}
	return chosen, nil
}

// take runs measures until one fails, and reports whether all succeeded.
func (b *bench) take(chosen []measure) bool {
	if !run(func(t *scope) { b.cores = shareCores(t) }) {
		return false
	}
	for _, m := range chosen {
		fmt.Fprint(os.Stderr, "measuring ", m.name, " ")
		ok := b.takeOne(m.run)
		fmt.Fprintln(os.Stderr)
		if !ok {
			return false
		}
	}
	return true
}

func (b *bench) takeOne(measure func(*bench, *scope)) bool {
	return run(func(t *scope) {
		b.spinner = b.cores.keepAwake(t)[0]
		measure(b, t)
	})
}

func fail(err error) {
	fmt.Fprintln(os.Stderr, "bench:", err)
	os.Exit(1)
}
