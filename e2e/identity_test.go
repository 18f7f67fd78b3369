package e2e

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func (v *vendor) token(request string) string {
	v.t.Helper()
	var answer struct{ Token string }
	if err := json.Unmarshal([]byte(v.run(`api tokens --json '`+request+`'`)), &answer); err != nil {
		v.t.Fatal(err)
	}
	return answer.Token
}

// connect gives a page the SDK's connection, as radio.
func (v *vendor) connect(b *rig.Browser, token string) {
	v.show(b, v.site.URL, "<p>")
	b.Eval(`import($1 + 'sdk/talkburst.js').then(({Talkburst}) => void (window.radio = new Talkburst({token: () => $2, dispatcher: true})))`, v.URL, token)
	b.Until(`radio.state === 'ready' && radio.microphone.live`)
}

func TestANarrowTokenNeitherSeesNorEndsTheCallsOfAPageThatHasJustGone(t *testing.T) {
	t.Parallel()
	v := newVendor(t, "-still-alive-gone=60s")
	unit7 := v.Handset(handset.Config{User: "unit-7"})
	wide, narrow := rig.NewBrowser(t, rig.Options{Hz: deskHz}), rig.NewBrowser(t, rig.Options{})
	token := v.token(`{"user": "dispatch-1"}`)
	v.connect(wide, token)
	session := wide.Eval(`radio.call({group: 'fleet', dispatcher: true}).then((call) => call.session.id)`)
	radio := rig.Answered(t, unit7)
	wide.Go("about:blank")

	v.connect(narrow, v.token(`{"user": "dispatch-1", "groups": ["yard"]}`))
	narrow.Until(`rig.count('received', 'probe') > 1`)
	if received := narrow.Eval(`rig.received.join()`).(string); strings.Contains(received, session.(string)) {
		t.Errorf("a token for yard learnt of the fleet's call:\n%s", received)
	}
	v.connect(wide, token)
	wide.Until(`radio.calls.has($1)`, session)
	wide.Eval(`radio.calls.get($1).press()`, session)
	rig.Hears(t, deskHz, enough, radio)
}

func TestAComponentSpeaksAsTheUserOfItsOwnTokens(t *testing.T) {
	t.Parallel()
	v := newVendor(t)
	yard := rig.Dial(t, v.Handset(handset.Config{User: "unit-7"}), "yard")
	b := rig.NewBrowser(t, rig.Options{Hz: annHz})
	v.show(b, v.site.URL, `<script type="module" src="`+v.URL+`sdk/elements.js"></script><main></main>`)
	const mount = `document.querySelector('main').replaceChildren(Object.assign(document.createElement('talkburst-ptt'), {token: () => $1}));`
	const keep = `document.querySelector('talkburst-ptt').token = () => $1;`
	for _, step := range []struct{ user, script string }{{"unit-1", mount}, {"unit-2", mount}, {"unit-3", keep}} {
		b.Eval(step.script+`document.querySelector('talkburst-ptt').setAttribute('group', 'yard')`, v.token(`{"user": "`+step.user+`"}`))
		b.Until(`document.querySelector('talkburst-ptt').shadowRoot?.querySelector('[part=user]').textContent === $1`, step.user)
		b.Click("Join group")
		talk(t, b, annHz, yard)
		v.Await("talkburst_participants", 2) // the user before has gone
		b.Until(`document.querySelector('talkburst-ptt').radio.activity.search({kind: 'burst', limit: 1}).then(([entry]) => entry?.who === $1)`, step.user)
	}
}
