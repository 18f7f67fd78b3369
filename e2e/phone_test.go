package e2e

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

const mockPhone = `
window.buzzes = [];
navigator.vibrate = (pattern) => buzzes.push(pattern.join());
window.locks = 0;
navigator.wakeLock.request = async () => (locks++, {release: () => locks--});`

// unitIs waits for the console's unit list to say something of unit-1.
func unitIs(desk *rig.Browser, text string) {
	desk.Until(`rig.control('unit-1').closest('li').innerText.includes($1)`, text)
}

func TestAppInstallsVibratesStaysAwakeAndSharesPositionOnlyIfAsked(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann := s.Open("unit-1", rig.Options{Hz: annHz, Script: mockPhone, NewProcess: true}) // an incognito page cannot be installed
	locate(ann)
	desk := callFleet(s)
	if faults := ann.Do("Page.getInstallabilityErrors", nil)["installabilityErrors"].([]any); len(faults) > 0 {
		t.Error("the app cannot be installed:", faults)
	}
	talk(t, ann, annHz, desk)
	ann.Until(`buzzes.includes('40') && locks === 1`)
	ann.Sees("Good link")
	if ann.Count("sent", "position") > 0 {
		t.Error("the position was sent unasked")
	}

	ann.Click("Settings")
	ann.Click("Keep the screen on")
	ann.Until(`locks === 0`)
	ann.Click("Share my position")
	unitIs(desk, "54.50000, 3.25000")
	ann.Click("Share my position")
	desk.Until(`!document.body.innerText.includes('54.50000')`)
}

func TestLockedPhoneIsUnreachableAndRecoversFromInterruptions(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann := s.Open("unit-1", rig.Options{Hz: annHz})
	desk := callFleet(s)
	unitIs(desk, "Online")
	wake := ann.Sleep()
	unitIs(desk, "Unreachable")
	wake()
	unitIs(desk, "Online")
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected")

	// As after a telephone call or a voice assistant: the sound is paused, and the microphone gone.
	release := ann.Hold("Push to talk")
	ann.Until(`rig.microphoneIsSent()`)
	ann.Eval(`{
		const {track} = rig.connections.at(-1).getSenders()[0];
		track.stop();
		track.dispatchEvent(new Event('ended'));
	}`)
	release()
	ann.Until(`!rig.microphoneIsSent() && !document.querySelector('.problems').innerText`)
	talk(t, ann, annHz, desk)
	ann.Eval(`rig.elements.forEach((audio) => audio.pause())`)
	ann.Sees("Click or tap anywhere")
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Cannot hear")
	ann.Click("fleet")
	talk(t, desk, deskHz, ann)
}

func TestBlackHoleMidBurstFreesTheFloorAndResumesUnkeyed(t *testing.T) {
	t.Parallel()
	link, s := rig.NewLink(t), rig.Demo(t, rig.Reachable(t)...)
	ann := s.Open("unit-1", rig.Options{Hz: annHz, Behind: link})
	desk := rig.Dial(t, s.Handset(handset.Config{User: "dispatch-1", Dispatcher: true}), "fleet")
	release := ann.Hold("Push to talk")
	rig.Hears(t, annHz, enough, desk)
	mend := link.Cut()
	ann.Sees("No connection to the server.")
	ann.Until(`!rig.microphoneIsSent() && rig.tones.includes(260)`)
	mend()
	ann.Sees("Nobody is talking") // although the button is still down
	release()
	desk.Say(deskHz, 600*ms)
	rig.Hears(t, deskHz, enough, ann)
	talk(t, ann, annHz, desk)
}
