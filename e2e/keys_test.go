package e2e

import (
	"strings"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func TestAKeyNeverSticks(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	s.Await("talkburst_participants", 2)
	space := func() { desk.Key("keyDown", "Space", nil) }
	mouse := func() { desk.Hold("Push to talk") }
	var lift func(string)
	touch := func() { lift = desk.Touch("Push to talk") }
	const hide = `Object.defineProperty(document, 'visibilityState', {value: 'hidden', configurable: true}); document.dispatchEvent(new Event('visibilitychange')); delete document.visibilityState`
	for _, c := range []struct {
		name       string
		down, then func()
	}{
		{"key up", space, func() { desk.Key("keyUp", "Space", nil) }},
		{"key up with Shift", space, func() { desk.Key("keyUp", "Space", rig.Params{"modifiers": 8}) }},
		{"Ctrl goes down", space, func() { desk.Key("keyDown", "ControlLeft", rig.Params{"modifiers": 2}) }},
		{"window loses focus", space, func() { desk.Eval(`dispatchEvent(new Event('blur'))`) }},
		{"page is hidden", space, func() { desk.Eval(hide) }},
		{"text box gets focus", space, func() { desk.Eval(`rig.control('Search units').focus()`) }},
		{"mouse up elsewhere", mouse, func() {
			desk.Do("Input.dispatchMouseEvent", rig.Params{"type": "mouseReleased", "x": 3, "y": 3, "button": "left"})
		}},
		{"touch ends", touch, func() { lift("touchEnd") }},
		{"touch is cancelled", touch, func() { lift("touchCancel") }},
		{"microphone is unplugged", mouse, func() {
			desk.Eval(`rig.connections.at(-1).getSenders()[0].track.dispatchEvent(new Event('ended'))`)
		}},
	} {
		t.Log(c.name)
		c.down()
		roster(desk, "dispatch-1 (you): Talking", "unit-7: Connected")
		c.then()
		roster(desk, "dispatch-1 (you): Connected", "unit-7: Connected")
		desk.Until(`!rig.microphoneIsSent()`)
	}
	if revoked := desk.Count("received", "revoke"); revoked > 0 {
		t.Errorf("%d presses were ended by the server's timers, not by the page", revoked)
	}
}

func TestOverlappingInputsMakeOneBurstAndAQuickPressIsNotIgnored(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	s.Await("talkburst_participants", 2)

	desk.Key("keyDown", "Space", nil)
	release := desk.Hold("Push to talk")
	desk.Key("keyDown", "Space", rig.Params{"autoRepeat": true})
	desk.Key("keyUp", "Space", nil)
	rig.Hears(t, deskHz, radio.Heard(deskHz)+2*enough, radio)
	release()
	desk.Key("keyDown", "Space", rig.Params{"autoRepeat": true})
	desk.Sees("Nobody is talking")
	if presses, releases := desk.Count("sent", "press"), desk.Count("sent", "release"); presses != 1 || releases != 1 {
		t.Errorf("%d presses and %d releases were sent", presses, releases)
	}

	for _, gap := range []int{20, 200, 700} {
		desk.Key("keyDown", "Space", nil)
		desk.Sees("You are talking")
		desk.Eval(`new Promise((done) => {
			const key = (type) => document.body.dispatchEvent(new KeyboardEvent(type, {code: 'Space', bubbles: true}));
			key('keyup');
			setTimeout(() => done(key('keydown')), $1);
		})`, gap)
		desk.Sees("You are talking")
		rig.Hears(t, deskHz, radio.Heard(deskHz)+2*enough, radio)
		desk.Key("keyUp", "Space", nil)
	}
}

func TestTalkLimitCutsTheMicrophoneAndRetryAfterIsSaid(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t, "-talk-limit=1s", "-retry-after=1m")
	ann := s.Open("unit-1", rig.Options{})
	callFleet(s)
	release := ann.Hold("Push to talk")
	ann.Sees("You reached the talk time limit.")
	ann.Until(`!rig.microphoneIsSent()`)
	release()
	ann.Click("Push to talk")
	ann.Sees("Wait a few seconds before you talk again.")
}

func TestEachObstacleSaysWhatToDo(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t, "-http="+rig.OrdinaryAddress+":0")
	local := rig.Demo(t)

	insecure := s.Open("unit-1", rig.Options{})
	insecure.Sees("Open this address with https://")
	insecure.Kill()

	// With no microphone open, the autoplay rule blocks sound until a gesture.
	refused := local.Open("unit-1", rig.Options{Flags: map[string]any{"use-fake-ui-for-media-stream": "deny"}})
	refused.Sees("The microphone is blocked. Allow it")
	refused.Sees("Click or tap anywhere on this page")
	desk := callFleet(local)
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Cannot hear")
	refused.Resize(390, 844, "light")
	refused.Screenshot("app-blocked")

	refused.Click("Push to talk")
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected")
	talk(t, desk, deskHz, refused)
	if text := refused.Eval(`document.body.innerText`).(string); strings.Contains(text, "Sound is blocked") || refused.Count("sent", "press") > 0 {
		t.Errorf("the page asked for the floor with no microphone, or says:\n%s", text)
	}
}

func TestMalformedWebSocketMessagesAreRefusedAndTheCallGoesOn(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	junk := []string{"", "{", "[]", `{"type":"nonsense"}`, `{"type":"press","session":7}`, `{"type":"expel","users":"all"}`}
	desk.Eval(`$1.forEach((text) => rig.socket.send(text))`, junk)
	desk.Until(`rig.received.filter((m) => JSON.parse(m).error?.code === 'bad-request').length === $1`, len(junk))
	talk(t, desk, deskHz, radio)
	desk.Until(`rig.connections.length === 1`)
}
