//go:build linux

// Command bench measures the talkburst binary beside a stock pion SFU, Janus
// and a bare sending loop. docs/performance.md explains each figure.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	_ "github.com/talkburst/talkburst/internal/onecore" // gives the pion and limit baselines the same timers as Talkburst
)

// roleVariable makes this program one of the baselines, or the loop that keeps a core awake.
const roleVariable = "BENCH_ROLE"

type bench struct {
	rounds, listeners int
	length            time.Duration
	perf              string
	cores             cores
	idle              *rig.Process // has what the server leaves of its core
	report
}

type measure struct {
	name string
	run  func(*bench, *scope)
}

var measures = []measure{
	{"fan-out", (*bench).fanOut}, {"grant", (*bench).grant}, {"setup", (*bench).setup}, {"groups", (*bench).groups},
	{"transcoding", (*bench).transcoding}, {"mouth-to-ear", (*bench).mouthToEar}, {"capacity", (*bench).capacity},
}

func main() {
	playRole()
	var names []string
	for _, m := range measures {
		names = append(names, m.name)
	}
	var b bench
	asJSON := flag.Bool("json", false, "end with a line of JSON")
	only := flag.String("only", strings.Join(names, ","), "the `measures` to take")
	flag.IntVar(&b.rounds, "rounds", 3, "rounds of each measure")
	flag.IntVar(&b.listeners, "listeners", 500, "listeners in the large call")
	flag.DurationVar(&b.length, "length", 4*time.Second, "how long a measured burst lasts")
	flag.StringVar(&b.perf, "perf", "", "`folder` for profiles of the server, taken with perf record; they slow it")
	flag.Parse()
	wanted := strings.Split(*only, ",")
	if at := slices.IndexFunc(wanted, func(name string) bool { return !slices.Contains(names, name) }); at >= 0 {
		fail(fmt.Errorf("there is no measure %q; they are %s", wanted[at], strings.Join(names, ", ")))
	}
	if b.rounds < 1 || b.listeners < 5 || b.length < frameTime {
		fail(errors.New("it takes at least one round, five listeners and 20ms"))
	}
	rig.Main(func() int {
		ok := run(func(t *scope) { b.cores = shareCores(t) })
		for _, m := range measures {
			if ok && slices.Contains(wanted, m.name) {
				fmt.Fprint(os.Stderr, "measuring ", m.name, " ")
				ok = run(func(t *scope) {
					b.idle = b.cores.keepAwake(t)[0]
					m.run(&b, t)
				})
				fmt.Fprintln(os.Stderr)
			}
		}
		if b.print(os.Stdout, b.cores, *asJSON && ok); !ok {
			return 1
		}
		return 0
	})
}

func playRole() {
	if role := map[string]func() error{"pion": servePion, "limit": serveLimit, "spin": spin}[os.Getenv(roleVariable)]; role != nil {
		fail(role())
	}
}

func fail(err error) {
	fmt.Fprintln(os.Stderr, "bench:", err)
	os.Exit(1)
}
