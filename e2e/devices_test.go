package e2e

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// The pitches by which the page's own tones are known.
const permitHz, denyHz, textHz, warningHz, alarmHz = 1800, 320, 1175, 740, 1450

// sounded returns how many notes of a pitch the page has played.
func sounded(b *rig.Browser, hz int) int {
	return int(b.Eval(`rig.tones.filter((hz) => hz === $1).length`, hz).(float64))
}

// warns waits for a warning in the banner of problems.
func warns(b *rig.Browser, text string) {
	b.Until(`document.querySelector('[data-part=problems]').innerText.includes($1)`, text)
}

func warnsOfNothing(b *rig.Browser) {
	b.Until(`document.querySelector('[data-part=problems]').innerText.trim() === ''`)
}

// rosterFaults waits until the console's roster shows these faults for unit-1.
func rosterFaults(desk *rig.Browser, faults string) {
	desk.Until(`[...document.querySelectorAll('[aria-label=Roster] li')].some((row) =>
		row.querySelector('[data-part=name]').textContent === 'unit-1' && row.querySelector('[data-part=faults]').innerText === $1)`, faults)
}

// choose picks a device in the console's settings.
func choose(desk *rig.Browser, setting, device string) {
	const option = `[...rig.control($1)].find((option) => option.text === $2)`
	desk.Click("Settings")
	desk.Until(`Boolean(`+option+`)`, setting, device)
	desk.Set(setting, desk.Eval(option+`.value`, setting, device).(string))
	desk.Click("Done")
}

func TestAMutedMicrophoneGetsNoPermitAndALastingWarning(t *testing.T) {
	t.Parallel()
	s, sound := rig.Demo(t), rig.NewSound(t)
	sound.PlugLoudspeaker("phone")
	sound.PlugMicrophone("headset", annHz)
	sound.Control("set-source-mute", "headset", "1")
	ann, desk := s.Open("unit-1", rig.Options{Sound: sound}), callFleet(s)
	isRefused := func() {
		t.Helper()
		warns(ann, "Your microphone is muted")
		rosterFaults(desk, "Microphone muted")
		unitIs(desk, "Microphone muted")
		permits, presses := sounded(ann, permitHz), ann.Count("sent", "press")
		for range 2 {
			denials := sounded(ann, denyHz)
			release := ann.Hold("Push to talk")
			rig.Until(t, "the press is refused", func() bool { return sounded(ann, denyHz) > denials })
			release()
			ann.Sees("Nobody heard you. The warning says why.")
			warns(ann, "Your microphone is muted")
		}
		if sounded(ann, permitHz) > permits || ann.Count("sent", "press") > presses {
			t.Error("a muted microphone asked for the floor, or got the permit tone")
		}
	}
	isRefused()
	desk.Screenshot("console-unit-muted")

	sound.Control("set-source-mute", "headset", "0")
	warnsOfNothing(ann)
	rosterFaults(desk, "")
	release := ann.Hold("Push to talk")
	rig.Hears(t, annHz, enough, desk)
	sound.Control("set-source-mute", "headset", "1")
	desk.Sees("Nobody is talking") // although the button is still down
	release()
	isRefused()
}

func TestDigitalSilenceIsToldToTheTalkerAndTheDispatcher(t *testing.T) {
	t.Parallel()
	s, sound := rig.Demo(t), rig.NewSound(t)
	sound.PlugLoudspeaker("phone")
	// The system knows nothing of a switch in the headset's cord.
	sound.PlugMicrophone("cord", annHz)
	sound.PlugMicrophoneNear("headset", "cord")
	sound.Control("set-default-source", "headset")
	sound.Control("set-source-mute", "cord", "1")
	ann, desk := s.Open("unit-1", rig.Options{Sound: sound}), callFleet(s)

	release := ann.Hold("Push to talk")
	warns(ann, "Your microphone sends only silence")
	rosterFaults(desk, "Microphone silent")
	release()
	ann.Sees("Nobody is talking")

	permits := sounded(ann, permitHz)
	release = ann.Hold("Push to talk")
	ann.Sees("You are talking, but your microphone is silent")
	if sounded(ann, permitHz) > permits {
		t.Error("a microphone that is known to be silent got the permit tone")
	}
	sound.Control("set-source-mute", "cord", "0")
	rig.Hears(t, annHz, enough, desk)
	warnsOfNothing(ann)
	rosterFaults(desk, "")
	if sounded(ann, permitHz) == permits {
		t.Error("the talker was not told that they are heard again")
	}
	release()
}

// Not parallel: PulseAudio drops sound on a busy machine, and it listens for a short one.
func TestAHeadsetIsUsedAgainOnceItIsPluggedBackIn(t *testing.T) {
	const laptopHz = 1300
	s, sound := rig.Demo(t), rig.NewSound(t)
	laptop := sound.PlugLoudspeaker("laptop")
	sound.PlugMicrophone("built-in", laptopHz)
	plugHeadset := func() rig.Loudspeaker {
		sound.PlugMicrophone("boom", deskHz)
		return sound.PlugLoudspeaker("headset")
	}
	headset, unit7 := plugHeadset(), s.Handset(handset.Config{User: "unit-7"})
	desk := s.Open("dispatch-1", rig.Options{Sound: sound})
	choose(desk, "Microphone", "boom")
	choose(desk, "Selected group plays on", "headset")
	desk.Click("Call group fleet")
	radio := rig.Answered(t, unit7)
	uses := func(microphone string, hz int, ear rig.Loudspeaker) {
		t.Helper()
		desk.Click("Settings")
		desk.Sees("In use: " + microphone)
		desk.Click("Done")
		talk(t, desk, hz, radio)
		before := ear.Heard(radioHz)
		radio.Say(radioHz, time.Second)
		rig.Hears(t, radioHz, before+enough, ear)
	}
	uses("boom", deskHz, headset)

	sound.Unplug("boom")
	sound.Unplug("headset")
	warns(desk, "The chosen microphone is not there")
	warns(desk, "The chosen loudspeaker or headset is not there")
	desk.Screenshot("console-headset-unplugged")
	uses("Default", laptopHz, laptop)

	headset = plugHeadset()
	warnsOfNothing(desk)
	uses("boom", deskHz, headset)
}

// callWithOneHeadset starts a call in which unit-1 has only the devices "headset" and "boom", and has been heard.
func callWithOneHeadset(t *testing.T) (sound *rig.Sound, ann, desk *rig.Browser) {
	t.Helper()
	s, sound := rig.Demo(t), rig.NewSound(t)
	sound.PlugLoudspeaker("headset")
	sound.PlugMicrophone("boom", annHz)
	ann, desk = s.Open("unit-1", rig.Options{Sound: sound}), callFleet(s)
	talk(t, ann, annHz, desk)
	return sound, ann, desk
}

// Not parallel: PulseAudio drops sound on a busy machine, and it listens for a short one.
func TestLosingTheOnlyDevicesIsShownAndTheirReturnMendsIt(t *testing.T) {
	sound, ann, desk := callWithOneHeadset(t)

	sound.Unplug("headset")
	sound.Unplug("boom")
	warns(ann, "No loudspeaker or headset was found")
	warns(ann, "No working microphone was found")
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Cannot hear")

	headset := sound.PlugLoudspeaker("headset")
	sound.PlugMicrophone("boom", annHz)
	warnsOfNothing(ann)
	talk(t, desk, deskHz, headset)
	rig.Until(t, "the headset is quiet", headset.Quiet)
	talk(t, ann, annHz, desk)
	rig.Hears(t, permitHz, 20*ms, headset)
}

func TestAMicrophoneIsStillKnownToBeLiveAfterTheOutputWasAway(t *testing.T) {
	t.Parallel()
	sound, ann, desk := callWithOneHeadset(t)
	sound.Unplug("headset")
	warns(ann, "No loudspeaker or headset was found")
	ann.Do("HeapProfiler.collectGarbage", rig.Params{}) // as the browser would in a longer wait
	sound.PlugLoudspeaker("headset")
	warnsOfNothing(ann)

	before := desk.Heard(annHz)
	ann.Hold("Push to talk")
	rig.Hears(t, annHz, before+3*time.Second, desk) // twice as long as it takes to judge silence
	warnsOfNothing(ann)
}

// Not parallel: PulseAudio drops sound on a busy machine, and it listens for a short one.
func TestEverySoundPlaysOnTheChosenDevice(t *testing.T) {
	s, sound := rig.Demo(t), rig.NewSound(t)
	monitor, headset := sound.PlugLoudspeaker("monitor"), sound.PlugLoudspeaker("headset")
	sound.PlugMicrophone("boom", deskHz)
	ann, desk := s.Open("unit-1", rig.Options{Hz: annHz}), s.Open("dispatch-1", rig.Options{Sound: sound})
	choose(desk, "Selected group plays on", "headset")
	choose(desk, "Other groups play on", "headset")
	desk.Click("Call group fleet")

	talk(t, ann, annHz, headset)
	desk.Sees("unit-1 talked")
	rig.Until(t, "the headset is quiet", headset.Quiet)
	talk(t, desk, deskHz, ann)
	rig.Hears(t, permitHz, 20*ms, headset)
	desk.Sees("dispatch-1 talked")
	desk.Click("Replay dispatch-1")
	rig.Hears(t, deskHz, enough, headset)
	raiseEmergency(ann)
	rig.Hears(t, alarmHz, enough, headset)
	for _, hz := range []int{annHz, deskHz, permitHz, alarmHz} {
		rig.NeverHeard(t, hz, monitor)
	}
}

// Not parallel: PulseAudio drops sound on a busy machine, and it listens for a short one.
func TestTwoGroupsPlayOnTwoDevicesAndStayThereWhenOneCallEnds(t *testing.T) {
	s, sound := rig.Demo(t), rig.NewSound(t)
	monitor, headset, room := sound.PlugLoudspeaker("monitor"), sound.PlugLoudspeaker("headset"), sound.PlugLoudspeaker("room")
	sound.PlugMicrophone("boom", deskHz)
	desk, fleet, secure := twoCallsOn(t, s, rig.Options{Sound: sound})
	choose(desk, "Selected group plays on", "headset")
	choose(desk, "Other groups play on", "room")
	playsOn := func(radio rig.Radio, hz int, device, other rig.Loudspeaker) {
		t.Helper()
		radio.Say(hz, time.Second)
		rig.Hears(t, hz, enough, device)
		rig.NeverHeard(t, hz, other, monitor)
	}
	playsOn(secure, 600, headset, room)
	playsOn(fleet, 800, room, headset)
	desk.Click("Release all")
	desk.Click("Release all")
	secure.Ended("released")
	desk.Click("fleet")
	playsOn(fleet, 1000, headset, room)
}

// The browser's grant of a wake lock is scripted here, as WebKit's source describes it.
const wakeLockNeedsAGesture = `
navigator.wakeLock.request = async () => {
	if (!window.event?.isTrusted || window.event.type === 'visibilitychange') throw new DOMException('no gesture', 'NotAllowedError');
	return window.lock = {release() {}};
};`

func TestARefusedWakeLockIsShownAndAskedForAgainOnATap(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{Script: wakeLockNeedsAGesture}), callFleet(s)
	for range 2 {
		warns(ann, "The screen may turn off")
		rosterFaults(desk, "Screen may sleep")
		ann.Touch("fleet")("touchEnd")
		warnsOfNothing(ann)
		rosterFaults(desk, "")
		ann.Eval(`lock.onrelease()`) // as on a low battery
	}
}
