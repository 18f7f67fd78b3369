package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

const hostile = `<img src=x onerror=alert(1)>"`

type screen struct {
	width, height int
	scheme        string
}

var (
	large, laptop    = screen{1920, 1080, "dark"}, screen{1366, 768, "light"}
	phone, darkPhone = screen{390, 844, "light"}, screen{390, 844, "dark"}
	smallPhone       = screen{340, 700, "light"}
)

// inspect runs axe-core on the page as it stands, and checks that it fits the
// screen, broke no rule of its CSP and made no element out of a hostile text.
func inspect(t *testing.T, b *rig.Browser, name string, screens ...screen) {
	t.Helper()
	axe, err := os.ReadFile("../node_modules/axe-core/axe.min.js")
	if err != nil {
		t.Fatal("run `npm ci` first:", err)
	}
	if b.Eval(`!window.axe`) == true {
		b.Do("Runtime.evaluate", rig.Params{"expression": string(axe)})
	}
	for _, s := range screens {
		b.Resize(s.width, s.height, s.scheme)
		b.Until(`document.getAnimations().every((a) => !(a instanceof CSSTransition))`)
		b.Screenshot(fmt.Sprintf("%s-%d-%s", name, s.width, s.scheme))
		faults := b.Eval(`axe.run({preload: false, resultTypes: ['violations']}).then(({violations}) => [
			...violations.filter((v) => ['serious', 'critical'].includes(v.impact)).flatMap((v) => v.nodes.map((n) => n.html + ': ' + n.failureSummary)),
			...rig.violations,
			...[...document.querySelectorAll('img[src=x], script:not([src]), [onerror]')].map((e) => e.outerHTML),
			...[...document.querySelectorAll('button:not(.clip), .badge')].filter((e) => e.checkVisibility() && e.scrollWidth > e.clientWidth).map((e) => e.outerHTML + ' is too narrow for its text'),
			...[...document.querySelectorAll('.table')].filter((e) => $1 >= 1024 && e.scrollWidth > e.clientWidth).map((e) => e.ariaLabel + ' is cut off'),
			...document.documentElement.scrollWidth > $1 ? ['it is wider than the screen'] : [],
		].join('\n'))`, s.width)
		if faults != "" {
			t.Errorf("%s on %v:\n%s", name, s, faults)
		}
	}
}

func TestConsoleAndAppAreAccessibleAndShowHostileTextAsText(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{Hz: annHz}), s.Open("dispatch-1", rig.Options{Hz: deskHz})
	inspect(t, desk, "console-empty", laptop)
	ann.Sees("Call the dispatcher")
	inspect(t, ann, "app-no-call", smallPhone)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	s.Handset(handset.Config{User: "unit-8", Anonymous: true})
	s.Handset(handset.Config{User: "unit-3"})
	desk.Click("Call group secure")
	desk.Click("Call group fleet")
	radio := rig.Answered(t, unit7)
	s.Await("talkburst_participants", 8)
	radio.Say(radioHz, 600*ms)
	talk(t, ann, annHz, desk)
	desk.Type("Message to the group", "Bridge closed. Go by the ring road.")
	desk.Press("Enter")
	release := desk.Hold("Push to talk: fleet")
	ann.Sees("dispatch-1 is talking")
	inspect(t, ann, "app", phone, darkPhone, laptop, smallPhone)
	inSight(t, ann, "on a small phone, with a message", "floor")
	release()
	locate(ann)
	raiseEmergency(ann)
	desk.Sees("At 54.5")
	inspect(t, desk, "console", large, laptop, phone)
	inspect(t, ann, "app-emergency", darkPhone)

	s.Run("user", "set", "unit-1", "-name", hostile)
	s.Run("group", "set", "fleet", "-name", hostile)
	desk.Sees(hostile + " in " + hostile)
	desk.Resize(laptop.width, laptop.height, laptop.scheme)
	desk.Type("Message to the group", hostile)
	desk.Press("Enter")
	ann.Sees("wrote: " + hostile)
	for _, dialog := range []string{"Keys", "Settings", "Release all"} {
		desk.Click(dialog)
		inspect(t, desk, "console-"+dialog, large, laptop)
		desk.Press("Escape")
	}
	for _, dialog := range []string{"Private call", "Recent", "Settings"} {
		ann.Click(dialog)
		ann.Until(`Boolean(document.querySelector('dialog:modal'))`)
		inspect(t, ann, "app-"+dialog, phone)
		ann.Press("Escape")
	}

	for _, b := range []*rig.Browser{desk, ann} {
		b.Eval(`document.body.append(Object.assign(document.createElement('script'), {text: 'window.ran = true'}))`)
		b.Until(`!window.ran && rig.violations.length > 0`)
	}
}

func TestAdministratorAddsAMemberWhoSignsInOnceByQRCode(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	b := rig.NewBrowser(t, rig.Options{})
	b.Go(s.URL + "admin")
	inspect(t, b, "sign-in", darkPhone, laptop)
	b.Go(s.Link("admin"))
	b.Type("User name", "van")
	b.Type("Display name", hostile)
	inspect(t, b, "admin-users", large, phone, laptop)
	b.Click("Add user")
	b.Click("fleet")
	b.Click("Save user")
	b.Sees("Saved.")
	inspect(t, b, "admin-user", darkPhone, laptop)
	b.Click("Make a sign-in link")
	b.Sees("It works once")
	inspect(t, b, "admin-link", phone, laptop, large)
	scan := exec.Command(rig.Need(t, "zbarimg"), "--quiet", "--raw", "--nodbus", "png:-")
	scan.Stdin = bytes.NewReader(b.Picture())
	link, err := scan.Output()
	if err != nil {
		t.Fatal("zbarimg:", err)
	}

	van := rig.NewBrowser(t, rig.Options{})
	van.Go(strings.TrimSpace(string(link)))
	inspect(t, van, "link", phone)
	van.Click("Sign in here")
	van.Sees(hostile)
	desk := rig.Dial(t, s.Handset(handset.Config{User: "dispatch-1", Dispatcher: true}), "fleet")
	van.Sees("Nobody is talking")
	desk.Say(deskHz, 600*ms)
	rig.Hears(t, deskHz, enough, van)

	b.Click("Groups")
	b.Sees("Add group")
	inspect(t, b, "admin-groups", phone, laptop)
	b.Click("fleet")
	b.Sees("Release policy")
	inspect(t, b, "admin-group", large, phone, laptop)
	b.Click("van: member")
	b.Click("Save group")
	van.Sees("You are in no group yet.")
	b.Sees("Saved.")
	b.Click("Upstream servers")
	b.Type("Domain", "far.example")
	b.Type("Address", "nowhere")
	b.Click("Save server")
	b.Until(`document.querySelector('[role=alert]')?.innerText.includes('an IP address and a port') && rig.control('Domain').value === 'far.example'`)
	b.Type("Address", "127.0.0.1:5070")
	b.Click("Save server")
	b.Sees("Saved.")
	inspect(t, b, "admin-upstream", phone, laptop)
	b.Click("API keys")
	b.Type("Key name", "cad")
	b.Type("Approved origins", "https://cad.example")
	b.Click("Make key")
	b.Sees("tbk_")
	key := b.Eval(`document.querySelector('.secret').textContent`)
	const status = `fetch('../api/v1/' + $2, {headers: {Authorization: 'Bearer ' + $1}}).then((r) => r.status === $3)`
	b.Until(status, key, "users", 200)
	b.Until(status, key, "webhooks", 403)
	b.Click("Back to the list")
	b.Click("Revoke cad")
	inspect(t, b, "admin-keys", phone, laptop)
	b.Click("Yes, revoke it")
	b.Sees("Saved.")
	b.Until(status, key, "users", 401)
	b.Click("Webhooks")
	b.Type("URL", s.URL+"healthz") // which takes no POST
	b.Click("Add webhook")
	b.Sees("whsec_")
	if err := desk.Expel(t.Context(), "*"); err != nil {
		t.Fatal(err)
	}
	rig.Until(t, "the page shows a delivery", func() bool {
		b.Go(s.URL + "admin/webhooks")
		return b.Eval(`rig.text().includes('where 2xx is needed')`) == true
	})
	inspect(t, b, "admin-webhooks", phone, laptop)
	b.Click("Import")
	inspect(t, b, "admin-import", phone, laptop)
	b.Eval(`{
		const chosen = new DataTransfer();
		chosen.items.add(new File(['user;name;groups;depot\nvan-2;<img src=x>;north;east'], 'fleet.csv'));
		rig.control('File').files = chosen.files;
	}`)
	b.Click("Preview")
	b.Sees("<img src=x>")
	b.Sees(`ignored: "depot"`)
	b.Sees("north, with no dispatcher")
	inspect(t, b, "admin-import-preview", phone, laptop)
	b.Click("Confirm import")
	b.Sees("north")
	b.Click("Audit log")
	b.Sees("released")
	inspect(t, b, "admin-audit", phone, laptop)

	van.Go(strings.TrimSpace(string(link)))
	van.Click("Sign in here")
	van.Sees("That link has been used")
	van.Go(s.URL + "sign-out")
	inspect(t, van, "sign-out", phone)
}
