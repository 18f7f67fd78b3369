package e2e

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// Chromium forgets a device with no serial number when the browser is closed.
const forgetfulHID = mockPedals + `
if (JSON.stringify(localStorage).includes('Mock pedal')) hid.getDevices = async () => [];
window.plug = () => hid.dispatchEvent(Object.assign(new Event('connect'), {device: pedal}));`

func TestAMissingPedalIsShown(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	desk := s.Open("dispatch-1", rig.Options{Script: forgetfulHID})
	desk.Click("Settings")
	desk.Click("Learn USB pedal")
	desk.Until(`pedal.opened`)
	desk.Eval(`tread(true); tread(false)`)
	desk.Sees("Mock pedal")
	warnsOfNothing(desk)

	desk.Reload()
	warns(desk, "Pedal not found")
	desk.Eval(`plug()`)
	warnsOfNothing(desk)
	warnings := sounded(desk, warningHz)
	desk.Eval(`unplug()`)
	warns(desk, "Pedal not found")
	if sounded(desk, warningHz) == warnings {
		t.Error("the pedal went without a sound")
	}
}

func TestLearningAPedalEndsAndAKeyCanBeLearnt(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := s.Open("dispatch-1", rig.Options{Hz: deskHz, Script: mockPedals})
	desk.Click("Call group fleet")
	radio := rig.Answered(t, unit7)
	desk.Click("Settings")
	desk.Click("Learn USB pedal")
	desk.Sees("No press came from a pedal")

	desk.Click("Learn USB pedal")
	desk.Sees("Press the pedal or button once")
	desk.Press("F13") // a pedal that acts as a keyboard
	desk.Sees("Key F13")
	desk.Click("Done")
	desk.Type("Message to the group", "half a sent")
	desk.Key("keyDown", "F13", nil)
	rig.Hears(t, deskHz, enough, radio)
	desk.Key("keyUp", "F13", nil)
	desk.Sees("Nobody is talking")

	desk.Eval(`document.hasFocus = () => false; dispatchEvent(new Event('blur'))`)
	warns(desk, "The pedal does not work while another window is in front")
}

func TestSpaceTalksFromAnEmptyFieldOrAClosedListAndIsNeverIgnored(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := s.Open("dispatch-1", rig.Options{Hz: deskHz})
	desk.Press("Space")
	desk.Sees("You are not in a call, so nobody can hear you.")
	desk.Click("Call group fleet")
	radio := rig.Answered(t, unit7)
	talks := func() {
		t.Helper()
		desk.Key("keyDown", "Space", nil)
		desk.Key("keyDown", "Space", rig.Params{"autoRepeat": true})
		rig.Hears(t, deskHz, radio.Heard(deskHz)+enough, radio)
		desk.Key("keyUp", "Space", nil)
		desk.Until(`!rig.microphoneIsSent()`)
	}

	desk.Type("Message to the group", "Road closed")
	desk.Press("Enter")
	desk.Sees("wrote: Road closed")
	desk.Until(`document.activeElement === rig.control('Message to the group') && document.activeElement.value === ''`)
	talks()
	desk.Eval(`document.querySelector('.activity select').focus()`)
	talks()

	desk.Type("Message to the group", "Road")
	desk.Key("keyDown", "Space", nil)
	desk.Key("keyDown", "Space", rig.Params{"autoRepeat": true})
	desk.Sees("That key types while you are in a text box.")
	desk.Until(`document.activeElement.value === 'Road ' && rig.count('sent', 'press') === 2`)
}
