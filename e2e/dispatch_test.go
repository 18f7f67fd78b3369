package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func TestEveryoneHearsTheDispatcherWhoAloneHearsMembers(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, bob := s.Open("unit-1", rig.Options{Hz: annHz}), s.Open("unit-2", rig.Options{Hz: bobHz})
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected", "unit-2: Connected", "unit-7: Connected")

	// A handset, and a page whose SDK has been tampered with, send without the floor.
	bob.Eval(`navigator.mediaDevices.getUserMedia({audio: {noiseSuppression: false, echoCancellation: false}})
		.then((stream) => rig.connections.at(-1).getSenders()[0].replaceTrack(stream.getAudioTracks()[0]))`)
	if err := radio.Send(t.Context(), tone.Sine(1300, handset.Rate, time.Second)); err != nil {
		t.Fatal(err)
	}
	talk(t, desk, deskHz, ann, bob, radio)
	talk(t, ann, annHz, desk)
	bob.Until(`rig.received.some((m) => m.includes('"taken"') && m.includes('unit-1'))`)
	radio.Say(radioHz, 500*ms)
	rig.Hears(t, radioHz, enough, desk)
	talk(t, desk, deskHz, ann, bob, radio) // whatever leaked would have come before this

	rig.NeverHeard(t, annHz, ann, bob, radio)
	rig.NeverHeard(t, radioHz, ann, bob, radio)
	rig.NeverHeard(t, deskHz, desk)
	rig.NeverHeard(t, bobHz, desk, ann, radio)
	rig.NeverHeard(t, 1300, desk, ann, bob)
}

// scriptedVoice is a microphone that says 100 ms of 400 Hz from the instant of the press, then
// 800 Hz, and 100 ms of 1200 Hz before it lets go of the key at the instant that ends.
const scriptedVoice = `
const context = new AudioContext(), microphone = context.createMediaStreamDestination();
const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
navigator.mediaDevices.getUserMedia = async (wanted) => { window.real = await open(wanted); await context.resume(); return microphone.stream; };
const hum = new ConstantSourceNode(context, {offset: 0});
hum.connect(microphone);
hum.start();
window.speak = () => new Promise((done) => {
	const key = (type) => document.body.dispatchEvent(new KeyboardEvent(type, {code: 'Space', bubbles: true, cancelable: true}));
	const sound = context.createBuffer(1, context.sampleRate * 0.7, context.sampleRate);
	sound.getChannelData(0).forEach((_, i, all) => {
		const at = i / context.sampleRate;
		all[i] = Math.sin(2 * Math.PI * at * (at < 0.1 ? 400 : at < 0.6 ? 800 : 1200)) / 4;
	});
	const voice = new AudioBufferSourceNode(context, {buffer: sound});
	voice.connect(microphone);
	voice.onended = () => done(key('keyup'));
	key('keydown');
	voice.start();
});`

// hurried counts the time that Chromium's jitter buffer saves by playing a
// steady tone faster, about 12 ms a burst: that sound did arrive.
type hurried struct{ *rig.Browser }

func (b hurried) Heard(hz int) time.Duration {
	saved := b.Eval(`rig.connections.at(-1).getStats().then((all) => [...all.values()].reduce((sum, s) => sum + (s.removedSamplesForAcceleration ?? 0), 0) / 48)`)
	return b.Browser.Heard(hz) + time.Duration(saved.(float64))*ms
}

// Not parallel: it counts sound to 20 ms.
func TestFirstAndLast100msOfABurstArrive(t *testing.T) {
	s := rig.Demo(t)
	ann := s.Open("unit-1", rig.Options{})
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := s.Open("dispatch-1", rig.Options{Script: scriptedVoice})
	desk.Click("Call group fleet")
	radio := rig.Answered(t, unit7)
	ann.Sees("Nobody is talking")

	// Of each 100 ms, the 10 ms window at either edge holds two tones.
	for burst := range time.Duration(3) { // the first press ever, and later ones
		desk.Eval(`speak()`)
		desk.Sees("Nobody is talking")
		rig.Hears(t, 1200, (burst+1)*80*ms, radio, hurried{ann})
		rig.Hears(t, 400, (burst+1)*80*ms, radio, ann)
	}
	t.Logf("of 300 ms, the handset heard %v and %v; the browser %v and %v", radio.Heard(400), radio.Heard(1200), ann.Heard(400), ann.Heard(1200))

	say := func(hz float64, d time.Duration) []int16 { return tone.Sine(hz, handset.Rate, d) }
	if err := radio.Talk(t.Context(), slices.Concat(say(600, 100*ms), say(1000, 300*ms), say(1400, 100*ms))); err != nil {
		t.Fatal(err)
	}
	rig.Hears(t, 1400, 80*ms, desk)
	rig.Hears(t, 600, 80*ms, desk)
}

func TestSimultaneousPressQueuesOneAndTheDispatcherPreempts(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, bob := s.Open("unit-1", rig.Options{Hz: annHz}), s.Open("unit-2", rig.Options{Hz: bobHz})
	desk := callFleet(s)
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected", "unit-2: Connected")

	at := time.Now().Add(300 * ms).UnixMilli()
	for _, b := range []*rig.Browser{ann, bob} {
		b.Eval(`void setTimeout(() => document.body.dispatchEvent(new KeyboardEvent('keydown', {code: 'Space', bubbles: true})), $1 - Date.now())`, at)
	}
	rig.Until(t, "both are answered", func() bool {
		return ann.Count("received", "granted")+bob.Count("received", "granted") == 1 && ann.Count("received", "queued")+bob.Count("received", "queued") == 1
	})
	winner, loser, winnerHz, loserHz, names := ann, bob, annHz, bobHz, []string{"unit-1", "unit-2"}
	if bob.Count("received", "granted") == 1 {
		winner, loser, winnerHz, loserHz, names = bob, ann, bobHz, annHz, []string{"unit-2", "unit-1"}
	}
	winner.Sees("You are talking")
	loser.Sees("Queued: number 1. " + names[0] + " is talking")
	roster(desk, "dispatch-1 (you): Connected", names[0]+": Talking", names[1]+": Queued 1")
	rig.Hears(t, winnerHz, enough, desk)
	desk.Screenshot("console-queue")

	release := desk.Hold("Push to talk")
	winner.Sees("Someone with priority interrupted you.")
	winner.Until(`!rig.microphoneIsSent() && rig.tones.includes(320)`)
	rig.Hears(t, deskHz, enough, ann, bob)
	rig.NeverHeard(t, loserHz, desk)
	release()
	loser.Sees("You are talking")
	loser.Until(`rig.tones.includes(1800)`)
	rig.Hears(t, loserHz, enough, desk)
}

func TestExpelAnonymousRemovesOnlyThemAndNothingUnmasksThem(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, hidden := s.Open("unit-1", rig.Options{}), s.Open("unit-2", rig.Options{Hz: bobHz})
	hidden.Click("Join anonymously")
	hidden.Until(`rig.sent.some((m) => JSON.parse(m).anonymous)`)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	hidden.Sees("Others see you as Anonymous-1")
	radio, hiddenRadio := rig.Answered(t, unit7), rig.Answered(t, s.Handset(handset.Config{User: "unit-8", Anonymous: true}))
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected", "unit-7: Connected", "Anonymous-1: Connected", "Anonymous-2: Connected")
	talk(t, hidden, bobHz, desk)
	hiddenRadio.Say(radioHz, 400*ms)
	rig.Hears(t, radioHz, enough, desk)

	desk.Click("Expel anonymous")
	desk.Sees("Anonymous-1, Anonymous-2")
	desk.Screenshot("console-confirm")
	desk.Click("Cancel")
	desk.Click("Expel anonymous")
	desk.Click("Expel anonymous") // in the dialog
	hidden.Sees("You were removed from the call.")
	hiddenRadio.Ended("expelled")
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected", "unit-7: Connected")
	talk(t, desk, deskHz, ann, radio)
	rig.NeverHeard(t, deskHz, hidden)
	hidden.Click("Call the dispatcher")
	hidden.Sees("You can come back when you are invited.")

	// The console's list of the group's members is the same whoever is in the call.
	desk.Sees("Anonymous-2 talked")
	for who, received := range map[string]any{
		"the console": desk.Eval(`rig.received.filter((m) => !JSON.parse(m).contacts).join('\n')`),
		"a member":    ann.Eval(`rig.received.join('\n')`),
		"a handset":   unit7.Received(),
	} {
		if text := fmt.Sprint(received); strings.Contains(text, "unit-2") || strings.Contains(text, "unit-8") || !strings.Contains(text, "anonymous-2@anonymous.invalid") {
			t.Errorf("%s received:\n%s", who, text)
		}
	}
	if history := s.Run("history"); !strings.Contains(history, "anonymous-1, anonymous-2, dispatch-1, unit-1, unit-7") {
		t.Errorf("history:\n%s", history)
	}
	if audit := s.Run("audit"); !regexp.MustCompile(`fleet +dispatch-1 +expel +unit-2 as anonymous-1, unit-8 as anonymous-2`).MatchString(audit) {
		t.Errorf("audit log:\n%s", audit)
	}

	desk.Click("Expel participant unit-7")
	radio.Ended("expelled")
}

// Not parallel: its exact count of the server's goroutines is not steady on a busy machine.
func TestReleaseAllEndsEveryLegAndLeavesNothing(t *testing.T) {
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{}), s.Open("dispatch-1", rig.Options{Hz: deskHz})
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	round := func() {
		desk.Click("Call group fleet")
		radio := rig.Answered(t, unit7)
		talk(t, desk, deskHz, ann, radio)
		desk.Click("Release all")
		desk.Sees("The call will end for 3 participants")
		desk.Click("Release all")
		radio.Ended("released")
		ann.Sees("The call was ended for everyone.")
		roster(desk)
		s.Await("talkburst_sessions", 0)
	}
	sockets := s.UDPPorts()
	round()
	// A page keeps the audio slot that its first call added, so goroutines are counted from here.
	goroutines := s.Metric("go_goroutines")
	round()
	round()
	rig.Until(t, "ports and goroutines are back", func() bool { return s.UDPPorts() == sockets && s.Metric("go_goroutines") <= goroutines })
	if audit := s.Run("audit"); len(regexp.MustCompile(`dispatch-1 +release +released`).FindAllString(audit, -1)) != 3 {
		t.Errorf("audit log:\n%s", audit)
	}
}

func TestDemoHandsetsPlayTheDispatcherBack(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t, "-handsets=true")
	desk := callFleet(s)
	roster(desk, "dispatch-1 (you): Connected", "unit-7: Connected", "Anonymous-1: Connected")
	release := desk.Hold("Push to talk")
	desk.Until(`rig.connections.at(-1).getStats().then((all) => [...all.values()].some((s) => s.packetsSent > 30 && s.type === 'outbound-rtp'))`)
	release()
	desk.Sees("unit-7 talked")
	desk.Sees("Anonymous-1 talked")
	rig.Hears(t, deskHz, 4*enough, desk)
}

func TestSubGroupMembersCallAndChat(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, bob := s.Open("unit-1", rig.Options{Hz: annHz}), s.Open("unit-2", rig.Options{Hz: bobHz})
	ann.Click("Call the dispatcher")
	ann.Sees("No dispatcher is available.")

	desk := s.Open("dispatch-1", rig.Options{Hz: deskHz})
	desk.Click("unit-2")
	desk.Click("Call chosen units")
	roster(desk, "dispatch-1 (you): Connected", "unit-2: Connected")
	talk(t, desk, deskHz, bob)
	bob.Click("Leave call")
	desk.Sees("Everyone else has left the call.")

	ann.Click("Call the dispatcher")
	desk.Sees("Call from unit-1")
	talk(t, ann, annHz, desk)
	rig.NeverHeard(t, deskHz, ann)
	ann.Click("Leave call")
	ann.Sees("You left the call.")

	for _, b := range []*rig.Browser{ann, bob} {
		b.Click("yard")
		b.Click("Join group")
	}
	ann.Sees("2 participants")
	talk(t, bob, bobHz, ann)
}
