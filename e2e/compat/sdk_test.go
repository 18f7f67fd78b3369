package compat

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/compat/internal/release"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// vendor is a CAD system that bundles a release's SDK, and talks to today's server.
type vendor struct {
	server *rig.Server
	site   *httptest.Server
	cad    visitor
}

func newVendor(t *testing.T, snapshot release.Snapshot) *vendor {
	routes := http.NewServeMux()
	v := &vendor{server: rig.Demo(t), site: httptest.NewServer(routes)}
	t.Cleanup(v.site.Close)
	v.cad = visit(t, v.server, run(t, rig.Binary(), "key", "add", "cad", "-origins", v.site.URL, "-data", v.server.Data))
	token := v.cad.ok("POST /api/v1/tokens", `{"user": "dispatch-1"}`)
	routes.Handle("/bundle/", http.StripPrefix("/bundle/", http.FileServer(http.Dir(filepath.Join(snapshot.Unzip(t, "source.zip"), "web/sdk")))))
	routes.HandleFunc("/token", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, token) })
	routes.HandleFunc("/{$}", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "<!doctype html><title>CAD</title>", r.FormValue("page"))
	})
	rig.Until(t, "the server approves the vendor's origin", func() bool {
		response, err := http.Get(v.server.URL + "embed")
		must(t, err)
		defer response.Body.Close()
		return strings.Contains(response.Header.Get("Content-Security-Policy"), v.site.URL)
	})
	return v
}

func (v *vendor) show(b *rig.Browser, page string) {
	b.Go(v.site.URL + "/?page=" + url.QueryEscape(page))
}

// surface lists what a page can name in the SDK at $1, and types do not show.
const surface = `Promise.all([import($1 + 'talkburst.js'), import($1 + 'elements.js')]).then((modules) => {
	const names = modules.flatMap(Object.keys).map((name) => 'the export ' + name);
	// The parts of a list's rows are made with the component, but kept out of it until there is a row.
	const create = document.createElement.bind(document);
	let made;
	document.createElement = (tag) => made[made.push(create(tag)) - 1];
	for (const tag of ['talkburst-ptt', 'talkburst-dispatch']) {
		made = [];
		const {shadowRoot, constructor} = create(tag);
		const inside = [...made, ...shadowRoot.querySelectorAll('*')];
		const style = shadowRoot.adoptedStyleSheets.flatMap((sheet) => [...sheet.cssRules]).map((rule) => rule.cssText).join();
		names.push(...[
			...constructor.observedAttributes.map((name) => 'the attribute ' + name),
			...inside.flatMap((e) => [...e.part]).filter(Boolean).map((name) => 'the part ' + name),
			...inside.map((e) => e.dataset.part).filter(Boolean).map((name) => 'the data-part ' + name),
			...style.match(/--talkburst-[a-z-]+/g).map((name) => 'the variable ' + name),
		].map((name) => name + ' of ' + tag));
	}
	return Object.fromEntries(names.map((name) => [name, 'there']));
})`

func TestComponentsKeepTheirReleasedAttributesPartsAndVariables(t *testing.T) {
	release.Each(t, snapshots, func(t *testing.T, snapshot release.Snapshot) {
		v, b := newVendor(t, snapshot), rig.NewBrowser(t, rig.Options{})
		v.show(b, "<p>")
		released := b.Eval(surface, "/bundle/").(map[string]any)
		if released["the part expel of talkburst-dispatch"] == nil {
			t.Fatalf("the script misses parts: %v", released)
		}
		v.show(b, "<p>")
		for _, lost := range missing("SDK", released, b.Eval(surface, v.server.URL+"sdk/")) {
			t.Error(lost)
		}
	})
}

// vendorPage takes the SDK's folder and the server. It notes the events that it gets.
const vendorPage = `<script>
	window.events = new Set();
	for (const type of ['state', 'call', 'roster', 'emergencies', 'text', 'ended', 'problem']) addEventListener('talkburst-' + type, () => events.add(type));
</script>
<script type="module" src="%selements.js"></script>
<talkburst-dispatch incident="F-1" token-url="/token" server="%s"></talkburst-dispatch>`

func TestReleasedSDKHoldsACallWithTodaysServer(t *testing.T) {
	release.Each(t, snapshots, func(t *testing.T, snapshot release.Snapshot) {
		v := newVendor(t, snapshot)
		v.holdCall(t, "/bundle/")
	})
}

// A vendor that loads the SDK from the server gets today's, with the page that it wrote for a release.
func TestReleasedPageHoldsACallWithTodaysSDK(t *testing.T) {
	v := newVendor(t, release.All(t, snapshots)[0])
	v.holdCall(t, v.server.URL+"sdk/")
}

func (v *vendor) holdCall(t *testing.T, sdk string) {
	const deskHz, unitHz = 500, 700
	unit := v.server.Open("unit-1", rig.Options{Hz: unitHz})
	v.cad.ok("POST /api/v1/incidents", `{"id": "F-1", "units": ["dispatch-1", "unit-1"]}`)
	desk := rig.NewBrowser(t, rig.Options{Hz: deskHz})
	v.show(desk, fmt.Sprintf(vendorPage, sdk, v.server.URL))
	desk.Sees("unit-1")
	desk.Until(`!document.querySelector('talkburst-dispatch').radio.microphone.fault`) // a press is refused until it is open
	desk.Until(`performance.getEntriesByType('resource').filter(({name}) => name.endsWith('.js')).every(({name}) => name.includes($1))`, sdk)

	talk := func(talker, listener *rig.Browser, hz int, deskState string) {
		talker.Sees("Nobody is talking")
		letGo := talker.Hold("Push to talk")
		rig.Hears(t, hz, 300*time.Millisecond, listener)
		// Sound alone would not show that the page understood the floor's messages, as it sends from the press.
		desk.Until(`document.querySelector('talkburst-dispatch').getAttribute('state') === $1`, deskState)
		letGo()
	}
	talk(desk, unit, deskHz, "talking")
	talk(unit, desk, unitHz, "listening")

	v.cad.ok("POST /api/v1/messages", `{"to": "F-1", "text": "Stand down"}`)
	desk.Until(`events.has('text')`)
	v.cad.ok("DELETE /api/v1/incidents/F-1", "")
	desk.Sees("The incident was closed.")
	desk.Until(`[...events].sort().join() === 'call,emergencies,ended,problem,roster,state,text'`)
}
