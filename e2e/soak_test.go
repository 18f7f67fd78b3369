//go:build long

package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func TestLongFiftyCrashesLoseNothingThatWasConfirmed(t *testing.T) { crash(t, 50) }

// shift is one call of a group: its members join, talk, are expelled or vanish, and the rest are released.
func shift(t *testing.T, s *rig.Server, fleet *rig.Fleet, g rig.Group, random *rand.Rand) {
	ctx := t.Context()
	var heard atomic.Int32
	open := func(user string) *page.Page {
		p, err := page.Open(ctx, page.Options{URL: s.URL, SignIn: fleet.SignIns[user], Dispatcher: user == g.Dispatcher, Anonymous: random.IntN(3) == 0,
			Heard: func([]byte, time.Time) { heard.Add(1) }})
		must(t, err)
		return p
	}
	radio, err := handset.Start(ctx, handset.Config{Server: s.SIP, Domain: "poc.example", User: g.Members[0], Password: rig.Password, TCP: random.IntN(2) == 0})
	must(t, err)
	defer radio.Close()
	desk, members := open(g.Dispatcher), []*page.Page{}
	defer desk.Close()
	for _, user := range g.Members[1:] {
		members = append(members, open(user))
	}
	call, err := desk.Ask(ctx, page.Fields{"type": "call", "group": g.Name, "dispatcher": true})
	must(t, err)
	answered := rig.Answered(t, radio)
	for _, p := range members {
		defer p.Close()
		_, err := p.Await(ctx, "connect", 1)
		must(t, err)
	}
	for _, talker := range []*page.Page{desk, members[random.IntN(len(members))]} {
		before := heard.Load()
		_, err := talker.Press(ctx, call.Session)
		for i, pace := 0, time.Tick(20*ms); i < 25 && err == nil; i++ {
			<-pace
			err = talker.Ear().Say([]byte{0xf8, 0xff, 0xfe})
		}
		if must(t, err, talker.Release(ctx, call.Session)); heard.Load() == before {
			t.Error("nobody heard the burst")
		}
	}
	answered.Say(radioHz, 400*ms)
	members[0].Close()
	_, expelErr := desk.Ask(ctx, page.Fields{"type": "expel", "session": call.Session, "users": []string{g.Members[0]}})
	_, releaseErr := desk.Ask(ctx, page.Fields{"type": "expel", "session": call.Session, "all": true})
	must(t, expelErr, releaseErr)
	answered.Ended("expelled")
}

func TestLongSoakStaysFlat(t *testing.T) {
	const periods, period = 10, 2 * time.Minute
	binary, err := rig.Build(t.TempDir())
	must(t, err)
	fleet := rig.NewFleet(t, 4, 10)
	s := rig.Launch(t, fleet.Data, []string{binary, "serve"})
	figures := []string{"process_resident_memory_bytes", "go_memstats_next_gc_bytes", "go_goroutines", "process_open_fds"}
	samples, shifts := make(map[string][]int), atomic.Int32{}
	for n := range periods {
		var wg sync.WaitGroup
		end := time.Now().Add(period)
		for i, g := range fleet.Groups {
			wg.Go(func() {
				t.Run(fmt.Sprint(n, "/", g.Name), func(t *testing.T) {
					for random := rand.New(rand.NewPCG(uint64(n), uint64(i))); time.Now().Before(end) && !t.Failed(); shifts.Add(1) {
						shift(t, s, fleet, g, random)
					}
				})
			})
		}
		if wg.Wait(); t.Failed() {
			return
		}
		s.Await("talkburst_sessions", 0)
		for _, name := range figures {
			samples[name] = append(samples[name], s.Metric(name))
		}
	}
	t.Logf("%d calls, with %d bursts", shifts.Load(), s.Metric("talkburst_bursts_total"))
	for _, name := range figures {
		early, late := slices.Max(samples[name][1:4]), slices.Min(samples[name][periods-3:])
		if t.Log(name, samples[name]); late > early+early/10 {
			t.Errorf("%s has grown from %d to %d", name, early, late)
		}
	}
}
