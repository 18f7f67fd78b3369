package e2e

import (
	"math"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// sayAt talks a tone that is so many decibels below the usual one.
func sayAt(t *testing.T, radio rig.Radio, hz int, below float64, d time.Duration) {
	t.Helper()
	pcm := tone.Sine(float64(hz), handset.Rate, d)
	for i, sample := range pcm {
		pcm[i] = int16(float64(sample) * math.Pow(10, -below/20))
	}
	if err := radio.Talk(rig.Context(t), pcm); err != nil {
		t.Error(err)
	}
}

// apart returns by how many decibels one tone came out of a page louder than another.
func apart(b *rig.Browser, loud, quiet int) float64 {
	return 20 * math.Log10(b.Eval(`rig.usual($1) / rig.usual($2)`, loud, quiet).(float64))
}

// Not parallel: it limits how much of a replay may play before a press stops it.
func TestALoudspeakerLeaksNothingIntoTheKeyedGroup(t *testing.T) {
	const secretHz, controlHz = 800, 1200
	s, sound := rig.Demo(t), rig.NewSound(t)
	room := sound.PlugLoudspeaker("room")
	sound.PlugMicrophoneNear("gooseneck", "room.monitor")
	s.Run("group", "remove", "fleet", "unit-3")
	unit7, unit3 := s.Handset(handset.Config{User: "unit-7"}), s.Handset(handset.Config{User: "unit-3"})
	desk := s.Open("dispatch-1", rig.Options{Sound: sound})
	desk.Click("Call group secure")
	desk.Click("Call group fleet")
	fleet, secure := rig.Answered(t, unit7), rig.Answered(t, unit3)
	roster(desk, "dispatch-1 (you): Connected", "unit-7: Connected")

	release := desk.Hold("Push to talk: fleet")
	desk.Sees("You are talking")
	secure.Say(secretHz, 1500*ms)
	desk.Sees("You talked over unit-3 in secure")
	release()
	desk.Sees("Nobody is talking")
	rig.NeverHeard(t, secretHz, fleet, room)

	// A replay stands still under the key, and goes on afterwards.
	desk.Click("Replay unit-3")
	rig.Hears(t, secretHz, 50*ms, room)
	release = desk.Hold("Push to talk: fleet")
	desk.Sees("You are talking")
	secure.Say(radioHz, 1500*ms)
	release()
	rig.Hears(t, secretHz, 1200*ms, room)
	if leaked := fleet.Heard(secretHz); leaked > 400*ms { // what had left the loudspeaker already
		t.Errorf("%v of the replay went out to the fleet", leaked)
	}

	// With the setting off the room does leak, so the checks above could fail.
	desk.Click("Settings")
	desk.Click("Silence other calls while I talk")
	desk.Click("Done")
	release = desk.Hold("Push to talk: fleet")
	secure.Say(controlHz, 1500*ms)
	rig.Hears(t, controlHz, enough, fleet)
	release()

	desk.Click("Settings")
	desk.Click("Cancel echo")
	desk.Click("Done")
	desk.Hold("Push to talk: fleet")
	desk.Until(`rig.connections.at(-1).getSenders()[0].track?.getSettings().echoCancellation === true`)
}

func TestKeyingNeverHidesAnEmergency(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Run("group", "remove", "fleet", "unit-1")
	unit7, ann := s.Handset(handset.Config{User: "unit-7"}), s.Open("unit-1", rig.Options{Hz: annHz})
	desk := s.Open("dispatch-1", rig.Options{Hz: deskHz})
	desk.Click("Call group secure")
	ann.Sees("Nobody is talking")
	desk.Click("Call group fleet")
	radio := rig.Answered(t, unit7)
	desk.Hold("Push to talk: fleet")
	rig.Hears(t, deskHz, enough, radio)

	raiseEmergency(ann)
	rig.Hears(t, annHz, enough, desk)
	desk.Until(`rig.tones.includes($1) && rig.count('sent', 'release') === 0`, alarmHz)
}

func TestTalkersAreBroughtToOneLoudness(t *testing.T) {
	t.Parallel()
	const loudHz, quietHz = 600, 1000
	s := rig.Demo(t)
	unit7, unit8 := s.Handset(handset.Config{User: "unit-7"}), s.Handset(handset.Config{User: "unit-8"})
	desk := callFleet(s)
	loud, quiet := rig.Answered(t, unit7), rig.Answered(t, unit8)
	sayAt(t, loud, loudHz, 0, 2*time.Second)
	desk.Sees("unit-7 talked")
	sayAt(t, quiet, quietHz, 33, 3*time.Second)
	rig.Hears(t, quietHz, time.Second, desk)
	difference := apart(desk, loudHz, quietHz)
	if t.Logf("talkers 33 dB apart are played %.1f dB apart", difference); math.Abs(difference) > 8 {
		t.Error("that is too much")
	}
}

func TestTheAppLowersTheLessImportantOfTwoCalls(t *testing.T) {
	t.Parallel()
	const aloneHz, chatHz, dispatchHz = 800, 600, 1000
	s := rig.Demo(t)
	ann := s.Open("unit-1", rig.Options{})
	ann.Click("yard")
	ann.Click("Join group")
	ann.Sees("Nobody is talking")
	yard := rig.Dial(t, s.Handset(handset.Config{User: "unit-7"}), "yard")
	yard.Say(aloneHz, 2*time.Second)
	rig.Hears(t, aloneHz, enough, ann)
	desk := s.Open("dispatch-1", rig.Options{Hz: dispatchHz})
	desk.Click("Call group secure")
	desk.Hold("Push to talk")
	rig.Hears(t, dispatchHz, enough, ann)

	yard.Say(chatHz, time.Second)
	rig.Hears(t, chatHz, enough, ann)
	difference := apart(ann, aloneHz, chatHz)
	if t.Logf("the chat group plays %.1f dB lower while the dispatcher talks", difference); difference < 8 {
		t.Error("that is too little")
	}
}
