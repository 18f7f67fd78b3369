package sip

import (
	"fmt"
	"strings"
	"testing"

	"github.com/icholy/digest"

	"github.com/talkburst/talkburst/pocserver"
)

func trustNobody(c *Config, _ *pocserver.Settings, _ *pocserver.Directory) { c.Trusted = nil }

// authorization gets a challenge, and answers the one for an algorithm.
func (d *dialog) authorization(method, algorithm, user, secret string) string {
	d.Helper()
	challenge, err := digest.ParseChallenge(d.request(method).is(401).find(`WWW-Authenticate: (.*algorithm=` + algorithm + `.*)\r`))
	if err != nil {
		d.Fatal(err)
	}
	credentials, err := digest.Digest(challenge, digest.Options{Method: method, URI: d.target, Username: user, Password: secret})
	if err != nil || credentials.QOP != "auth" {
		d.Fatal(credentials, err)
	}
	return "Authorization: " + credentials.String()
}

func TestDigest(t *testing.T) {
	w := newWorld(t, trustNobody)
	d := w.peer("ann").dialog("sip:poc.example").to("ann")
	for _, algorithm := range []string{"MD5", "SHA-256"} {
		authorization := d.authorization("REGISTER", algorithm, "ann", "secret")
		d.request("REGISTER", authorization).is(200)
		d.request("REGISTER", authorization).is(401).has("stale=true") // a replay
	}
	d.request("REGISTER", d.authorization("REGISTER", "MD5", "ann", "guess")).is(403)
	d.request("REGISTER", d.authorization("REGISTER", "MD5", "stranger", "secret")).is(403)
	d.request("REGISTER", d.authorization("REGISTER", "MD5", "bob", "secret")).is(403).has("not that of the user")

	for _, method := range []string{"INVITE", "REFER", "SUBSCRIBE", "PUBLISH"} {
		w.peer("ann").dialog("sip:yard@poc.example").request(method, d.sdp()).is(401)
	}
	d.request("FETCH").is(405)
	d.request("OPTIONS").is(200).has("Allow: INVITE")
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.calls) > 0 {
		t.Errorf("strangers hold calls: %v", w.calls)
	}
}

func TestGuessingIsThrottled(t *testing.T) {
	d := newWorld(t, trustNobody).peer("ann").dialog("sip:poc.example").to("ann")
	for range 10 {
		d.request("REGISTER", d.authorization("REGISTER", "MD5", "ann", "guess")).is(403)
	}
	d.request("REGISTER", d.authorization("REGISTER", "MD5", "ann", "secret")).is(503).has("Retry-After")
}

func TestANewSecretShutsTheOldHandsetOut(t *testing.T) {
	w := newWorld(t, trustNobody)
	p := w.peer("ann")
	registration, call := p.dialog("sip:poc.example").to("ann"), p.dialog("sip:yard@poc.example")
	registration.request("REGISTER", registration.authorization("REGISTER", "MD5", "ann", "secret")).is(200)
	call.request("INVITE", call.authorization("INVITE", "MD5", "ann", "secret"), p.sdp()).is(200)
	w.secrets.Store("ann", "another")
	w.DirectoryChanged()
	p.hungUp("not-member")
	if w.roster(""); len(w.bindingsOf("ann")) > 0 {
		t.Error("the registration still stands")
	}
}

func TestBindingsAreListedLimitedRemovedAndExpire(t *testing.T) {
	w := newWorld(t)
	d := w.peer("ann").dialog("sip:poc.example").to("ann")
	for _, port := range "12345" {
		d.request("REGISTER", "Contact: <sip:ann@127.0.0.1:"+string(port)+">;expires=99999").is(200)
	}
	if m := d.request("REGISTER", "Contact:").is(200).has("expires=3600", "!127.0.0.1:1>"); strings.Count(m.text, "Contact:") != 4 {
		t.Errorf("got:\n%s", m.text)
	}
	d.request("REGISTER", "Contact: <sip:ann@127.0.0.1:5>", "Expires: 0").is(200).has("127.0.0.1:4>", "!127.0.0.1:5>")
	d.request("REGISTER", "Contact: *").is(400)
	d.request("REGISTER", "Contact: *", "Expires: 0").is(200).has("!Contact:")
	d.request("REGISTER", "Expires: 1").is(200).has("expires=1\r")
	w.until("the binding expires", func() bool { return len(w.bindingsOf("ann")) == 0 })
}

func TestPublishedSettingsBarCallsOrAskForManualAnswer(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.online("ann"), w.peer("bob")
	publish := func(setting string) message {
		return ann.dialog("sip:ann@poc.example").request("PUBLISH", "Event: poc-settings", "<poc-settings><entity>"+setting+"</entity></poc-settings>")
	}
	publish(`<isb-settings><incoming-session-barring active="true"/></isb-settings>`).is(200).has("SIP-ETag")
	bob.dialog("sip:ann@poc.example").request("INVITE", bob.sdp()).is(480)
	publish(`<unclosed>`).is(400)
	publish(`<am-settings><answer-mode>manual</answer-mode></am-settings>`).is(200)
	bob.write(bob.dialog("sip:ann@poc.example").text("INVITE", bob.sdp()))
	ann.expect("INVITE").has("Answer-Mode: Manual")
}

func TestTextMessagesBothWays(t *testing.T) {
	w := newWorld(t)
	desk, ann, bob := w.online("desk"), w.online("ann"), w.online("bob")
	send := func(from *peer, to, text string, more ...string) message {
		return from.dialog("sip:"+to+"@poc.example").request("MESSAGE", append([]string{"<" + text, "Content-Type: text/plain"}, more...)...)
	}
	send(ann, "fleet", "Flat tyre").is(202)
	desk.expect("MESSAGE").has(`From: "ann" <sip:ann@poc.example>`, "To: <sip:fleet@poc.example>", "text/plain;charset=UTF-8", "Flat tyre").reply(200)
	send(desk, "bob", "Go to ann").is(202)
	bob.expect("MESSAGE").has("Go to ann", "!Flat tyre").reply(200)
	send(desk, "nobody", "Hello").is(404)
	send(desk, "bob", strings.Repeat("x", 1000)).is(400)
	send(desk, "bob", "b>Hello", "Content-Type: text/html").is(415).has("Accept: text/plain")
}

func TestRegistrationsAndSettingsOutlastARestart(t *testing.T) {
	w := newWorld(t, trustNobody)
	peers := map[string]*peer{}
	for _, user := range []string{"ann", "bob", "cy", "desk"} {
		peers[user] = w.peer(user)
		d := peers[user].dialog("sip:poc.example").to(user)
		d.request("REGISTER", d.authorization("REGISTER", "MD5", user, "secret")).is(200)
		switch user {
		case "ann":
			d.request("PUBLISH", d.authorization("PUBLISH", "MD5", user, "secret"), "Event: poc-settings",
				"<poc-settings><entity><am-settings><answer-mode>manual</answer-mode></am-settings></entity></poc-settings>").is(200)
		case "cy":
			d.request("REGISTER", d.authorization("REGISTER", "MD5", user, "secret"), "Expires: 0").is(200)
		}
	}
	config := w.config
	config.Addr = w.Addr().String()
	w.stop()
	w.secrets.Store("bob", "another")
	const binding = `{"bindings":[{"contact":"sip:x@127.0.0.1","transport":%q,"addr":"127.0.0.1:9","secret":%q,"expires":"%d-01-01T00:00:00Z"}]}`
	secret, _, _ := w.SIPSecret("desk2")
	for name, c := range map[string]struct {
		state  string
		stands bool
	}{
		"good":                     {fmt.Sprintf(binding, "UDP", fingerprint(secret), 2999), true},
		"expired":                  {fmt.Sprintf(binding, "UDP", fingerprint(secret), 2001), false},
		"on a lost connection":     {fmt.Sprintf(binding, "TCP", fingerprint(secret), 2999), false},
		"from a peer trusted then": {fmt.Sprintf(binding, "UDP", "", 2999), false},
		"damaged":                  {`{"bindings":[`, false},
	} {
		w.kept.Store("desk2", c.state)
		w.start(config, w.core.Settings(), w.core.Directory())
		if stands := len(w.bindingsOf("desk2")) == 1; stands != c.stands {
			t.Errorf("a registration that is %s stands: %v", name, stands)
		}
		w.stop()
	}
	w.start(config, w.core.Settings(), w.core.Directory())
	if len(w.bindingsOf("bob"))+len(w.bindingsOf("cy")) > 0 {
		t.Error("a handset with an old secret, or one that signed off, is registered")
	}
	call := peers["desk"].dialog("sip:ann@poc.example")
	peers["desk"].write(call.text("INVITE", call.authorization("INVITE", "MD5", "desk", "secret"), call.sdp()))
	peers["ann"].expect("INVITE").has("Answer-Mode: Manual")
}
