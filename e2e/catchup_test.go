package e2e

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// downloads is a script that lists the sizes of the bursts that a page has downloaded.
const downloads = `performance.getEntriesByType('resource').filter(({name}) => name.includes('/recordings/')).map((e) => e.encodedBodySize)`

func TestAListenerCatchesUpOverANarrowLink(t *testing.T) {
	t.Parallel()
	s, link, ann, desk := farMember(t, nil)
	mend := link.Cut()
	ann.Sees("No connection to the server.")
	release := desk.Hold("Push to talk")
	say(desk, 500, 2*time.Second)
	say(desk, 900, 2*time.Second)
	release()
	rig.Until(t, "the burst is logged", func() bool { return len(bursts(t, s)) == 1 })
	mend()
	ann.Sees("You missed 1 burst of speech in fleet")

	link.Set(rig.Conditions{Kbps: 32})
	ann.Eval(`performance.clearResourceTimings()`)
	ann.Click("Play: 1 burst not heard live")
	rig.Hears(t, 500, 1800*ms, ann)
	rig.Hears(t, 900, 1800*ms, ann)
	burst := bursts(t, s)[0]
	seconds := burst.Ended.Sub(burst.Time).Seconds()
	sizes := ann.Eval(downloads).([]any)
	t.Logf("%.1f s of speech took %v bytes", seconds, sizes)
	if len(sizes) != 1 || sizes[0].(float64) == 0 || sizes[0].(float64) > 2000*seconds {
		t.Errorf("%.1f s of speech took %v bytes, want one download of at most 16 kbit/s", seconds, sizes)
	}
}

func TestLateSpeechPlaysFromAServerThatCannotEncodeOpus(t *testing.T) {
	t.Parallel()
	command := []string{"env", "TALKBURST_CODEC_LIBRARIES=none", rig.Binary(), "demo", "-password", rig.Password, "-handsets=false"}
	s := rig.Launch(t, t.TempDir(), command)
	ann, desk := s.Open("unit-1", rig.Options{Script: voice}), callFleet(s)
	ann.Sees("Nobody is talking")
	s.Kill()
	ann.Sees("No connection to the server.")
	sayWithNoLink(ann, 700, time.Second)
	desk.Eval(`performance.clearResourceTimings()`)
	s.Restart()

	desk.Click("Play: Delayed")
	rig.Hears(t, 700, 800*ms, desk)
	if size := desk.Eval(downloads + `.at(-1)`).(float64); size < 32_000 {
		t.Errorf("a second of speech took %v bytes, which is too few for WAV", size)
	}
}
