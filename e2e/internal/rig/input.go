package rig

import (
	"encoding/base64"
	"os"
	"path/filepath"
	"unicode"
)

// find waits for a control whose accessible name starts with name, and returns its middle.
func (b *Browser) find(name string) Params {
	b.t.Helper()
	b.Until(`{
		const control = document.readyState === 'complete' && rig.control($1);
		rig.found = control;
		if (control) {
			control.scrollIntoView({block: 'nearest', inline: 'nearest'});
			const box = control.getBoundingClientRect();
			rig.middle = {x: box.x + box.width / 2, y: box.y + box.height / 2};
		}
		Boolean(control);
	}`, name)
	return b.Eval(`rig.middle`).(map[string]any)
}

func (b *Browser) mouse(action string, at Params, buttons int) {
	b.t.Helper()
	event := Params{"type": action, "x": at["x"], "y": at["y"], "button": "left", "buttons": buttons, "clickCount": 1}
	b.Do("Input.dispatchMouseEvent", event)
}

// aim runs a gesture on a control, and again if the control has moved away meanwhile.
func (b *Browser) aim(name string, gesture func(at Params)) {
	b.t.Helper()
	for range 5 {
		at := b.find(name)
		b.Eval(`rig.aim = rig.found; rig.missed = false`)
		gesture(at)
		// It fails if the gesture has led to another page.
		if missed, _ := b.evaluate(`rig.aim = null; rig.missed`); missed != true {
			return
		}
	}
	b.t.Fatalf("%q does not stand still", name)
}

// Hold puts the mouse down on a control, and returns what lets it go.
func (b *Browser) Hold(name string) (release func()) {
	b.t.Helper()
	b.aim(name, func(at Params) { release = b.HoldAt(at) })
	return release
}

// HoldAt is Hold for a point: x and y.
func (b *Browser) HoldAt(at Params) (release func()) {
	b.t.Helper()
	b.mouse("mousePressed", at, 1)
	return func() { b.mouse("mouseReleased", at, 0) }
}

// Click clicks a control. If that leads to another page, it waits for that one.
func (b *Browser) Click(name string) {
	b.t.Helper()
	const leadsAway = `a[href]:not([download], [target]:not([target=_self])), form[method=post] button:not([type=button])`
	var leads any
	b.aim(name, func(at Params) {
		leads = b.Eval(`rig.leaving = rig.aim?.matches($1)`, leadsAway) // the next page will not have it set
		b.HoldAt(at)()
	})
	if leads == true {
		b.Until(`!rig.leaving && document.readyState === 'complete'`)
	}
}

// Touch puts a finger on a control, and returns what lifts it: with "touchEnd" or "touchCancel".
func (b *Browser) Touch(name string) (lift func(how string)) {
	b.t.Helper()
	b.Do("Input.dispatchTouchEvent", Params{"type": "touchStart", "touchPoints": []Params{b.find(name)}})
	return func(how string) { b.Do("Input.dispatchTouchEvent", Params{"type": how, "touchPoints": []Params{}}) }
}

// Type puts text into a field, in place of what it holds.
func (b *Browser) Type(name, text string) {
	b.t.Helper()
	b.Click(name)
	b.Eval(`rig.control($1).select()`, name)
	b.Do("Input.insertText", Params{"text": text})
}

// Key sends "keyDown" or "keyUp" for a key, named as in KeyboardEvent.code. extra adds to the event.
func (b *Browser) Key(action, code string, extra Params) {
	b.t.Helper()
	event := Params{"type": action, "code": code, "key": code}
	switch code {
	case "Space":
		event["key"] = " "
		event["text"] = " "
		event["windowsVirtualKeyCode"] = 32
	case "Enter":
		event["text"] = "\r"
		event["windowsVirtualKeyCode"] = 13
	case "Tab":
		event["windowsVirtualKeyCode"] = 9
	case "Escape":
		event["windowsVirtualKeyCode"] = 27
	}
	for name, value := range extra {
		event[name] = value
	}
	b.Do("Input.dispatchKeyEvent", event)
}

// Press types a key, named as in KeyboardEvent.key. A capital is typed with Shift.
func (b *Browser) Press(key string) {
	b.t.Helper()
	extra := Params{}
	if len(key) == 1 && unicode.IsUpper(rune(key[0])) {
		const shift = 8
		extra["modifiers"] = shift
	}
	b.Key("keyDown", key, extra)
	b.Key("keyUp", key, extra)
}

// Set gives a value to a control that takes no typing, such as a list or a slider.
func (b *Browser) Set(name, value string) {
	b.t.Helper()
	b.find(name)
	b.Until(`{
		const control = rig.control($1);
		control.value = $2;
		for (const type of ['input', 'change']) control.dispatchEvent(new Event(type, {bubbles: true}));
		control.value === $2;
	}`, name, value)
}

// Download returns the file that a link leads to.
func (b *Browser) Download(name string) []byte {
	b.t.Helper()
	b.find(name)
	encoded := b.Eval(`fetch(rig.control($1).href)
		.then((response) => response.bytes())
		.then((bytes) => btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join('')))`, name)
	file, err := base64.StdEncoding.DecodeString(encoded.(string))
	if err != nil {
		b.t.Fatal(err)
	}
	return file
}

// Resize gives the page a screen of that size, and "dark" or "light" colours.
func (b *Browser) Resize(width, height int, scheme string) {
	b.t.Helper()
	b.Do("Emulation.setDeviceMetricsOverride", Params{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600})
	b.Do("Emulation.setEmulatedMedia", Params{"features": []Params{{"name": "prefers-color-scheme", "value": scheme}}})
}

// Picture returns what the page looks like, as PNG.
func (b *Browser) Picture() []byte {
	b.t.Helper()
	png, err := base64.StdEncoding.DecodeString(b.Do("Page.captureScreenshot", Params{})["data"].(string))
	if err != nil {
		b.t.Fatal(err)
	}
	return png
}

// Screenshot saves a picture of the page in the folder that E2E_SCREENSHOTS names, if it names one.
func (b *Browser) Screenshot(name string) {
	b.t.Helper()
	if dir := os.Getenv("E2E_SCREENSHOTS"); dir != "" {
		if err := os.WriteFile(filepath.Join(dir, name+".png"), b.Picture(), 0o644); err != nil {
			b.t.Fatal(err)
		}
	}
}
