package e2e

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// hebrewName is "ambulance B north". Without isolation its Latin letter swaps the words on either side.
const hebrewName = "אמבולנס B צפון"

// readsFromTheRight checks every place where the page draws hebrewName.
func readsFromTheRight(t *testing.T, b *rig.Browser, page string, atLeast int) {
	t.Helper()
	const findDrawn = `
		const nodesOf = (node) => [node, ...[...node.childNodes, ...node.shadowRoot?.childNodes ?? []].flatMap(nodesOf)];
		const drawn = nodesOf(document.body).filter((node) => node.data?.includes($1) && node.parentElement.checkVisibility());`
	b.Sees(hebrewName)
	b.Until(`{`+findDrawn+` drawn.length >= $2; }`, hebrewName, atLeast)
	b.Screenshot("names-" + page)
	faults := b.Eval(`{`+findDrawn+`
		const inOrder = (node) => {
			const boxes = $1.split(' ').map((word) => {
				const [range, at] = [new Range(), node.data.indexOf(word, node.data.indexOf($1))];
				range.setStart(node, at);
				range.setEnd(node, at + word.length);
				return range.getBoundingClientRect();
			});
			return boxes.every((box, i) => i === 0 || box.left < boxes[i - 1].left || box.top >= boxes[i - 1].bottom - 5);
		};
		const fields = [...document.querySelectorAll('input')].filter((field) => field.value === $1 && !field.matches(':dir(rtl)'));
		[...drawn.filter((node) => !inOrder(node)).map((node) => node.parentElement), ...fields].map((e) => e.outerHTML).join('\n');
	}`, hebrewName)
	if faults != "" {
		t.Errorf("%s draws the name out of order:\n%s", page, faults)
	}
}

func TestRightToLeftNamesKeepTheirOrderOnEveryPage(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Run("user", "set", "unit-1", "-name", hebrewName)
	s.Run("user", "set", "unit-2", "-name", hebrewName)
	ann, desk := s.Open("unit-1", rig.Options{Hz: annHz}), callFleet(s)
	s.Run("group", "set", "fleet", "-name", hebrewName)
	talk(t, ann, annHz, desk)
	desk.Type("Message to the group", hebrewName)
	desk.Press("Enter")
	ann.Sees("wrote")
	desk.Sees("wrote")
	desk.Type("Message to the group", hebrewName)
	readsFromTheRight(t, desk, "console", 8)
	readsFromTheRight(t, ann, "app", 4)
	ann.Click("Private call")
	ann.Until(`Boolean(document.querySelector('dialog:modal'))`)
	readsFromTheRight(t, ann, "app-people", 5)

	desk.Eval(`import('/sdk/elements.js').then(() => {
		const component = document.createElement('talkburst-dispatch');
		document.body.prepend(component);
		const row = component.shadowRoot.querySelector('[part=head]');
		row.append(...['title', 'user', 'name'].map((part) => Object.assign(document.createElement('span'), {part, textContent: $1})));
	})`, hebrewName)
	readsFromTheRight(t, desk, "component", 11)

	ann.Go(s.Link("admin"))
	for _, page := range []string{"admin", "admin/groups", "admin/users/unit-1"} {
		ann.Go(s.URL + page)
		readsFromTheRight(t, ann, "admin", 1)
	}
	ann.Click("Import")
	ann.Eval(`{
		const chosen = new DataTransfer();
		chosen.items.add(new File(['user,name\nvan,' + $1 + '\nunit-3,' + $1], 'fleet.csv'));
		rig.control('File').files = chosen.files;
	}`, hebrewName)
	ann.Click("Preview")
	readsFromTheRight(t, ann, "import", 2)
}

func TestTheUnitSearchIgnoresCaseInEveryScript(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	cases := []struct{ user, name, typed string }{
		{"unit-1", "Иван Петров", "иван"},
		{"unit-2", "Özil", "o\u0308zil"},
		{"unit-3", "Οδυσσέας", "ΟΔΥΣ"},
		{"unit-4", "Hauptstraße", "STRASSE"},
		{"unit-5", "İzmir Işık", "izmir ışık"},
		{"unit-6", "ＶＡＮ７", "van7"},
	}
	for _, c := range cases {
		s.Run("user", "set", c.user, "-name", c.name)
	}
	desk := s.Open("dispatch-1", rig.Options{})
	desk.Sees(cases[len(cases)-1].name)
	for _, c := range cases {
		desk.Type("Search units", c.typed)
		if found := desk.Eval(`[...document.querySelectorAll('[data-part=contacts] [data-part=name]')].map((e) => e.textContent).join()`); found != c.name {
			t.Errorf("%q finds %q, want %q", c.typed, found, c.name)
		}
	}
}

func TestShortcutsWorkOnEveryLayoutAndLeaveTypingAlone(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	s.Await("talkburst_participants", 2)
	const shift = 8
	press := func(code, key string, modifiers int) {
		for _, action := range []string{"keyDown", "keyUp"} {
			desk.Key(action, code, rig.Params{"key": key, "modifiers": modifiers})
		}
	}
	selected := func(what string, want float64) {
		t.Helper()
		if got := desk.Eval(`[...document.querySelectorAll('.tile .select')].findIndex((e) => e.ariaPressed === 'true') + 1`); got != want {
			t.Errorf("after %s, tile %v is selected, want %v", what, got, want)
		}
	}
	for _, c := range []struct {
		layout, code, key string
		modifiers         int
		tile              float64
	}{
		{"AZERTY", "Digit2", "é", 0, 2},
		{"AZERTY with Shift", "Digit3", "3", shift, 3},
		{"Czech", "Digit1", "+", 0, 1},
		{"Russian", "KeyJ", "о", 0, 2},
		{"Greek", "KeyJ", "ξ", 0, 3},
		{"Hebrew", "KeyK", "ל", 0, 2},
		{"Dvorak", "KeyC", "j", 0, 3},
		{"Dvorak", "KeyV", "k", 0, 2},
		{"a Latin layout", "KeyJ", "ğ", 0, 2},
		{"Persian", "Digit1", "۱", 0, 1},
	} {
		press(c.code, c.key, c.modifiers)
		selected(c.key+" on "+c.layout, c.tile)
	}
	press("Minus", ")", 0)
	desk.Until(`rig.control('Volume of fleet').value === '90'`)

	desk.Click("Multi: mark fleet")
	press("KeyV", "ğ", 0)
	if desk.Count("sent", "press") > 0 {
		t.Error("a key that is not V talked")
	}
	for code, key := range map[string]string{"Period": "v", "KeyV": "м"} {
		desk.Key("keyDown", code, rig.Params{"key": key})
		desk.Sees("You are talking")
		desk.Key("keyUp", code, rig.Params{"key": key})
		desk.Sees("Nobody is talking")
	}

	desk.Eval(`document.body.addEventListener('keydown', (event) => event.preventDefault(), {once: true})`)
	press("KeyJ", "j", 0)
	selected("a key that something else took", 1)

	desk.Click("Message to the group")
	desk.Do("Input.imeSetComposition", rig.Params{"text": "に", "selectionStart": 1, "selectionEnd": 1})
	press("Escape", "Escape", 0)
	if desk.Eval(`document.activeElement.name`) != "text" {
		t.Error("the Esc that cancels a composition left the box, so that the next letters are commands")
	}
}
