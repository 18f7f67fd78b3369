package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

const mockPedals = `
const pedal = Object.assign(new EventTarget(), {vendorId: 1, productId: 2, productName: 'Mock pedal', opened: false, open: async () => void (pedal.opened = true)});
const hid = Object.assign(new EventTarget(), {getDevices: async () => [pedal], requestDevice: async () => [pedal]});
Object.defineProperty(navigator, 'hid', {value: hid});
window.tread = (down) => pedal.dispatchEvent(Object.assign(new Event('inputreport'), {reportId: 0, data: new DataView(Uint8Array.of(0, down ? 2 : 0).buffer)}));
window.unplug = () => hid.dispatchEvent(Object.assign(new Event('disconnect'), {device: pedal}));
window.pad = {id: 'Mock headset', buttons: [{pressed: false}, {pressed: false}], polls: 0};
navigator.getGamepads = () => (pad.polls++, [null, pad]);`

func TestPedalIsLearntAndWorksWithoutFocus(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := s.Open("dispatch-1", rig.Options{Hz: deskHz, Script: mockPedals})
	desk.Click("Call group fleet")
	radio := rig.Answered(t, unit7)
	desk.Click("Settings")
	desk.Click("Learn USB pedal")
	desk.Until(`pedal.opened`)
	desk.Eval(`tread(true); tread(false)`)
	desk.Sees("Mock pedal")
	desk.Reload()
	desk.Sees("Nobody is talking")

	talks := func() { t.Helper(); rig.Hears(t, deskHz, radio.Heard(deskHz)+enough, radio) }
	stops := func() { t.Helper(); desk.Sees("Nobody is talking"); desk.Until(`!rig.microphoneIsSent()`) }
	desk.Key("keyDown", "Space", nil)
	desk.Eval(`tread(true); document.hasFocus = () => false; dispatchEvent(new Event('blur'))`)
	talks()
	talks()
	desk.Eval(`tread(false)`) // the blur has let go of the key
	stops()
	if presses := desk.Count("sent", "press"); presses != 1 {
		t.Errorf("a key and a pedal together made %d presses", presses)
	}
	desk.Eval(`tread(true)`)
	talks()
	desk.Eval(`unplug()`)
	stops()

	desk.Click("Settings")
	desk.Click("Learn gamepad button")
	desk.Eval(`pad.buttons[1].pressed = true; pad.polls = 0`)
	desk.Until(`pad.polls > 0`)
	desk.Eval(`pad.buttons[1].pressed = false`)
	desk.Sees("Mock headset")
	desk.Click("Done")
	desk.Eval(`pad.buttons[1].pressed = true`)
	talks()
	desk.Eval(`pad.buttons[1].pressed = false`)
	stops()
}

func TestDevicePickerAndMicrophoneTest(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	desk.Click("Settings")
	desk.Until(`rig.control('Microphone').length > 1 && document.querySelector('dialog meter').value > 0.5`)
	microphone, output := desk.Eval(`rig.control('Microphone')[1].value`).(string), desk.Eval(`rig.control('Selected group plays on')[1].value`).(string)
	desk.Click("Test microphone")
	rig.Hears(t, deskHz, enough, desk)
	rig.NeverHeard(t, deskHz, radio)

	desk.Set("Microphone", microphone)
	desk.Set("Selected group plays on", output)
	desk.Until(`rig.elements[0].sinkId === $1`, output)
	desk.Click("Done")
	release := desk.Hold("Push to talk")
	desk.Until(`rig.connections.at(-1).getSenders()[0].track?.getSettings().deviceId === $1`, microphone)
	rig.Hears(t, deskHz, enough, radio)
	release()
	desk.Sees("Nobody is talking")
	radio.Say(radioHz, 600*ms)
	rig.Hears(t, radioHz, enough, desk)
}

// tabTo presses Tab until the control has the focus.
func tabTo(t *testing.T, b *rig.Browser, name string) {
	t.Helper()
	rig.Until(t, "Tab reaches "+name, func() bool {
		b.Press("Tab")
		return b.Eval(`document.activeElement === rig.control($1)`, name) == true
	})
}

func TestACallIsRunByKeyboardAlone(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{Hz: annHz}), s.Open("dispatch-1", rig.Options{Hz: deskHz})
	hidden := s.Handset(handset.Config{User: "unit-8", Anonymous: true})
	desk.Press("?")
	desk.Sees("Hold to talk to the selected group")
	desk.Press("Escape")
	desk.Press("1")
	desk.Press("c")
	desk.Sees("You are the dispatcher")
	radio := rig.Answered(t, hidden)
	ann.Sees("Nobody is talking")
	for _, c := range []struct {
		talker, listener *rig.Browser
		hz               int
	}{{desk, ann, deskHz}, {ann, desk, annHz}} {
		c.talker.Key("keyDown", "Space", nil)
		rig.Hears(t, c.hz, enough, c.listener)
		c.talker.Key("keyUp", "Space", nil)
	}
	desk.Sees("unit-1 talked")
	before := desk.Heard(annHz)
	desk.Press("r")
	rig.Hears(t, annHz, before+250*ms, desk)

	desk.Press("X")
	tabTo(t, desk, "Expel anonymous")
	desk.Press("Enter")
	radio.Ended("expelled")
	tabTo(t, desk, "Expel participant unit-1")
	desk.Press("Enter")
	ann.Sees("You were removed from the call.")
	desk.Press("R")
	tabTo(t, desk, "Release all")
	desk.Press("Enter")
	s.Await("talkburst_sessions", 0)

	tabTo(t, ann, "Emergency")
	ann.Key("keyDown", "Enter", nil)
	desk.Sees("unit-1 in fleet")
	ann.Key("keyUp", "Enter", nil)
	desk.Press("e")
	ann.Sees("Emergency acknowledged by dispatch-1.")
}

func TestLiveUpdatesLeaveFocusTextScrollAndAHeldButtonAlone(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	desk.Resize(1366, 500, "dark")
	radio := rig.Answered(t, unit7)
	desk.Type("Message to the group", "half a sent")
	desk.Until(`window.list = document.querySelector('.units .scroll'); list.scrollTop = 40; list.scrollTop === 40`)
	rig.Answered(t, s.Handset(handset.Config{User: "unit-3"}))
	radio.Say(radioHz, 200*ms)
	desk.Sees("unit-7 talked")
	desk.Until(`document.activeElement.value === 'half a sent' && list.scrollTop === 40`)

	desk.Click("yard")
	desk.Until(`rig.control('Message to the group').value === ''`)
	desk.Click("fleet")
	desk.Until(`rig.control('Message to the group').value === 'half a sent'`)

	release := desk.Hold("Push to talk: fleet")
	rig.Dial(t, s.Handset(handset.Config{User: "unit-4"}), "dispatch-1")
	desk.Sees("Call from unit-4")
	rig.Hears(t, deskHz, radio.Heard(deskHz)+2*enough, radio)
	if releases := desk.Count("sent", "release"); releases > 0 {
		t.Error("an update let go of the button")
	}
	release()
}

func TestAHundredCollisionsEachHaveOneWinnerAndEndIdle(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, bob := s.Open("unit-1", rig.Options{}), s.Open("unit-2", rig.Options{})
	dispatcher := s.Handset(handset.Config{User: "dispatch-1", Dispatcher: true})
	rig.Dial(t, dispatcher, "fleet")
	const state = `document.querySelector('[data-part=talk]').dataset.state`
	for round := range 100 {
		for _, b := range []*rig.Browser{ann, bob} {
			b.Until(state + ` === 'idle' && !rig.microphoneIsSent()`)
		}
		at := time.Now().Add(15 * ms).UnixMilli()
		for _, b := range []*rig.Browser{ann, bob} {
			b.Eval(`void setTimeout(() => document.body.dispatchEvent(new KeyboardEvent('keydown', {code: 'Space', bubbles: true})), $1 - Date.now())`, at)
		}
		rig.Until(t, "one talks and the other waits", func() bool {
			states := fmt.Sprint(ann.Eval(state), " ", bob.Eval(state))
			if states == "talking talking" {
				t.Fatalf("in round %d both have the floor", round)
			}
			return states == "talking queued" || states == "queued talking"
		})
		for _, b := range []*rig.Browser{ann, bob} {
			b.Eval([]string{`document.body.dispatchEvent(new KeyboardEvent('keyup', {code: 'Space', bubbles: true}))`, `dispatchEvent(new Event('blur'))`}[round%2])
		}
	}
	ann.Sees("Nobody is talking")
	bob.Sees("Nobody is talking")
}
