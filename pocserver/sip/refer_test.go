package sip

import (
	"fmt"
	"testing"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

func TestExpelBySSRCReportsTheProgressOfTheBYE(t *testing.T) {
	for _, form := range []string{"<ssrc:%d>;method=BYE", "%d;method=BYE", "<0x%x;method=BYE>", "ssrc:0X%X?method=BYE"} {
		t.Run(form, func(t *testing.T) {
			w := newWorld(t)
			desk := w.peer("desk").call("fleet")
			ann := w.peer("ann").call("fleet", "Privacy: id")
			ann.tbcp.send(tbcp.Request{})
			desk.request("REFER", "Refer-To: "+fmt.Sprintf(form, await[tbcp.Taken](desk.tbcp).SSRC)).is(202)
			desk.notified().has("Event: refer;id=2", "Subscription-State: active", "message/sipfrag", "SIP/2.0 100")
			await[tbcp.Idle](desk.tbcp)
			bye := ann.expect("BYE").has("poc-cause=expelled")
			if desk.got("NOTIFY") {
				t.Error("the outcome was reported before the BYE was answered")
			}
			bye.reply(200)
			desk.notified().has("Subscription-State: terminated", "SIP/2.0 200 OK")
		})
	}
}

func TestReferAddsParticipantsAndHandsOverTheRole(t *testing.T) {
	w := newWorld(t)
	ann, bob, cy, desk2 := w.online("ann"), w.online("bob"), w.online("cy"), w.online("desk2")
	desk := w.peer("desk")
	d, answered := desk.ring("fleet", desk.withList(`uri="sip:ann@poc.example"`))
	annCall := ann.answer()
	answered().is(200).has("dispatch=sub-group")

	annCall.request("REFER", "Refer-To: <sip:bob@poc.example>").is(403)
	d.request("REFER", "Refer-To: <sip:bob@elsewhere.example>").is(403)
	d.request("REFER", "Refer-To: <sip:bob@poc.example?Subject=Dock%204%0D%0AX:%20y>").is(202)
	bob.expect("INVITE").has("Subject: Dock 4  X: y\r", "dispatch=sub-group").accept()
	desk.notified()
	desk.notified().has("SIP/2.0 200 OK")
	d.request("REFER", "Refer-To: <cid:x>", "Refer-Sub: false", "Require: multiple-refer", list(`uri="sip:cy@poc.example"`)).is(202).has("Refer-Sub: false")
	cy.answer()

	d.request("REFER", "Refer-To: <sip:desk2@poc.example?Accept-Contact=*%3B%2Bg.poc.dispatcher%3Brequire%3Bexplicit>").is(202)
	desk2.expect("INVITE").has(`g.poc.dispatcher;require;explicit`).accept()
	desk.notified()
	desk.notified().has("SIP/2.0 200 OK")
	w.roster("ann bob cy desk desk2*")
	d.request("REFER", "Refer-To: *;method=BYE").is(403)
}

func TestConferenceStateIsFullThenPartialAndEnds(t *testing.T) {
	w := newWorld(t)
	desk, ann := w.peer("desk").call("fleet"), w.peer("ann").call("fleet")
	w.peer("cy").dialog(desk.target).request("SUBSCRIBE", "Event: conference").is(403)
	desk.peer.dialog(desk.target).request("SUBSCRIBE", "Event: presence").is(489)
	subscription := desk.dialog(desk.target)
	subscription.request("SUBSCRIBE", "Event: conference", "Expires: 600").is(200).has("Expires: 600")
	desk.notified().has(`state="full" version="1"`, `<user entity="sip:desk@poc.example".*<entry>dispatcher</entry>`, `sip:ann@`, "active;expires=600")

	w.peer("bob").call("fleet", "Privacy: id")
	desk.notified().has(`state="partial" version="2"`, `entity="sip:anonymous-1@anonymous.invalid"`, "<status>connected<", "!bob", "!sip:ann@")

	ann.request("SUBSCRIBE", "Event: conference").is(200) // inside the call's dialog
	ann.notified().has(`state="full"`, "<user-count>3<", "!bob")
	desk.request("REFER", "Refer-To: <sip:ann@poc.example>;method=BYE", "Refer-Sub: false").is(202)
	desk.notified().has(`version="3"`, `sip:ann@.*<status>disconnected</status><disconnection-method>booted<`)
	ann.notified().has("terminated;reason=noresource")

	subscription.request("SUBSCRIBE", "Event: conference").is(200)
	desk.notified().has(`state="full" version="4"`, "!sip:ann@")
	fetch := desk.dialog(desk.target)
	fetch.request("SUBSCRIBE", "Event: conference", "Expires: 0").is(200)
	desk.notified().has(`state="full"`, "terminated;reason=timeout")

	desk.request("BYE").is(200)
	desk.notified().has("terminated;reason=noresource", "anonymous-1.*disconnected")
}

func TestExpelReportsTheStatusThatTheBYEGot(t *testing.T) {
	w := newWorld(t)
	desk, ann := w.peer("desk").call("fleet"), w.peer("ann").call("fleet")
	desk.request("REFER", "Refer-To: <sip:ann@poc.example>;method=BYE").is(202)
	desk.notified().has("SIP/2.0 100")
	ann.expect("BYE").reply(481)
	desk.notified().has("Subscription-State: terminated", "\r\n\r\nSIP/2.0 481 ")
	w.roster("desk*")
}

func TestExpelByAListWithAnSSRCInIt(t *testing.T) {
	w := newWorld(t)
	desk, ann := w.peer("desk").call("fleet"), w.peer("ann").call("fleet", "Privacy: id")
	bob := w.peer("bob").call("fleet")
	w.peer("cy").call("fleet", "Privacy: id")
	ann.tbcp.send(tbcp.Request{})
	bySSRC := fmt.Sprintf(`uri="ssrc:%d?method=BYE"`, await[tbcp.Taken](desk.tbcp).SSRC)
	desk.request("REFER", "Refer-To: <cid:x>", "Require: multiple-refer", "Refer-Sub: false", list(bySSRC, `uri="sip:bob@poc.example?method=BYE"`)).is(202)
	ann.hungUp("expelled")
	bob.hungUp("expelled")
	w.roster("anonymous-2 desk*")
}
