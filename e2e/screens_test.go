package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

var smallScreens = []screen{{240, 320, "light"}, {320, 454, "light"}, {390, 844, "light"}, {844, 340, "dark"}}

// inSight checks that every element of these parts can be seen in full, without scrolling.
func inSight(t *testing.T, b *rig.Browser, when string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		fault := b.Eval(`{
			const shown = [...document.querySelectorAll('[data-part="' + $1 + '"]')];
			const seen = (e) => e.getClientRects().length > 0 && [...e.getClientRects()].every(({left, top, width, height}) =>
				[[width / 2, 2], [width / 2, height - 2], [2, height / 2], [width - 2, height / 2]].every(([x, y]) => e.contains(document.elementFromPoint(left + x, top + y))));
			shown.length === 0 ? 'there is none' : shown.filter((e) => !seen(e)).map((e) => e.textContent || 'it is empty').join(' | ');
		}`, part)
		if fault != "" {
			t.Errorf("%s, the part %q is not whole: %s", when, part, fault)
		}
	}
}

func placeOf(b *rig.Browser, part string) string {
	return b.Eval(`JSON.stringify(document.querySelector('[data-part="' + $1 + '"]').getBoundingClientRect())`, part).(string)
}

// breakable lets a test mute the microphone and take the wake lock away.
const breakable = `
const lock = {release() {}};
navigator.wakeLock.request = async () => lock;
const openMicrophone = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
navigator.mediaDevices.getUserMedia = async (wanted) => window.microphone = await openMicrophone(wanted);
window.breakPhone = () => {
	navigator.wakeLock.request = () => Promise.reject(new Error('refused'));
	lock.onrelease?.();
	const [track] = microphone.getAudioTracks();
	Object.defineProperty(track, 'muted', {value: true});
	track.dispatchEvent(new Event('mute'));
	rig.elements.forEach((audio) => audio.pause());
};`

func TestTheTalkButtonIsWholeAndStaysPutOnEveryScreen(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	long := strings.Repeat("Wolfeschlegelstein", 4)
	s.Run("user", "set", "unit-1", "-name", "Maria Fernandez-Okafor")
	s.Run("user", "set", "unit-2", "-name", long)
	s.Run("group", "set", "secure", "-name", long)
	ann, desk := s.Open("unit-1", rig.Options{Hz: annHz, Script: breakable}), callFleet(s)
	bob := s.Open("unit-2", rig.Options{})
	ann.Click("Settings")
	ann.Click("Ask before answering")
	ann.Click("Done")
	ann.Sees("Good link")
	ann.Sees("Nobody is talking")

	places := make(map[string]string)
	// look checks each screen, as it is and then with doubled text and a notch.
	look := func(state string, check func(when string, plain bool, size screen)) {
		for _, variant := range []struct {
			name        string
			font, inset int
		}{{"", 16, 0}, {"-large-text", 32, 0}, {"-notch", 16, 24}} {
			ann.Do("Page.setFontSizes", rig.Params{"fontSizes": rig.Params{"standard": variant.font}})
			ann.Do("Emulation.setSafeAreaInsetsOverride", rig.Params{"insets": rig.Params{"top": variant.inset, "bottom": variant.inset, "left": variant.inset, "right": variant.inset}})
			for _, size := range smallScreens {
				ann.Resize(size.width, size.height, size.scheme)
				ann.Until(`innerWidth === $1 && innerHeight === $2`, size.width, size.height)
				name := fmt.Sprintf("%dx%d%s", size.width, size.height, variant.name)
				when := name + "-" + state
				ann.Screenshot("app-" + when)
				inSight(t, ann, when, "talk", "emergency", "open-settings", "floor")
				place := placeOf(ann, "talk") + placeOf(ann, "emergency")
				if first, ok := places[name]; ok && place != first {
					t.Errorf("%s, the talk or emergency button moved from\n%s to\n%s", when, first, place)
				}
				places[name] = place
				if ann.Eval(`{
					const {left, right, bottom} = document.querySelector('.talk').getBoundingClientRect();
					const margins = [left, innerWidth - right, innerHeight - bottom];
					margins.every((margin) => margin >= $1 && margin < $1 + 20);
				}`, variant.inset) != true {
					t.Errorf("%s, the talk button does not fill the bottom of the safe area: %s", when, placeOf(ann, "talk"))
				}
				check(when, variant.name == "", size)
			}
		}
		ann.Do("Emulation.setSafeAreaInsetsOverride", rig.Params{"insets": rig.Params{}})
	}
	look("quiet", func(when string, plain bool, size screen) {
		if !plain {
			return
		}
		inSight(t, ann, when, "leave", "open-people", "open-recent", "scan", "anonymous")
		if size.width >= 320 && ann.Eval(`{const name = document.querySelector('[data-part=user]'); name.scrollWidth <= name.clientWidth}`) != true {
			t.Errorf("%s, the member's name is cut", when)
		}
		if size.width > size.height && ann.Eval(`{const {left, right} = rig.control('Leave call').getBoundingClientRect(); left > 150 && right < innerWidth - 150}`) != true {
			t.Errorf("%s, Leave call is under a thumb: %s", when, placeOf(ann, "leave"))
		}
	})

	locate(ann)
	raiseEmergency(ann)
	desk.Type("Message to the group", strings.Repeat("Bridge closed. Go by the ring road. ", 4))
	desk.Press("Enter")
	ann.Sees("Bridge closed.")
	bob.Click("Private call")
	bob.Click("Maria")
	bob.Click("Call")
	ann.Sees("is calling")
	ann.Resize(240, 320, "light")
	ann.Eval(`rig.control('Scan').scrollIntoView()`)
	ann.Eval(`breakPhone()`)
	ann.Until(`document.querySelectorAll('.problems p').length === 3`)
	inSight(t, ann, "after scrolling away", "cause")
	look("warnings", func(when string, plain bool, size screen) {
		if !strings.Contains(when, "240x320-notch") { // which has room for one
			inSight(t, ann, when, "cause")
		}
		if plain && size.height > 800 {
			inSight(t, ann, when, "alarm")
		}
	})

	ann.Resize(240, 320, "light")
	ann.Until(`innerWidth === 240`)
	ann.HoldAt(ann.Eval(`{
		const {x, y} = document.querySelectorAll('.problems p')[1].getBoundingClientRect();
		({x: x + 20, y: y + 10});
	}`).(map[string]any))()
	ann.Until(`[...document.querySelectorAll('.advice')].some((e) => e.textContent.includes('Unmute it') && e.getBoundingClientRect().width > 100)`)
	for _, dialog := range []string{"Settings", "Private call", "Recent"} {
		ann.Click(dialog)
		ann.Until(`Boolean(document.querySelector('dialog:modal'))`)
		ann.Screenshot("app-240x320-" + dialog)
		if ann.Eval(`{const dialog = document.querySelector('dialog:modal'); dialog.scrollWidth <= dialog.clientWidth}`) != true {
			t.Errorf("the dialog %s is too wide", dialog)
		}
		ann.Press("Escape")
	}

	desk.Resize(laptop.width, laptop.height, laptop.scheme)
	desk.Sees("Microphone muted")
	desk.Screenshot("console-faults")
	if desk.Eval(`{
		const faults = document.querySelector('.faults:not(:empty)');
		getComputedStyle(faults).color !== getComputedStyle(faults.parentElement).color && getComputedStyle(document.querySelector('.call .notice')).whiteSpace === 'pre-line';
	}`) != true {
		t.Error("a fault does not stand out, or notices run together")
	}
}

func TestAWarningMovesNoTalkButtonOfTheConsole(t *testing.T) {
	t.Parallel()
	desk := rig.Demo(t).Open("dispatch-1", rig.Options{Script: breakable})
	desk.Click("Call group fleet")
	desk.Sees("You are the dispatcher")
	desk.Until(`Boolean(window.microphone) && !document.querySelector('.problems').innerText`)
	const places = `JSON.stringify([...document.querySelectorAll('.talk')].map((e) => e.getBoundingClientRect()))`
	before := desk.Eval(places)
	desk.Eval(`breakPhone()`)
	desk.Sees("Your microphone is muted")
	if after := desk.Eval(places); after != before {
		t.Errorf("the buttons moved from\n%s to\n%s", before, after)
	}
	for _, size := range []screen{laptop, phone} {
		inspect(t, desk, "console-warning", size)
		inSight(t, desk, fmt.Sprint("on ", size), "cause")
	}
}

func TestNoRowCoversTheFocusRingOfItsList(t *testing.T) {
	t.Parallel()
	desk := rig.Demo(t).Open("dispatch-1", rig.Options{})
	desk.Click("Call group fleet")
	desk.Sees("You are in the call")
	desk.Press("Tab")
	for _, list := range []string{".activity .scroll", ".call .scroll"} {
		if desk.Eval(`{
			const list = document.querySelector($1);
			list.focus();
			const {outlineStyle, outlineOffset} = getComputedStyle(list);
			outlineStyle !== 'none' && parseFloat(outlineOffset) >= 0;
		}`, list) != true {
			t.Errorf("the ring of %s is missing, or lies under its rows", list)
		}
		desk.Screenshot("console-ring" + strings.Fields(list)[0])
	}
}

func TestAdministrationFitsLongNames(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	name, display := strings.Repeat("w", 64), strings.Repeat("W", 80)
	s.Run("user", "set", name, "-name", display)
	s.Run("group", "set", "g"+name[1:], "-name", display)
	s.Run("group", "add", "g"+name[1:], name)
	b := rig.NewBrowser(t, rig.Options{})
	b.Go(s.Link("admin"))
	for i, page := range []string{"admin", "admin/users/" + name, "admin/groups", "admin/groups/g" + name[1:], "admin/import"} {
		b.Go(s.URL + page)
		b.Eval(`document.querySelector('.table')?.scrollIntoView()`)
		inspect(t, b, fmt.Sprint("admin-long-", i), phone, laptop)
	}
}

func TestWaitingSpeechPushesNoControlOffAPhone(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann := s.Open("unit-1", rig.Options{Script: voice + breakable})
	ann.Resize(390, 800, "light")
	callFleet(s)
	ann.Sees("Nobody is talking")
	before := placeOf(ann, "talk") + placeOf(ann, "emergency")
	s.Kill()
	ann.Sees("No connection to the server.")
	for takes := 1; takes <= 6; takes++ {
		sayWithNoLink(ann, 700, 300*ms)
		ann.Until(`rig.text().split('Waiting to be sent').length - 1 === $1`, takes)
		when := fmt.Sprintf("%d-takes", takes)
		ann.Screenshot("app-" + when)
		inSight(t, ann, when, "talk", "emergency", "cause", "floor", "leave", "open-recent", "scan")
		if takes <= 2 {
			inSight(t, ann, when, "speech-text")
		}
		if after := placeOf(ann, "talk") + placeOf(ann, "emergency"); after != before {
			t.Errorf("%s, the talk or emergency button moved from\n%s to\n%s", when, before, after)
		}
	}
	ann.Until(`getComputedStyle(document.querySelector('.speech'), '::after').content.includes('in this list')`)
	inspect(t, ann, "app-many-takes", phone, smallPhone)
	ann.Eval(`[...document.querySelectorAll('[data-part=speech-dismiss]')].at(-1).focus()`)
	ann.Press("Enter")
	ann.Until(`rig.text().split('Waiting to be sent').length - 1 === 5`)
}

func TestTheConsolesSearchFieldsHaveRoomForAName(t *testing.T) {
	t.Parallel()
	desk := rig.Demo(t).Open("dispatch-1", rig.Options{})
	for _, width := range []int{1024, 1280, 1366, 1440, 1920} {
		desk.Resize(width, 800, "light")
		desk.Until(`innerWidth === $1`, width)
		desk.Screenshot(fmt.Sprint("console-search-", width))
		for _, name := range []string{"Activity of unit", "Search units"} {
			if got := desk.Eval(`rig.control($1).offsetWidth`, name).(float64); got < 110 {
				t.Errorf("on a screen of %d px, %q is %v px wide", width, name, got)
			}
		}
	}
}
