package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// peek lets a test see into an iframe of another origin.
const peek = `
if (parent === window) addEventListener('message', ({data}) => data.peek && (window.peek = data.peek));
else setInterval(() => parent.postMessage({peek: {text: rig.text(), heard: rig.heard, talk: rig.control('Push to talk')?.getBoundingClientRect().toJSON()}}, '*'), 50);
window.microphones = 0;
const openMicrophone = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
navigator.mediaDevices.getUserMedia = (wanted) => (microphones++, openMicrophone(wanted));`

type frame struct{ *rig.Browser }

func (f frame) Sees(text string) { f.Until(`window.peek?.text.includes($1) ?? false`, text) }

func (f frame) Heard(hz int) time.Duration {
	return time.Duration(f.Eval(`peek.heard['left ' + $1] ?? 0`, hz).(float64)) * ms
}

func (f frame) hold() (release func()) {
	f.Until(`Boolean(peek.talk)`)
	return f.HoldAt(f.Eval(`{
		const box = document.querySelector('iframe').getBoundingClientRect();
		({x: box.x + peek.talk.x + 20, y: box.y + peek.talk.y + 20});
	}`).(map[string]any))
}

func (f frame) talk(t *testing.T, hz int, listener rig.Listener) {
	t.Helper()
	f.Sees("Nobody is talking")
	before := listener.Heard(hz)
	release := f.hold()
	rig.Hears(t, hz, before+enough, listener)
	release()
}

func TestExampleCADRunsAnIncidentFromOpeningToTimeline(t *testing.T) {
	t.Parallel()
	cad := rig.Start(t, exec.Command(rig.Program("example-cad"), "-http=127.0.0.1:0", "-talkburst=127.0.0.1:0"))
	rig.Until(t, "the example runs", func() bool { return strings.Contains(cad.Output(), "  CAD ") })
	open := func(name string, options rig.Options) *rig.Browser {
		b := rig.NewBrowser(t, options)
		b.Go(regexp.MustCompile(`  ` + name + ` +(\S+)`).FindStringSubmatch(cad.Output())[1])
		return b
	}
	ann, bob, desk := open("unit-1", rig.Options{Hz: annHz}), open("unit-2", rig.Options{Hz: bobHz}), open("CAD", rig.Options{Hz: deskHz, Script: peek})
	bob.Sees("Online")
	bob.Click("Join anonymously")
	bob.Until(`rig.sent.some((m) => JSON.parse(m).anonymous)`)
	desk.Click("Open incident")
	desk.Sees("Anonymous-1")
	ann.Sees("3 participants")
	talk(t, desk, deskHz, ann, bob)
	talk(t, bob, bobHz, desk, ann)
	desk.Until(`rig.connections.length === 1 && microphones === 1 && document.cookie === '' && !rig.socket.url.includes('?')`)
	desk.Until(`getComputedStyle(rig.control('Push to talk')).backgroundColor === 'rgb(75, 58, 140)'`)
	inspect(t, desk, "cad", phone, laptop)

	desk.Click("Expel anonymous")
	desk.Sees("This will remove 1 participant: Anonymous-1.")
	desk.Screenshot("cad-confirm")
	desk.Click("Expel anonymous")
	bob.Sees("You were removed from the call.")

	desk.Click("Use the iframe")
	desk.Until(`rig.socket.readyState === WebSocket.CLOSED`)
	inside := frame{desk}
	inside.Sees("unit-1")
	inside.talk(t, deskHz, ann)
	talk(t, ann, annHz, inside)
	desk.Screenshot("cad-iframe")

	desk.Click("Close incident")
	ann.Sees("The incident was closed.")
	inside.Sees("The incident was closed.")
	desk.Until(`document.querySelectorAll('#timeline button').length === 4`)
	if text := desk.Eval(`rig.text()`).(string); strings.Contains(text, "unit-2") || !strings.Contains(text, "Anonymous-1 talked") {
		t.Errorf("the page says:\n%s", text)
	}
	desk.Eval(`{
		const context = new AudioContext();
		context.createMediaElementSource(player).connect(context.destination);
		context.resume();
	}`)
	replay(t, desk, "Play", deskHz)
}

func TestSDKPacksWithTypes(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	root, _ := filepath.Abs("..")
	program := `import {Talkburst, type Call} from 'talkburst';
import {TalkburstPtt} from 'talkburst/elements';
const radio = new Talkburst({server: 'https://radio.example', token: async () => 'token'});
const call: Call = await radio.call({group: 'fleet'});
call.press();
new TalkburstPtt().token = () => 'token';
// @ts-expect-error a token comes from a function
new Talkburst({token: 7});`
	if err := os.WriteFile(filepath.Join(dir, "use.mts"), []byte(program), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("sh", "-ec", `npm pack --offline --cache cache "$0/web/sdk"
		mkdir -p node_modules/talkburst
		tar -xf talkburst-*.tgz -C node_modules/talkburst --strip-components=1
		for file in "$0"/web/sdk/*.js; do test -f "node_modules/talkburst/${file##*/}"; done
		"$0/node_modules/.bin/tsc" --noEmit --strict --module nodenext --target es2023 use.mts`, root)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}
