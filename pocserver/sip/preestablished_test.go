package sip

import (
	"strings"
	"testing"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

func (w *world) preestablish(user string) (d *dialog) {
	w.Helper()
	w.attached(user, func() { d = w.peer(user).call("conference") })
	return d
}

func (d *dialog) connected(reason tbcp.AckReason) tbcp.Connect {
	d.Helper()
	connect := await[tbcp.Connect](d.tbcp)
	d.tbcp.send(tbcp.Ack{Of: tbcp.SubtypeConnect, Reason: reason})
	return connect
}

func (d *dialog) disconnected() {
	d.Helper()
	await[tbcp.Disconnect](d.tbcp)
	d.tbcp.send(tbcp.Ack{Of: tbcp.SubtypeDisconnect})
}

func TestEverySessionKindThroughPreestablishedSessions(t *testing.T) {
	w := newWorld(t)
	desk, ann := w.preestablish("desk"), w.preestablish("ann")
	for i, c := range []struct {
		refer []string
		kind  tbcp.SessionType
		uri   string
	}{
		{[]string{"Refer-To: <sip:ann@poc.example>"}, tbcp.SessionOneToOne, "session=1-1"},
		{[]string{"Refer-To: <cid:x>", list(`uri="sip:ann@poc.example"`, `uri="sip:bob@poc.example"`)}, tbcp.SessionAdHoc, "session=adhoc"},
		{[]string{"Refer-To: <sip:crew@poc.example>"}, tbcp.SessionPrearranged, "session=prearranged"},
		{[]string{"Refer-To: <sip:fleet@poc.example;dispatch=entire-group>"}, tbcp.SessionPrearranged, "dispatch=entire-group"},
		{[]string{"Refer-To: <sip:yard@poc.example>"}, tbcp.SessionChat, "session=chat"},
	} {
		desk.write(desk.text("REFER", c.refer...))
		if c.kind == tbcp.SessionChat {
			ann.request("REFER", c.refer[0], "Refer-Sub: false").is(202)
		}
		connect := ann.connected(tbcp.AckAccepted)
		if connect.SessionType != c.kind || !strings.Contains(connect.SessionURI, c.uri) || desk.connected(tbcp.AckAccepted).SessionURI != connect.SessionURI {
			t.Errorf("ann got %+v", connect)
		}
		desk.finish("REFER").is(202)
		desk.notified()
		desk.notified().has("SIP/2.0 200 OK", c.uri)
		await[tbcp.Message](ann.tbcp) // the floor, now that she is in
		desk.say(float64(500 + 100*i))
		ann.audio.hears(float64(500 + 100*i))

		desk.request("REFER", "Refer-To: <sip:nobody@poc.example>;method=BYE").is(map[bool]int{true: 403, false: 404}[i == 2 || i == 4])
		for _, d := range []*dialog{desk, ann} {
			if d == desk || c.kind == tbcp.SessionChat {
				d.request("REFER", "Refer-To: <"+connect.SessionURI+">;method=BYE", "Refer-Sub: false").is(202)
			}
			d.disconnected()
		}
		w.roster("")
	}
	if desk.got("BYE") || ann.got("BYE") {
		t.Error("a Pre-established Session was hung up")
	}
}

func TestConnectAndDisconnectAreRepeatedAndBusyIsHeeded(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.preestablish("ann"), w.peer("bob")
	_, answered := bob.ring("ann")
	ann.connected(tbcp.AckBusy)
	answered().is(486)

	d, answered := bob.ring("ann")
	await[tbcp.Connect](ann.tbcp) // lost
	if connect := ann.connected(tbcp.AckAccepted); connect.InviterURI != "sip:bob@poc.example" {
		t.Errorf("ann got %+v", connect)
	}
	answered().is(200)
	d.request("REFER", "Refer-To: <sip:ann@poc.example>;method=BYE", "Refer-Sub: false").is(202)
	await[tbcp.Disconnect](ann.tbcp) // lost
	ann.disconnected()
	ann.request("OPTIONS").is(200)
}

func TestManualAnswerAndBYEInAPreestablishedSession(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.preestablish("ann"), w.peer("bob")
	ann.peer.dialog("sip:ann@poc.example").request("PUBLISH", "Event: poc-settings", "<s><answer-mode>manual</answer-mode></s>").is(200)
	_, answered := bob.ring("ann")
	ann.expect("INVITE").has("Call-ID: "+ann.id, "Answer-Mode: Manual", "sip:bob@poc.example").accept()
	answered().is(200)
	ann.connected(tbcp.AckAccepted)
	bob.say(500)
	ann.audio.hears(500)

	ann.request("BYE").is(200)
	bob.hungUp("too-few-participants")
	w.preestablish("cy").request("BYE").is(200)
	w.until("every call is gone", func() bool {
		w.mu.Lock()
		defer w.mu.Unlock()
		return len(w.calls)+len(w.legs) == 0
	})
}

func TestSessionReleaseByREFERInAPreestablishedSession(t *testing.T) {
	w := newWorld(t, func(_ *Config, s *pocserver.Settings, _ *pocserver.Directory) { s.Policy.SessionRelease = true })
	ann, bob, cy, desk := w.preestablish("ann"), w.preestablish("bob"), w.preestablish("cy"), w.online("desk")
	ann.request("REFER", "Refer-To: <sip:crew@poc.example>", "Refer-Sub: false").is(202)
	bob.connected(tbcp.AckAccepted)
	cy.connected(tbcp.AckAccepted)
	release := "Refer-To: <" + ann.connected(tbcp.AckAccepted).SessionURI + ">;method=BYE"
	desk.answer()
	w.roster("ann bob cy desk")

	cy.request("REFER", release, "Refer-Sub: false").is(202) // without the right, only for cy
	cy.disconnected()
	w.roster("ann bob desk")

	ann.request("REFER", release, "Refer-Sub: false").is(202)
	ann.disconnected()
	bob.disconnected()
	desk.hungUp("released")
	w.roster("")
	bob.request("OPTIONS").is(200)
}
