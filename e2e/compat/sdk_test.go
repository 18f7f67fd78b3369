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

func (v *vendor) holdCall(t *testing.T, sdk string) {
	const deskHz, unitHz = 500, 700
	unit := v.server.Open("unit-1", rig.Options{Hz: unitHz})
	v.cad.ok("POST /api/v1/incidents", `{"id": "F-1", "units": ["dispatch-1", "unit-1"]}`)
	desk := rig.NewBrowser(t, rig.Options{Hz: deskHz})
	v.show(desk, fmt.Sprintf(vendorPage, sdk, v.server.URL))
	desk.Sees("unit-1")
	desk.Until(`performance.getEntriesByType('resource').filter(({name}) => name.endsWith('.js')).every(({name}) => name.includes($1))`, sdk)

	talk := func(talker, listener *rig.Browser, hz int) {
		talker.Sees("Nobody is talking")
		letGo := talker.Hold("Push to talk")
		rig.Hears(t, hz, 300*time.Millisecond, listener)
		letGo()
	}
	talk(desk, unit, deskHz)
	talk(unit, desk, unitHz)

	v.cad.ok("POST /api/v1/messages", `{"to": "F-1", "text": "Stand down"}`)
	desk.Until(`events.has('text')`)
	v.cad.ok("DELETE /api/v1/incidents/F-1", "")
	desk.Sees("The incident was closed.")
	desk.Until(`[...events].sort().join() === 'call,emergencies,ended,problem,roster,state,text'`)
}
