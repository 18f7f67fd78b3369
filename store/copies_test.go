package store

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/internal/take/taketest"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
)

const ms = time.Millisecond

// words5 is what Ann says in these tests: each pitch for a second.
var words5 = []int{500, 700, 900, 1100, 1300}

var everything = Reader{Everything: true}

// press is how Ann's five seconds of speech fare. Its times count from her press.
type press struct {
	granted, floorLost time.Duration // floorLost is 5 s if zero
	lost               [][2]time.Duration
	heldUpUntil        time.Duration // earlier packets arrive only then
	unrecorded         bool
}

// speak runs the press on the fake clock, and returns the take that Ann's page made of it.
func (p press) speak(t *testing.T, j *Journal) (take.Take, take.Sound) {
	t.Helper()
	start := time.Now()
	pcm := taketest.Tones(time.Second, words5...)
	floorLost := 5 * time.Second
	if p.floorLost > 0 {
		floorLost = p.floorLost
	}
	time.Sleep(p.granted)
	tape := j.Tape(pocserver.Burst{Session: session, Talker: pocserver.Identity{ID: "ann"}, Started: time.Now(), Record: !p.unrecorded})
	packet := media.Packet{Format: take.Format}
	for i, payload := range taketest.Encode(t, pcm) {
		said := time.Duration(i) * 20 * ms
		packet.Payload = payload
		isLost := slices.ContainsFunc(p.lost, func(gap [2]time.Duration) bool { return said >= gap[0] && said < gap[1] })
		if !isLost && said < floorLost {
			time.Sleep(max(said, p.heldUpUntil) - time.Since(start))
			tape.Write(packet)
		}
		packet = packet.Next()
	}
	time.Sleep(floorLost - time.Since(start))
	tape.Close()
	must(t, j.Sync(t.Context()))
	// The page's recorder starts a little before its sender, and out of step with it.
	copied := taketest.Encode(t, append(make([]int16, 111), pcm...))
	return take.Take{Session: session.ID, Who: "ann", Started: start, Length: 5 * time.Second}, copied
}

func planFor(t *testing.T, s *Store, tk take.Take) take.Plan {
	t.Helper()
	plan, err := s.PlanFor(t.Context(), tk)
	must(t, err)
	return plan
}

func addCopy(t *testing.T, s *Store, tk take.Take, copied take.Sound) (id int64) {
	t.Helper()
	plan := planFor(t, s, tk)
	if plan.Need != take.NeedCopy {
		t.Fatalf("the plan is %+v", plan)
	}
	_, err := s.AddCopy(t.Context(), plan.Entry, pocserver.Identity{ID: "ann"}, tk, copied)
	must(t, err)
	return plan.Entry
}

// hasWords checks for how many tenths of a second a sound has each of Ann's pitches, give or take 50 ms.
func hasWords(t *testing.T, pcm []int16, tenths ...int) {
	t.Helper()
	for i, hz := range words5 {
		got, want := tone.Duration(pcm, RecordingRate, float64(hz)), time.Duration(tenths[i])*100*ms
		if (got-want).Abs() > 50*ms || (want == 0 && got > 0) {
			t.Errorf("%d Hz lasts %v, want %v", hz, got, want)
		}
	}
}

func TestACopyFillsWhatDidNotArriveWhileTheTalkerHadTheFloor(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]struct {
		press
		clockError time.Duration
		tenths     []int
		text       string
	}{
		"the middle": {press{lost: [][2]time.Duration{{1500 * ms, 3500 * ms}}}, 0, []int{10, 10, 10, 10, 10}, "a gap of 2.0 s, which began 1.5 s into the burst."},
		"the start":  {press{granted: 1500 * ms, lost: [][2]time.Duration{{0, 1500 * ms}}}, 0, []int{10, 10, 10, 10, 10}, "a gap of 1.5 s, which began 0.0 s into the burst."},
		"the end":    {press{lost: [][2]time.Duration{{2500 * ms, 5 * s}}}, 0, []int{10, 10, 10, 10, 10}, "a gap of 2.5 s, which began 2.5 s into the burst."},
		"two parts, by a page whose clock is behind": {
			press{lost: [][2]time.Duration{{0, 500 * ms}, {2 * s, 3 * s}}}, -1700 * ms, []int{10, 10, 10, 10, 10}, "2 gaps, of 1.5 s in all. The first began 0.0 s into the burst.",
		},
		"after packets that were 3 s late": {
			press{granted: 3 * s, heldUpUntil: 3 * s, lost: [][2]time.Duration{{3500 * ms, 5 * s}}}, 0, []int{10, 10, 10, 10, 10}, "a gap of 1.5 s, which began 3.5 s into the burst.",
		},
		"up to a Revoke that the page never heard of": {
			press{floorLost: 2900 * ms, lost: [][2]time.Duration{{1500 * ms, 5 * s}}}, 0, []int{10, 10, 9, 0, 0}, "a gap of 1.4 s",
		},
		"up to such a Revoke, whatever time the page claims": {
			press{floorLost: 2900 * ms, lost: [][2]time.Duration{{1500 * ms, 5 * s}}}, -2 * s, []int{10, 10, 9, 0, 0}, "a gap of 1.4 s",
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := fleet(t)
				tk, copied := c.speak(t, journal(t, s, Retention{}))
				tk.Started = tk.Started.Add(c.clockError)
				before, live, err := s.ReadRecording(t.Context(), everything, 1)
				must(t, err)

				id := addCopy(t, s, tk, copied)
				after, pcm, err := s.ReadRecording(t.Context(), everything, id)
				must(t, err)
				hasWords(t, pcm, c.tenths...)
				if !after.Completed || !strings.Contains(after.Text, c.text) || !after.Time.Equal(before.Time) {
					t.Errorf("the entry is %+v, want the text %q", after, c.text)
				}
				_, liveAfter, err := s.ReadSound(t.Context(), everything, id, take.Playback{LiveOnly: true})
				if err != nil || !slices.Equal(live, liveAfter) {
					t.Errorf("the live sound has changed: %v", err)
				}
				if plan := planFor(t, s, tk); plan.Need != take.NeedNothing {
					t.Errorf("the same take is wanted again: %+v", plan)
				}
			})
		})
	}
}

var middleLost = press{lost: [][2]time.Duration{{time.Second, 3 * time.Second}}}

func TestACopyCannotReplaceWhatWasHeardLive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fleet(t)
		tk, _ := middleLost.speak(t, journal(t, s, Retention{}))
		id := addCopy(t, s, tk, taketest.Encode(t, taketest.Tones(time.Minute, 900)))
		_, pcm, err := s.ReadRecording(t.Context(), everything, id)
		must(t, err)
		hasWords(t, pcm, 10, 0, 20, 10, 10)
	})
}

func TestATakeIsWantedOnlyIfEnoughIsMissing(t *testing.T) {
	var scattered [][2]time.Duration
	for at := 100 * ms; at < 4900*ms; at += 200 * ms {
		scattered = append(scattered, [2]time.Duration{at, at + 40*ms})
	}
	for name, c := range map[string]struct {
		press
		want take.Need
	}{
		"nothing":                  {press{}, take.NeedNothing},
		"a few packets":            {press{lost: scattered}, take.NeedNothing},
		"180 ms":                   {press{lost: [][2]time.Duration{{time.Second, 1180 * ms}}}, take.NeedNothing},
		"200 ms":                   {press{lost: [][2]time.Duration{{time.Second, 1200 * ms}}}, take.NeedCopy},
		"what followed the Revoke": {press{floorLost: 2 * time.Second}, take.NeedNothing},
		"all of it":                {press{lost: [][2]time.Duration{{0, time.Minute}}}, take.NeedDelayed},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := fleet(t)
			tk, _ := c.speak(t, journal(t, s, Retention{}))
			if plan := planFor(t, s, tk); plan.Need != c.want {
				t.Errorf("%s is missing, and the plan is %+v", name, plan)
			}
		})
	}
}

func TestATakeFindsItsOwnBurstOnceThatIsStored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fleet(t)
		j := journal(t, s, Retention{})
		press{}.speak(t, j)
		tk, _ := middleLost.speak(t, j)
		press{}.speak(t, j)
		tk.Started = tk.Started.Add(-time.Second)
		tk.Length += 2 * time.Second
		if plan := planFor(t, s, tk); plan.Need != take.NeedCopy || plan.Entry != 2 {
			t.Errorf("the plan is %+v", plan)
		}

		tk.Started = time.Now()
		running := j.Tape(pocserver.Burst{Session: session, Talker: pocserver.Identity{ID: "ann"}, Started: time.Now()})
		if plan := planFor(t, s, tk); plan.Need != take.NeedTime {
			t.Errorf("while the burst runs, the plan is %+v", plan)
		}
		running.Close()
	})
}

func TestACopyOutlastsARestartAndGoesWithItsRecording(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first := fleet(t)
		j := first.Journal(Retention{})
		tk, copied := middleLost.speak(t, j)
		j.Close()
		s := open(t, first.dir)
		id := addCopy(t, s, tk, copied)

		events, err := s.Events(t.Context(), 0, 10)
		must(t, err)
		if last := events[len(events)-1]; last.Type != "recording.completed" || last.Recording != id || last.Group != "fleet" {
			t.Errorf("the last event is %+v", last)
		}
		backup, dir := filepath.Join(t.TempDir(), "backup"), t.TempDir()
		must(t, s.Backup(t.Context(), backup), Restore(t.Context(), backup, dir))
		_, pcm, err := open(t, dir).ReadRecording(t.Context(), everything, id)
		must(t, err)
		hasWords(t, pcm, 10, 10, 10, 10, 10)

		// This limit has room for the live sound alone.
		var liveBytes int64
		must(t, s.readers.QueryRow(`SELECT length(audio) FROM recordings`).Scan(&liveBytes))
		s.Journal(Retention{Bytes: liveBytes + 1}).Close()
		var left int
		must(t, s.readers.QueryRow(`SELECT (SELECT count(*) FROM copies) + (SELECT count(*) FROM recordings)`).Scan(&left))
		if left != 0 {
			t.Errorf("%d rows of sound are left", left)
		}
	})
}

func TestAFullDiskTakesNoCopyAndHoldsDelayedSpeechInMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fleet(t)
		j := s.Journal(Retention{})
		j.note(pocserver.ParticipantJoined, "desk", time.Now())
		tk, copied := middleLost.speak(t, j)
		j.Close()
		s.freeSpace = func(string) int64 { return 0 }
		if _, err := s.AddCopy(t.Context(), 1, pocserver.Identity{}, tk, copied); !errors.Is(err, errNoRoom) {
			t.Errorf("the copy gave %v", err)
		}
		id, err := s.AddDelayed(t.Context(), take.Stay{Group: "fleet", Recorded: true}, tk, copied, false)
		must(t, err)
		e, pcm, err := s.ReadSound(t.Context(), s.readerFor("desk", nil), id, take.Playback{FromMemory: true})
		must(t, err)
		hasWords(t, pcm, 10, 10, 10, 10, 10)
		if e.Recorded || e.Text != noteDiskFull {
			t.Errorf("the entry is %+v", e)
		}
	})
}

func TestUnrecordedSpeechIsOnlyInMemoryAndOnlyForFiveMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fleet(t)
		j := journal(t, s, Retention{})
		j.note(pocserver.ParticipantJoined, "bob", time.Now())
		unrecorded := middleLost
		unrecorded.unrecorded = true
		tk, copied := unrecorded.speak(t, j)
		id := addCopy(t, s, tk, copied)
		play := func(choice take.Playback) ([]int16, error) {
			_, pcm, err := s.ReadSound(t.Context(), s.readerFor("bob", nil), id, choice)
			return pcm, err
		}
		if _, err := play(take.Playback{}); !errors.Is(err, ErrNotFound) {
			t.Errorf("an export gets %v", err)
		}
		files, _ := filepath.Glob(filepath.Join(s.dir, "*"))
		for _, path := range files {
			data, err := os.ReadFile(path) // which fails for the spool's folder
			if err != nil || strings.Contains(string(data), string(copied[100])) {
				t.Errorf("%s has speech in it: %v", path, err)
			}
		}

		time.Sleep(time.Until(tk.Started.Add(take.MemoryTime - ms)))
		pcm, err := play(take.Playback{FromMemory: true})
		must(t, err)
		hasWords(t, pcm, 10, 10, 10, 10, 10)
		time.Sleep(ms)
		synctest.Wait()
		if _, err := play(take.Playback{FromMemory: true}); !errors.Is(err, ErrNotFound) || s.memory.bytes != 0 || len(s.memory.byTalker) != 0 {
			t.Errorf("after five minutes it gives %v, and the memory has %d bytes", err, s.memory.bytes)
		}
	})
}

func TestUnrecordedSpeechIsNotSetAside(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fleet(t)
		_, err := s.writer.Exec(`CREATE TRIGGER refuse BEFORE INSERT ON activity BEGIN SELECT raise(ABORT, 'no'); END`)
		must(t, err)
		press{unrecorded: true}.speak(t, journal(t, s, Retention{}))
		files, _ := filepath.Glob(filepath.Join(s.dir, "*aside*"))
		data, err := os.ReadFile(files[0])
		if err != nil || !strings.Contains(string(data), `"kind":"burst"`) || len(data) > 500 {
			t.Errorf("the file has %.600s: %v", data, err)
		}
	})
}

func TestTheOldestSpeechLeavesAFullMemory(t *testing.T) {
	var m memory
	defer m.clear()
	start := time.Now()
	entry := func(i int) Entry { return Entry{Who: "ann", Time: start.Add(time.Duration(i) * time.Second)} }
	sound := burstSound{live: make([]byte, 1<<20)}
	for i := range 40 {
		m.finish(m.begin(talker{who: "ann"}, entry(i).Time), entry(i).Time, alreadyStored, sound, time.Hour)
	}
	if m.bytes > maxMemory || m.noteMissed(entry(8), "bob") || !m.noteMissed(entry(9), "bob") {
		t.Errorf("it holds %d bursts, and %d bytes", m.finished.Len(), m.bytes)
	}
}
