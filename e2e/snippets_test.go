package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// vendor follows docs/embedding.md, with its addresses replaced by the test's.
type vendor struct {
	*rig.Server
	t         *testing.T
	site      *httptest.Server
	sh, html  []string
	dir, key  string
	mu        sync.Mutex
	mint      string // the command behind /talkburst-token
	minted    []string
	delivered []string
}

func newVendor(t *testing.T, flags ...string) *vendor {
	t.Helper()
	v := &vendor{Server: rig.Demo(t, flags...), t: t}
	v.site = httptest.NewServer(v)
	t.Cleanup(v.site.Close)
	doc, err := os.ReadFile("../docs/embedding.md")
	if err != nil {
		t.Fatal(err)
	}
	local := strings.NewReplacer("http://127.0.0.1:8080", "http://"+v.Host(), "https://cad.example", v.site.URL, "talkburst-data", v.Data)
	for _, block := range regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(local.Replace(string(doc)), -1) {
		list := map[string]*[]string{"sh": &v.sh, "html": &v.html}[block[1]]
		*list = append(*list, block[2])
	}
	v.dir = t.TempDir()
	if err := os.Rename(rig.WAV(t, tone.Sine(1300, 44100, time.Second), 44100), filepath.Join(v.dir, "alert.wav")); err != nil {
		t.Fatal(err)
	}
	v.key, v.mint = v.run(v.sh[0]+`printf %s "$KEY"`), v.sh[2]
	return v
}

func (v *vendor) shell(script string) ([]byte, error) {
	_, function, _ := strings.Cut(v.sh[0], "\n")
	cmd := exec.Command("sh", "-ec", function+script)
	cmd.Dir, cmd.Env = v.dir, append(os.Environ(), "KEY="+v.key, "no_proxy=*", "PATH="+filepath.Dir(rig.Binary())+":"+os.Getenv("PATH"))
	return cmd.CombinedOutput()
}

func (v *vendor) run(script string) string {
	v.t.Helper()
	out, err := v.shell(script)
	if err != nil {
		v.t.Fatalf("%s\n%v: %s", script, err, out)
	}
	return string(out)
}

func (v *vendor) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	v.mu.Lock()
	defer v.mu.Unlock()
	switch r.URL.Path {
	case "/talkburst-token":
		out, _ := v.shell(v.mint) // the page says what is wrong with it
		var answer struct{ Token string }
		if json.Unmarshal(out, &answer) == nil {
			v.minted = append(v.minted, answer.Token)
		}
		_, _ = w.Write(out)
	case "/talkburst":
		body, _ := io.ReadAll(r.Body)
		v.delivered = append(v.delivered, string(body))
	default:
		fmt.Fprint(w, "<!doctype html><title>CAD</title>", r.FormValue("page"))
	}
}

func (v *vendor) show(b *rig.Browser, site, page string) {
	b.Go(site + "/?page=" + url.QueryEscape(page))
}

func (v *vendor) with(f func()) {
	v.mu.Lock()
	defer v.mu.Unlock()
	f()
}

func TestEmbeddingManualsSnippets(t *testing.T) {
	t.Parallel()
	v := newVendor(t)
	if len(v.sh) != 6 || len(v.html) != 3 {
		t.Fatalf("the manual has %d shell and %d HTML snippets; run the new ones here", len(v.sh), len(v.html))
	}
	unit7 := v.Handset(handset.Config{User: "unit-7"})
	v.run(v.sh[1] + v.sh[3] + v.sh[5])
	radio := rig.Answered(t, unit7)
	b := rig.NewBrowser(t, rig.Options{Hz: deskHz, Script: peek})

	v.show(b, v.site.URL, v.html[0])
	b.Sees("Nobody is talking")
	talk(t, b, deskHz, radio)

	// The call goes to a second page, which is of another kind, and comes back with the focus.
	other := rig.NewBrowser(t, rig.Options{Hz: bobHz})
	v.show(other, v.site.URL, strings.ReplaceAll(v.html[0], "-ptt", "-dispatch"))
	other.Sees("Nobody is talking")
	talk(t, other, bobHz, radio)
	b.Sees("You joined this call from another device or window.")
	b.Eval(`dispatchEvent(new Event('focus'))`)
	b.Sees("Nobody is talking")
	other.Kill()

	v.show(b, v.site.URL, v.html[2])
	b.Until(`rig.count('received', 'idle') > 0 && rig.received.some((m) => JSON.parse(m).reachable)`)
	release := b.Hold("Push to talk")
	rig.Hears(t, deskHz, radio.Heard(deskHz)+2*enough, radio)
	release()

	v.show(b, v.site.URL, v.html[1])
	frame{b}.talk(t, deskHz, radio)
	frame{b}.Sees("Nobody is talking")
	b.Eval(`window.events = []; addEventListener('message', ({data}) => events.push(data.detail?.floor)); frames[0].postMessage({type: 'talkburst-press'}, '*')`)
	rig.Hears(t, deskHz, radio.Heard(deskHz)+2*enough, radio)
	b.Eval(`frames[0].postMessage({type: 'talkburst-release'}, '*')`)
	b.Until(`events.includes('talking') && events.includes('idle')`)

	v.show(b, v.site.URL, strings.Replace(v.html[1], `allow="microphone; autoplay"`, "", 1))
	frame{b}.Sees("Sound is blocked")
	frame{b}.hold()()
	frame{b}.Sees("You can listen, but not talk.")

	if out := v.run(v.sh[4]); !strings.Contains(out, `"audio":"UklGR`) {
		t.Errorf("the timeline has no sound: %.2000s", out)
	}
	radio.Ended("incident-closed")
	rig.Hears(t, 1300, 900*ms, radio)
	rig.Until(t, "the webhook has the closing", func() (got bool) {
		v.with(func() { got = len(v.delivered) == 1 && strings.Contains(v.delivered[0], `"incident":"2026-0412"`) })
		return got
	})
}

func TestUnapprovedOriginCanNeitherLoadNorFrame(t *testing.T) {
	t.Parallel()
	v := newVendor(t)
	b := rig.NewBrowser(t, rig.Options{})
	const try = `Promise.all([
		import($1 + 'sdk/talkburst.js').then(() => 'loaded', () => 'refused'),
		fetch('/talkburst-token', {method: 'POST'}).then((r) => r.json()).then(({token}) => new Promise((done) =>
			Object.assign(new WebSocket($1.replace('http', 'ws') + 'ws', ['talkburst', 'bearer.' + token]), {onopen: () => done('opened'), onerror: () => done('refused')}))),
	]).then(String)`
	v.show(b, v.site.URL, "<p>")
	if got := b.Eval(try, v.URL); got != "loaded,opened" {
		t.Errorf("from the approved origin: %v", got)
	}
	v.show(b, strings.Replace(v.site.URL, "127.0.0.1", "localhost", 1), "<p>")
	if got := b.Eval(try, v.URL); got != "refused,refused" {
		t.Errorf("from another: %v", got)
	}
	if policy := v.run("curl -sSI " + v.URL + "embed"); !strings.Contains(policy, "frame-ancestors "+v.site.URL+"\r\n") {
		t.Errorf("the frame's headers are:\n%s", policy)
	}
}

func TestTokenIsRenewedMidBurstAndARevokedKeyEndsThePage(t *testing.T) {
	t.Parallel()
	v := newVendor(t)
	v.mint = `api tokens --json '{"user": "dispatch-1", "groups": ["fleet"], "seconds": 10}'`
	unit7 := v.Handset(handset.Config{User: "unit-7"})
	b := rig.NewBrowser(t, rig.Options{Hz: deskHz})
	v.show(b, v.site.URL, strings.NewReplacer("-ptt", "-dispatch", `incident="2026-0412"`, `group="fleet"`).Replace(v.html[0]))
	b.Sees("Call group")
	if out, err := v.shell(`api sessions --json '{"from": "dispatch-1", "group": "secure"}'`); err == nil || !strings.Contains(string(out), "not-connected") {
		t.Errorf("a call that the page's token does not cover gives %s", out)
	}
	v.run(`api sessions --json '{"from": "dispatch-1", "group": "fleet"}'`)
	radio := rig.Answered(t, unit7)
	b.Sees("unit-7")
	b.Hold("Push to talk")
	b.Until(`rig.count('sent', 'renew') === 2`) // so the first has expired
	rig.Hears(t, deskHz, radio.Heard(deskHz)+enough, radio)
	b.Until(`rig.connections.length === 1 && rig.count('received', 'granted') === 1 && rig.count('received', 'revoke') === 0`)

	v.Run("key", "revoke", "cad")
	b.Sees("access to Talkburst has been withdrawn")
	radio.Ended("dispatcher-left")
	v.with(func() {
		for _, secret := range append(v.minted, v.key) {
			if strings.Contains(v.Output(), secret) {
				t.Error("the log has a key or a token")
			}
		}
	})
}
