package e2e

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// station is one user's browser, with devices and a link that can fail.
type station struct {
	*rig.Browser
	user   string
	hz     int
	sound  *rig.Sound
	ear    rig.Loudspeaker
	link   *rig.Link
	faults map[string]*lastingFault // by the part that has failed
}

func (st *station) linked() bool { return st.faults["link"] == nil }

// allowSound taps a new page that has no working microphone, as a browser may not let such a page play unasked.
func (st *station) allowSound() {
	const asks = `rig.text().includes('Sound is blocked')`
	if st.faults["microphone"] == nil {
		return
	}
	st.Until(`rig.elements?.some((audio) => !audio.paused) || ` + asks)
	st.Click("fleet")
	st.Until(`!` + asks)
}

// lastingFault lasts until it is mended. Its page must show the warning for all that time.
type lastingFault struct {
	part, warning string
	cause, mend   func(*station)
}

var lastingFaults = []*lastingFault{
	{
		"microphone", "Your microphone is muted",
		func(st *station) { st.sound.Control("set-source-mute", "boom", "1") },
		func(st *station) { st.sound.Control("set-source-mute", "boom", "0") },
	},
	{
		"microphone", "No working microphone was found",
		func(st *station) { st.sound.Unplug("boom") },
		func(st *station) { st.sound.PlugMicrophone("boom", st.hz) },
	},
	{
		"output", "No loudspeaker or headset was found",
		func(st *station) { st.sound.Unplug("headset") },
		func(st *station) { st.ear = st.sound.PlugLoudspeaker("headset") },
	},
	{
		"link", "No connection to the server",
		func(st *station) { st.link.Set(rig.Conditions{Outage: true}) },
		func(st *station) { st.link.Set(rig.Conditions{}) },
	},
}

// duty is a console and two members in the fleet's call.
type duty struct {
	*rig.Server
	t        *testing.T
	desk     *station
	stations []*station
}

// passingEvents are over when they return. Each needs its station's link, and a running call.
var passingEvents = map[string]func(*duty, *station){
	"reloads": func(_ *duty, st *station) {
		st.Reload()
		st.allowSound()
	},
	"signs in again": func(s *duty, st *station) {
		st.Go(s.Link(st.user))
		st.allowSound()
	},
	"crashes, and is opened with empty storage": func(s *duty, st *station) {
		st.Kill()
		s.open(st)
		st.allowSound()
	},
	"sleeps until it is dropped": func(s *duty, st *station) {
		wake := st.Sleep()
		s.awaitCall(st)
		wake()
	},
	"has its tab copied, and the copy closed": func(_ *duty, st *station) { copyTab(st.Browser)() },
	"loses the call to a second device, which then dies": func(s *duty, st *station) {
		second, err := page.Open(rig.Context(s.t), page.Options{URL: s.URL, SignIn: s.SignIn(st.user), Dispatcher: st == s.desk})
		if err != nil {
			s.t.Fatal(err)
		}
		defer second.Close()
		session := st.Eval(`rig.received.map((m) => JSON.parse(m)).findLast((m) => m.type === 'connect').session.id`)
		if _, err := second.Ask(rig.Context(s.t), page.Fields{"type": "call", "session": session, "dispatcher": st == s.desk}); err != nil {
			s.t.Fatal(err)
		}
		st.Sees("another device or window")
	},
	"sees the server crash and start again": func(s *duty, _ *station) {
		s.Kill()
		for _, st := range s.stations {
			warns(st.Browser, "No connection to the server")
		}
		s.Restart()
	},
}

func newDuty(t *testing.T) *duty {
	s := &duty{Server: rig.Demo(t, append(rig.Reachable(t), dropsSoon, "-still-alive-cannot-hear=10s")...), t: t}
	s.Run("group", "set", "fleet", "-fleet-hears-fleet")
	for i, user := range []string{"dispatch-1", "unit-1", "unit-2"} {
		st := &station{user: user, hz: []int{deskHz, annHz, bobHz}[i], sound: rig.NewSound(t), link: rig.NewLink(t), faults: make(map[string]*lastingFault)}
		st.sound.PlugMicrophone("boom", st.hz)
		st.ear = st.sound.PlugLoudspeaker("headset")
		s.open(st)
		s.stations = append(s.stations, st)
	}
	s.desk = s.stations[0]
	s.desk.Click("Call group fleet")
	return s
}

func (s *duty) open(st *station) {
	st.Browser = s.Open(st.user, rig.Options{Sound: st.sound, Behind: st.link})
}

// callRuns follows the rule that a dispatcher who is gone or cannot hear loses the call.
func (s *duty) callRuns() bool { return s.desk.linked() && s.desk.faults["output"] == nil }

// awaitCall waits until the server has in the call just those who should be, less a sleeper.
func (s *duty) awaitCall(asleep *station) {
	s.t.Helper()
	want := 0
	for _, st := range s.stations {
		if s.callRuns() && asleep != s.desk && st != asleep && st.linked() {
			want++
		}
	}
	s.Await("talkburst_participants", want)
}

// disturb does one random thing to one station, and says what.
func (s *duty) disturb(random *rand.Rand) string {
	for {
		st := s.stations[random.IntN(len(s.stations))]
		failed := slices.Sorted(maps.Keys(st.faults))
		switch choice := random.IntN(3); {
		case choice == 0 && len(failed) == 0:
			fault := lastingFaults[random.IntN(len(lastingFaults))]
			st.faults[fault.part] = fault
			fault.cause(st)
			return fmt.Sprintf("%s: %s", st.user, fault.warning)
		case choice == 1 && st.linked() && s.callRuns():
			names := slices.Sorted(maps.Keys(passingEvents))
			name := names[random.IntN(len(names))]
			s.t.Logf("%s %s…", st.user, name)
			passingEvents[name](s, st)
			return "that is over"
		case choice == 2 && len(failed) > 0:
			st.faults[failed[0]].mend(st)
			delete(st.faults, failed[0])
			return fmt.Sprintf("%s has its %s back", st.user, failed[0])
		}
	}
}

// check holds that each page either hears and is heard, or shows the cause.
func (s *duty) check() {
	s.t.Helper()
	s.awaitCall(nil)
	var talkers, listeners []*station
	for _, st := range s.stations {
		for _, fault := range st.faults {
			warns(st.Browser, fault.warning)
		}
		if len(st.faults) == 0 {
			warnsOfNothing(st.Browser)
		}
		switch {
		case !st.linked():
		case !s.callRuns() && st != s.desk:
			st.Sees("Not in a call")
			st.Until(`[$1, $2].some((cause) => rig.text().includes(cause))`, dispatcherLost, "Your connection was lost, so you dropped out of the call.")
		case s.callRuns():
			st.Sees("Nobody is talking")
			if st.faults["microphone"] == nil {
				talkers = append(talkers, st)
			}
			if st.faults["output"] == nil {
				listeners = append(listeners, st)
			}
		}
	}
	for _, talker := range talkers {
		var ears []rig.Listener
		for _, listener := range listeners {
			if listener != talker {
				ears = append(ears, listener.ear)
			}
		}
		talk(s.t, talker.Browser, talker.hz, ears...)
	}
}

func disturbances(t *testing.T, seed uint64, steps int) {
	t.Logf("seed %d", seed)
	s, random := newDuty(t), rand.New(rand.NewPCG(seed, 0))
	defer func() {
		if !t.Failed() {
			return
		}
		for _, st := range s.stations {
			t.Logf("%s says: %q", st.user, st.Eval(`rig.text()`))
		}
	}()
	s.check()
	for range steps {
		t.Log(s.disturb(random))
		s.check()
	}
	for _, st := range s.stations {
		for _, fault := range st.faults {
			fault.mend(st)
		}
		clear(st.faults)
	}
	s.check()
}

// Not parallel: a page that is cut off for many steps must be back within the two minutes in which it can resume.
func TestAfterRandomDisturbancesEveryPageHearsAndIsHeardOrNamesTheCause(t *testing.T) {
	disturbances(t, 1, 20)
}
