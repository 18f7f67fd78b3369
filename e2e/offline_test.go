package e2e

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

const isSavedCopy = `('savedBuild' in document.documentElement.dataset)`

// prefixProxy serves a server under /radio/, and answers 502 while the server is down.
type prefixProxy struct {
	URL string
	// slow delays the start page for longer than the worker usually waits. noWorker withholds the worker's script.
	slow, noWorker atomic.Bool
}

func underPrefix(t *testing.T, s *rig.Server) *prefixProxy {
	target, err := url.Parse(s.URL)
	must(t, err)
	forward := httputil.NewSingleHostReverseProxy(target)
	forward.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	p := &prefixProxy{}
	site := httptest.NewServer(http.StripPrefix("/radio", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/service-worker.js" && p.noWorker.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		if r.URL.Path == "/" && p.slow.Load() {
			<-time.After(3 * time.Second)
		}
		forward.ServeHTTP(w, r)
	})))
	t.Cleanup(site.Close)
	p.URL = site.URL + "/radio/"
	return p
}

// openSaved signs a member in, and waits until the worker has saved the app.
func openSaved(t *testing.T, link string) *rig.Browser {
	b := rig.NewBrowser(t, rig.Options{Hz: annHz})
	b.Go(link)
	b.Sees("Online")
	b.Until(`navigator.serviceWorker.ready.then(({active}) => active.state === 'activated')`)
	return b
}

// shouting returns a build of the server whose pages say "NOBODY IS TALKING".
func shouting(t *testing.T) string {
	program, err := os.ReadFile(rig.Binary())
	must(t, err)
	path := filepath.Join(t.TempDir(), "talkburst")
	must(t, os.WriteFile(path, bytes.ReplaceAll(program, []byte("Nobody is talking"), []byte("NOBODY IS TALKING")), 0o700))
	return path
}

func TestTheAppOpensWithNoServerAndConnectsLater(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann := openSaved(t, s.Link("unit-1"))
	s.Stop()
	ann.Do("Network.clearBrowserCache", nil)
	ann.Reload()
	ann.Sees("No connection to the server. You cannot hear or be heard.")
	ann.Sees("Offline")
	ann.Until(`getComputedStyle(document.querySelector('.top')).display === 'flex' && document.images[0].naturalWidth > 0`)
	inspect(t, ann, "app-opened-offline", phone)

	s.Restart()
	ann.Sees("Online")
	desk := callFleet(s)
	ann.Sees("Nobody is talking")
	talk(t, ann, annHz, desk)
	ann.Until(isSavedCopy) // a copy that is current is not loaded again
}

const denyToneHz = 320

// storedFor is a script that gives what a tab's storage holds for raising an emergency as the user $1.
const storedFor = `[...Object.entries(localStorage), ...Object.entries(sessionStorage)].map(String).filter((item) => /known-users|emergency/.test(item) && item.includes($1)).join()`

// raiseInSavedCopy opens the app while the server is down, and raises an emergency there.
func raiseInSavedCopy(b *rig.Browser, url string) {
	b.Go(url)
	b.Sees("No connection to the server.")
	lift := b.Touch("Emergency")
	b.Sees("Emergency NOT sent yet.")
	lift("touchEnd")
}

func TestAnAppOpenedWithNoServerTakesAnEmergencyAndRefusesSpeech(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann := openSaved(t, s.Link("unit-1"))
	ann.Click("secure")
	locate(ann)
	s.Stop()
	raiseInSavedCopy(ann, s.URL)
	ann.Sees("to secure as unit-1")

	release := ann.HoldAt(ann.Eval(`{
		const {x, y} = document.querySelector('.talk[aria-disabled=true]').getBoundingClientRect();
		({x: x + 40, y: y + 40});
	}`).(map[string]any))
	ann.Sees("Nobody heard you, and nothing was kept.")
	ann.Until(`rig.tones.includes($1) && !rig.tones.includes($2)`, denyToneHz, keptToneHz)
	release()
	inspect(t, ann, "app-emergency-not-sent", phone)
	inSight(t, ann, "with no server", "alarm", "notice", "emergency", "talk")
	ann.Reload()
	ann.Sees("Emergency NOT sent yet.")

	s.Restart()
	ann.Sees("Emergency raised, under your own name.")
	desk := s.Open("dispatch-1", rig.Options{})
	desk.Until(`/unit-1.*secure/s.test(document.querySelector('.alarm')?.innerText)`)
}

func TestAnEmergencyFromASavedCopyIsNotSentAsTheNextUser(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	b := openSaved(t, s.Link("unit-1"))
	b.Go(s.Link("dispatch-1")) // which opens the console, so the app does not learn of this user
	b.Sees("Online")
	locate(b)
	s.Stop()
	raiseInSavedCopy(b, s.URL)
	s.Restart()
	b.Sees("The emergency was NOT sent. It was raised as unit-1, and you are signed in as dispatch-1.")
	b.Sees("Online")
	if n := b.Count("sent", "emergency"); n > 0 {
		t.Errorf("the page sent %d emergencies", n)
	}
}

func TestSigningOutDeletesAnUnsentEmergencyAndItsUser(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann := openSaved(t, s.Link("unit-1"))
	locate(ann)
	s.Stop()
	raiseInSavedCopy(ann, s.URL)
	ann.Until(storedFor+`.includes('alarm')`, "unit-1")
	ann.Go("about:blank")
	s.Restart()
	ann.Go(s.URL + "sign-out")
	ann.Click("Sign out")
	ann.Sees("User name")
	ann.Until(storedFor+` === ''`, "unit-1")

	// A sign-in that ends at the server has the same effect, once the page learns of it.
	ann.Go(s.Link("unit-2"))
	ann.Sees("Online")
	s.Stop()
	s.Run("user", "set", "unit-2", "-disabled")
	raiseInSavedCopy(ann, s.URL)
	s.Restart()
	ann.Sees("Emergency NOT confirmed, and this page has stopped trying.")
	ann.Until(storedFor+` === ''`, "unit-2")
}

func TestSigningOutWithNoServerIsRefusedAndKeepsThePage(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{}), s.Open("dispatch-1", rig.Options{})
	s.Stop()
	ann.Click("Settings")
	ann.Hold("Sign out")()
	ann.Sees("You are still signed in")
	desk.Click("Sign out")
	desk.Sees("You are still signed in")

	s.Restart()
	ann.Sees("Online")
	ann.Click("Settings")
	ann.Click("Sign out")
	ann.Click("Sign out")
	ann.Sees("User name")
	desk.Sees("Online")
}

func TestAnAppThatOpensWithNoServerListsItsWaitingSpeech(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann := s.Open("unit-1", rig.Options{Script: voice})
	ann.Until(`navigator.serviceWorker.ready.then(({active}) => active.state === 'activated')`)
	callFleet(s)
	ann.Sees("Nobody is talking")
	s.Kill()
	ann.Sees("No connection to the server.")
	sayWithNoLink(ann, 500, 600*ms)
	sayWithNoLink(ann, 700, time.Second)
	ann.Until(savedTakes + `.then((count) => count === 2)`)
	ann.Go("about:blank")

	ann.Go(s.URL)
	ann.Until(`rig.text().split('Waiting to be sent').length === 3`)
	inspect(t, ann, "app-offline-waiting", phone)
	ann.Eval(`document.querySelector('[data-part=speech-dismiss]').click()`)
	ann.Until(savedTakes + `.then((count) => count === 1)`)
	s.Restart()
	ann.Sees("Delivered late")
	all := bursts(t, s)
	if len(all) != 1 {
		t.Fatalf("the log has %+v", all)
	}
	isWhole(t, s, all[0].ID, 700, time.Second)
}

func TestTheAppOpensOnANetworkThatHangs(t *testing.T) {
	t.Parallel()
	proxy := rig.Demo(t).Proxy()
	ann := openSaved(t, proxy.Link("unit-1"))
	proxy.Cut(true)
	ann.Reload()
	ann.Until(isSavedCopy)
	ann.Sees("No connection to the server.")
	proxy.Cut(false)
	ann.Sees("Online")
}

func TestTheWorkerSavesOnlyTheShellAndLeavesOtherPagesAlone(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	p := underPrefix(t, s)
	b := openSaved(t, strings.Replace(s.Link("unit-1"), s.URL, p.URL, 1))
	app := b.Eval(`location.href`).(string)
	b.Go(strings.Replace(s.Link("dispatch-1"), s.URL, p.URL, 1))
	b.Sees("Online")
	b.Until(`navigator.serviceWorker.controller.scriptURL === $1`, p.URL+"service-worker.js")
	b.Until(`fetch('activity.csv').then(({ok}) => ok)`)
	saved := b.Eval(`caches.keys().then(async (names) => {
		const requests = await Promise.all(names.map(async (name) => (await caches.open(name)).keys()));
		return requests.flat().map(({url}) => url.replace($1, '').replace(/\w+-/, '')).sort().join(' ');
	})`, p.URL)
	if want := "app/app.css app/app.js app/base.css app/icon.svg app/supported.js"; saved != want {
		t.Errorf("the worker saved %q, want %q", saved, want)
	}

	s.Stop()
	b.Until(`Promise.all(['console', 'admin', 'activity.csv', 'sdk/talkburst.js'].map((path) => fetch(path))).then((all) => all.every(({status}) => status === 502))`)
	b.Go(app)
	b.Sees("No connection to the server.")
	s.Restart()
	b.Sees("unit-1") // and not dispatch-1, who signed in later
}

func TestASavedCopyGivesWayToANewBuildAndToSignInOnASlowLink(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	p := underPrefix(t, s)
	ann := openSaved(t, strings.Replace(s.Link("unit-1"), s.URL, p.URL, 1))
	p.slow.Store(true)
	p.noWorker.Store(true)

	// The page is open during an upgrade, and offers to reload.
	callFleet(s)
	ann.Sees("Nobody is talking")
	s.Stop()
	s.Upgrade(shouting(t))
	ann.Sees("Talkburst has been updated.")
	ann.Click("Reload")
	ann.Sees("NOBODY IS TALKING")

	// The worker still has the old build, which opens first and then replaces itself.
	ann.Reload()
	ann.Until(isSavedCopy)
	ann.Until(`!` + isSavedCopy + ` && rig.text().includes('NOBODY IS TALKING')`)

	// Once the new worker can be fetched, its build is the only one that is saved.
	const savedBuilds = `caches.keys().then((names) => names.filter((name) => name.startsWith('talkburst-shell')).map((name) => name.split(' ').at(-1)).join())`
	build := ann.Eval(`fetch(location.href).then(({headers}) => headers.get('Talkburst-Build'))`)
	p.noWorker.Store(false)
	ann.Reload()
	ann.Until(savedBuilds+`.then((builds) => builds === $1)`, build)
	ann.Sees("NOBODY IS TALKING")

	ann.Go(p.URL + "healthz")
	s.Run("user", "set", "unit-1", "-disabled")
	ann.Go(p.URL)
	ann.Sees("Password")
}
