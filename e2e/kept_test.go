package e2e

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/store"
)

// voice gives a page a microphone whose pitch a test can change. It hums at 400 Hz between the tones.
const voice = `{
	const context = new AudioContext({sampleRate: 48000, latencyHint: 0.05});
	const oscillator = new OscillatorNode(context, {frequency: 400});
	const mouth = new MediaStreamAudioDestinationNode(context, {channelCount: 1});
	oscillator.connect(new GainNode(context, {gain: 0.25})).connect(mouth);
	oscillator.start();
	const open = navigator.mediaDevices?.getUserMedia.bind(navigator.mediaDevices);
	if (open) navigator.mediaDevices.getUserMedia = async (wanted) => {
		window.realMicrophone = await open(wanted); // which lets the page play
		await context.resume();
		return mouth.stream.clone();
	};
	window.say = async (hz, seconds) => {
		const start = context.currentTime + 0.1; // so that a busy page still starts the tone on time
		const end = start + seconds;
		oscillator.frequency.setTargetAtTime(hz, start, 0);
		oscillator.frequency.setTargetAtTime(400, end, 0);
		while (context.currentTime < end + 0.01) await new Promise((resolve) => setTimeout(resolve, 5));
	};
}`

// savedTakes is a script that counts the takes in a browser's IndexedDB.
const savedTakes = `new Promise((resolve) => {
	const opening = indexedDB.open('talkburst-outbox');
	opening.onsuccess = () => {
		const counting = opening.result.transaction('takes').objectStore('takes').count();
		counting.onsuccess = () => (opening.result.close(), resolve(counting.result));
	};
})`

// The pitches of the tones that say that speech is kept, and that delayed speech has come.
const keptToneHz, delayedToneHz, permitToneHz = 466, 1047, 1800

// say returns when a page with a voice has spoken a tone.
func say(b *rig.Browser, hz int, d time.Duration) { b.Eval(`say($1, $2)`, hz, d.Seconds()) }

// sayWithNoLink holds the key for one tone, which the page must keep.
func sayWithNoLink(b *rig.Browser, hz int, d time.Duration) {
	release := b.Hold("Push to talk")
	b.Sees("Recording to send later")
	say(b, hz, d)
	release()
	b.Sees("Waiting to be sent")
}

// bursts returns the log's bursts, newest first.
func bursts(t *testing.T, s *rig.Server) (entries []store.Entry) {
	s.Store(func(db *store.Store) (err error) {
		entries, err = db.ReadLog(t.Context(), store.Reader{Everything: true}, store.Search{Kind: store.KindBurst, Limit: 100})
		return err
	})
	return entries
}

// onRecord returns how much of a tone a burst's recording has.
func onRecord(t *testing.T, s *rig.Server, id int64, choice take.Playback, hz int) (d time.Duration) {
	s.Store(func(db *store.Store) error {
		_, pcm, err := db.ReadSound(t.Context(), store.Reader{Everything: true}, id, choice)
		d = tone.Duration(pcm, store.RecordingRate, float64(hz))
		return err
	})
	return d
}

// isWhole checks that a recording has a tone once, and nearly all of it.
func isWhole(t *testing.T, s *rig.Server, id int64, hz int, spoken time.Duration) {
	t.Helper()
	got := onRecord(t, s, id, take.Playback{}, hz)
	t.Logf("the recording has %v of %v at %d Hz", got, spoken, hz)
	if got < spoken*95/100 || got > spoken*105/100 {
		t.Errorf("the recording has %v of %d Hz, want %v", got, hz, spoken)
	}
}

// farMember returns unit-1 behind a link, in the call of a dispatcher who is not. Both have a voice.
func farMember(t *testing.T, prepare func(*rig.Server), flags ...string) (s *rig.Server, link *rig.Link, ann, desk *rig.Browser) {
	link = rig.NewLink(t)
	s = rig.Demo(t, append(rig.Reachable(t), flags...)...)
	if prepare != nil {
		prepare(s)
	}
	ann = s.Open("unit-1", rig.Options{Script: voice, Behind: link})
	ann.Resize(390, 800, "light")
	desk = s.Open("dispatch-1", rig.Options{Script: voice})
	desk.Click("Call group fleet")
	ann.Sees("Nobody is talking")
	return s, link, ann, desk
}

func TestTheTalkersPageFillsAGapInTheRecording(t *testing.T) {
	t.Parallel()
	s, link, ann, desk := farMember(t, nil)
	release := ann.Hold("Push to talk")
	say(ann, 700, time.Second)
	release()
	ann.Until(`rig.received.some((m) => m.includes('"wanted":false'))`)

	// This gap outlasts the burst, so the browser cannot send its packets again.
	release = ann.Hold("Push to talk")
	say(ann, 700, time.Second)
	mend := link.Cut()
	say(ann, 900, 1500*ms)
	release()
	rig.Until(t, "the burst is logged", func() bool { return len(bursts(t, s)) == 2 })
	mend()
	desk.Sees("The talker's page supplied that afterwards.")
	desk.Screenshot("console-completed")

	all := bursts(t, s)
	if len(all) != 2 || !all[0].Completed || all[1].Completed {
		t.Fatalf("the log has %+v", all)
	}
	isWhole(t, s, all[0].ID, 700, time.Second)
	isWhole(t, s, all[0].ID, 900, 1500*ms)
	if live := onRecord(t, s, all[0].ID, take.Playback{LiveOnly: true}, 900); live > 1200*ms {
		t.Errorf("the live sound has %v of what was said in the gap", live)
	}
	before := desk.Heard(900)
	desk.Click("Replay unit-1 talked")
	rig.Hears(t, 900, before+1300*ms, desk)

	// In this burst, the floor is taken away during the gap. The page never hears of that.
	ann.Sees("Nobody is talking")
	ann.Sees("Online")
	release = ann.Hold("Push to talk")
	say(ann, 700, time.Second)
	mend = link.Cut()
	say(ann, 900, 500*ms)
	say(ann, 1100, 500*ms) // the end of this would not have reached the server in time
	desk.Click("Take the floor")
	rig.Until(t, "the burst is logged", func() bool { return len(bursts(t, s)) == 3 })
	say(ann, 1300, time.Second)
	release()
	mend()
	rig.Until(t, "the burst is completed", func() bool { return bursts(t, s)[0].Completed })
	cutOff := bursts(t, s)[0].ID
	isWhole(t, s, cutOff, 900, 500*ms)
	if after := onRecord(t, s, cutOff, take.Playback{}, 1300); after > 0 {
		t.Errorf("the recording has %v of what was said after the Revoke", after)
	}
}

func TestSpeechInALongGapArrivesLateAndWhatWasMissedPlaysInOrder(t *testing.T) {
	t.Parallel()
	s, link, ann, desk := farMember(t, nil, dropsSoon)
	bob := s.Open("unit-2", rig.Options{})
	bob.Sees("Nobody is talking")
	mend := link.Cut()
	ann.Sees("No connection to the server.")
	sayWithNoLink(ann, 1300, 500*ms)
	ann.Click("Cancel: Waiting")
	for i, hz := range []int{500, 600} {
		release := desk.Hold("Push to talk")
		say(desk, hz, 2*time.Second)
		release()
		rig.Until(t, "the burst is logged", func() bool { return len(bursts(t, s)) > i })
	}
	desk.Until(`document.querySelector('[data-part=log]').innerText.includes('unit-1 lost contact and dropped out')`)

	spoken := time.Now()
	release := ann.Hold("Push to talk")
	say(ann, 700, 2*time.Second)
	ann.Sees("Recording to send later")
	ann.Screenshot("app-keeping")
	release()
	ann.Sees("Waiting to be sent")
	ann.Screenshot("app-waiting")
	ann.Until(`rig.tones.includes($1) && !rig.tones.includes($2)`, keptToneHz, permitToneHz)
	rig.Until(t, "the speech is old", func() bool { return time.Since(spoken) > 10*time.Second })
	mend()

	ann.Sees("Delivered late")
	desk.Sees("Delayed: unit-1 talked for")
	desk.Until(`rig.tones.includes($1)`, delayedToneHz)
	ann.Sees("You missed 2 bursts of speech in fleet")
	ann.Screenshot("app-missed")
	desk.Screenshot("console-delayed")
	delayed := bursts(t, s)[0]
	if delayed.Time.Sub(spoken).Abs() > 2*time.Second || delayed.Received.Sub(spoken) < 10*time.Second || len(bursts(t, s)) != 3 {
		t.Errorf("of speech at %v, the log has %+v", spoken, bursts(t, s))
	}
	isWhole(t, s, delayed.ID, 700, 2*time.Second)

	rig.NeverHeard(t, 500, ann)
	ann.Click("Play all")
	rig.Hears(t, 500, 100*ms, ann)
	release = desk.Hold("Push to talk")
	say(desk, 1500, 3*time.Second)
	rig.Hears(t, 1500, time.Second, ann)
	rig.NeverHeard(t, 600, ann) // it has paused for the live speech
	release()
	rig.Hears(t, 600, 100*ms, ann)
	if first := ann.Heard(500); first < 1500*ms {
		t.Errorf("the second burst began after %v of the first", first)
	}
	ann.Until(`!rig.text().includes('not heard live')`)

	rig.NeverHeard(t, 700, desk)
	desk.Click("Play: Delayed")
	rig.Hears(t, 700, 1700*ms, desk)
	rig.NeverHeard(t, 1300, desk)
	if bob.Count("received", "unheard") > 0 {
		t.Error("another unit was told of speech that only dispatchers hear")
	}
}

// keepHints is a script that counts the talk buttons in sight that say that a press will be kept, and look it.
const keepHints = `[document, ...[...document.querySelectorAll('*')].flatMap((e) => e.shadowRoot ?? [])]
	.flatMap((root) => [...root.querySelectorAll('[data-part=talk]')])
	.filter((e) => e.checkVisibility() && getComputedStyle(e, '::after').content.includes('kept') && getComputedStyle(e).borderStyle === 'dashed').length`

const keptWarning = "If you talk, your speech is kept and sent later."

func TestATalkButtonSaysBeforehandThatAPressWillBeKept(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{Script: breakable}), callFleet(s)
	desk.Resize(1280, 800, "light")
	ann.Sees("Nobody is talking")
	ann.Until(keepHints + ` === 0`)
	const sizes = `[...document.querySelectorAll('.talk')].map((e) => [e.offsetWidth, e.offsetHeight]).join(' ')`
	before := desk.Eval(sizes)
	s.Kill()
	ann.Sees(keptWarning)
	ann.Until(keepHints + ` === 1`)
	inspect(t, ann, "app-will-keep", phone, darkPhone)
	desk.Sees(keptWarning)
	desk.Until(keepHints + ` === 2`) // the tile's, and the selected call's
	inspect(t, desk, "console-will-keep", screen{1280, 800, "light"})
	if after := desk.Eval(sizes); after != before {
		t.Errorf("the console's talk buttons went from %s to %s", before, after)
	}

	// With no microphone nothing would be kept, and nothing would go out live.
	ann.Eval(`breakPhone()`)
	ann.Until(keepHints+` === 0 && !document.body.textContent.includes($1)`, keptWarning)
	ann.Until(`getComputedStyle(document.querySelector('.talk')).backgroundColor === 'rgba(0, 0, 0, 0)'`)
}

func TestWaitingSpeechOutlastsItsPageAndTheServer(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{Script: voice}), callFleet(s)
	ann.Sees("Nobody is talking")
	s.Kill()
	ann.Sees("No connection to the server.")
	sayWithNoLink(ann, 700, time.Second)
	ann.Until(savedTakes + `.then((count) => count === 1)`)
	ann.Go("about:blank")

	s.Restart()
	ann.Go(s.URL)
	ann.Sees("Delivered late")
	desk.Sees("Delayed: unit-1 talked for")
	isWhole(t, s, bursts(t, s)[0].ID, 700, time.Second)
	ann.Until(savedTakes + `.then((count) => count === 0)`)
}

func TestSigningOutDeletesWaitingSpeech(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann := s.Open("unit-1", rig.Options{Script: voice})
	callFleet(s)
	ann.Sees("Nobody is talking")
	signOut := ann.Eval(`new URL('sign-out', location).href`).(string)
	s.Kill()
	ann.Sees("No connection to the server.")
	sayWithNoLink(ann, 700, 500*ms)
	ann.Until(savedTakes + `.then((count) => count === 1)`)
	ann.Go("about:blank")

	s.Restart()
	ann.Go(signOut)
	ann.Click("Sign out")
	ann.Sees("User name")
	ann.Until(savedTakes + `.then((count) => count === 0)`)
	if all := bursts(t, s); len(all) > 0 {
		t.Errorf("the log has %+v", all)
	}
}

func TestSpeechOfAnUnrecordedGroupArrivesLateAndIsOnNoDisk(t *testing.T) {
	t.Parallel()
	s, link, ann, desk := farMember(t, func(s *rig.Server) { s.Run("group", "set", "fleet", "-record=false") })
	mend := link.Cut()
	ann.Sees("No connection to the server.")
	sayWithNoLink(ann, 700, time.Second)
	ann.Sees("Keep this page open.")
	release := desk.Hold("Push to talk")
	say(desk, 500, time.Second)
	release()
	ann.Until(savedTakes + `.then((count) => count === 0)`)
	ann.Eval(`{
		const send = fetch;
		window.fetch = (url, options) => (options.body && (window.uploaded = [...options.body]), send(url, options));
	}`)
	mend()

	ann.Click("Play: 1 burst not heard live")
	rig.Hears(t, 500, 800*ms, ann)
	desk.Until(`Boolean(rig.control('Play: Delayed'))`)
	before := desk.Heard(700)
	desk.Click("Play: Delayed")
	rig.Hears(t, 700, before+800*ms, desk)

	var packetEnd []byte // of the upload's last Opus packet
	for _, b := range ann.Eval(`uploaded.slice(-24)`).([]any) {
		packetEnd = append(packetEnd, byte(b.(float64)))
	}
	err := filepath.WalkDir(s.Data, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(path)
		if bytes.Contains(data, packetEnd) || strings.Contains(path, "spool") {
			t.Errorf("%s has speech in it", path)
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
	for _, e := range bursts(t, s) {
		if e.Recorded {
			t.Errorf("%+v is recorded", e)
		}
	}
}

func TestAComponentOnAnotherSiteKeepsSpeechAndPlaysWhatCameLate(t *testing.T) {
	t.Parallel()
	v := newVendor(t)
	v.mint = `api tokens --json '{"user": "unit-1", "groups": ["fleet"]}'`
	v.Edit(func(*store.Edit) error { return nil }) // which waits until the server knows the new key's origin
	ann := rig.NewBrowser(t, rig.Options{Script: voice})
	v.show(ann, v.site.URL, strings.Replace(v.html[0], `incident="2026-0412"`, `group="fleet"`, 1))
	ann.Sees("Online")
	desk := v.Open("dispatch-1", rig.Options{Script: voice})
	desk.Click("Call group fleet")
	ann.Sees("Nobody is talking")
	v.Kill()
	ann.Sees("No connection to the server.")
	desk.Sees("No connection to the server.")
	ann.Sees(keptWarning)
	ann.Until(keepHints + ` === 1`)
	ann.Screenshot("component-will-keep")
	sayWithNoLink(ann, 1300, 500*ms)
	ann.Click("Cancel: Waiting")
	sayWithNoLink(ann, 700, time.Second)
	sayWithNoLink(desk, 500, time.Second)
	ann.Screenshot("component-waiting")

	v.Restart()
	ann.Sees("Delivered late")
	ann.Sees("Delayed: dispatch-1")
	ann.Screenshot("component-delayed")
	for hz, listener := range map[int]*rig.Browser{700: desk, 500: ann} {
		// Fresh speech may have started by itself, and the button says Stop until it is over.
		listener.Click("Play: Delayed")
		rig.Hears(t, hz, 800*ms, listener)
	}
	if all := bursts(t, v.Server); len(all) != 2 {
		t.Errorf("the log has %+v", all)
	}
}

// Not parallel: Firefox needs much of the machine to play in real time.
func TestFirefoxKeepsSpeechAndPlaysWhatCameLate(t *testing.T) {
	s := rig.Demo(t, "-media=:0") // Firefox sends nothing to loopback
	fox, desk := s.Firefox("unit-1", annHz), callFleet(s)
	fox.Sees("Nobody is talking")
	s.Kill()
	fox.Sees("No connection to the server.")
	desk.Sees("No connection to the server.")
	release := desk.Hold("Push to talk")
	desk.Sees("Recording to send later")
	fox.Space("keyDown")
	fox.Sees("Recording to send later")
	fox.Eval(`new Promise((resolve) => setTimeout(resolve, 2000))`)
	fox.Space("keyUp")
	release()
	fox.Sees("Waiting to be sent")

	s.Restart()
	fox.Sees("Delivered late")
	fox.Sees("Delayed: dispatch-1")
	for _, e := range bursts(t, s) {
		if e.Who != "unit-1" {
			continue
		}
		length := e.Ended.Sub(e.Time)
		if length < 2*time.Second {
			t.Errorf("Firefox's speech lasts %v", length)
		}
		isWhole(t, s, e.ID, annHz, length)
	}
	desk.Click("Play: Delayed")
	rig.Hears(t, annHz, 1500*ms, desk)
	// Fresh speech may have started by itself, and the button says Stop until it is over.
	rig.Until(t, "Play is clicked", func() bool {
		return fox.Eval(`{
			const play = document.querySelector('[aria-label^="Play: Delayed"]');
			play?.click();
			play !== null;
		}`) == true
	})
	rig.Hears(t, deskHz, 1500*ms, fox)
	if fox.Eval(`performance.getEntriesByType('resource').map(({name}) => name.match(/format=(.*)/)?.[1]).findLast(Boolean)`) != "opus" {
		t.Error("Firefox has not played the small file")
	}
}
