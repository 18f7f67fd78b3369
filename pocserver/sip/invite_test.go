package sip

import (
	"strings"
	"testing"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// ring starts a call, and returns what waits for its final response.
func (p *peer) ring(name string, parts ...string) (*dialog, func() message) {
	d := p.dialog("sip:" + name + "@poc.example")
	d.write(d.text("INVITE", append([]string{p.sdp()}, parts...)...))
	return d, func() message { return d.finish("INVITE") }
}

func (p *peer) withList(entries ...string) string {
	return multipart("application/sdp", p.sdp(), "application/resource-lists+xml", list(entries...))
}

func TestDispatchInvitationAndImplicitRequest(t *testing.T) {
	w := newWorld(t, func(_ *Config, _ *pocserver.Settings, d *pocserver.Directory) {
		d.Users["desk"] = pocserver.User{Name: "desk", DisplayName: `Desk "1" <x>`, ResourcePriority: true}
	})
	ann, desk := w.online("ann"), w.peer("desk")
	offer := strings.Replace(desk.sdp("a=poc-qoe:government"), "queuing=1", "queuing=1; tb_granted=1; tb_priority=3", 1)
	desk.call("fleet", multipart("application/sdp", offer, "text/plain", "Dock 4"), "Subject: Fire", "Alert-Info: <http://localhost/a.wav>", "Resource-Priority: ets.0").last.
		has(`Contact: <sip:s-\w+@127.0.0.1:\d+;session=prearranged;dispatch=entire-group>;isfocus`, "tb_granted=1", "tb_priority=3", "poc-qoe:government")
	await[tbcp.Granted](desk.tbcp)
	desk.audio.speak(500) // before anyone has answered

	ann.expect("INVITE").has(`P-Asserted-Identity: "fleet" <sip:fleet@poc.example;session=prearranged;dispatch=entire-group>`, `Contact: .*dispatch=entire-group`,
		`Referred-By: "Desk \\"1\\" <x>" <sip:desk@poc.example>`, `Accept-Contact: \*;\+g.poc.talkburst;require;explicit`, "!g.poc.dispatcher",
		"Subject: Fire", "Alert-Info: <http://localhost/a.wav>", "Dock 4", "Resource-Priority: ets.0").accept()
	if taken := await[tbcp.Taken](ann.tbcp); taken.URI != "sip:desk@poc.example" || taken.SSRC == 1 {
		t.Errorf("ann got %+v", taken)
	}
	ann.audio.hears(500)
}

func TestMembersCallInvitesADispatcherByItsTag(t *testing.T) {
	w := newWorld(t)
	desk, desk2 := w.online("desk"), w.online("desk2")
	_, answered := w.peer("ann").ring("fleet", "Privacy: id", "From: <sip:anonymous@anonymous.invalid>;tag=caller")
	desk.tags = ""
	desk.answer()
	desk.hungUp("not-dispatcher")
	desk2.expect("INVITE").has(`Accept-Contact: \*;\+g.poc.dispatcher;require;explicit`, "sip:anonymous-1@anonymous.invalid", "!sip:ann").accept()
	answered().is(200)
	w.roster("anonymous-1 desk2*")
}

func TestCancelReachesTheInviteeAndACrossing200IsHungUp(t *testing.T) {
	w := newWorld(t)
	bob := w.online("bob")
	d, answered := w.peer("ann").ring("bob")
	invite := bob.expect("INVITE")
	invite.reply(180)
	ringing := d.response("INVITE", 180).is(180)
	d.request("CANCEL").is(200)
	if to := answered().is(487).get("To"); to != ringing.get("To") {
		t.Errorf("the 487 is to %s, the 180 to %s", to, ringing.get("To"))
	}
	bob.expect("CANCEL").reply(200)
	invite.accept()
	bob.expect("BYE").reply(200)
	w.roster("")
}

func TestRetransmissionsBothWays(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.peer("ann"), w.online("bob")
	d := ann.dialog("sip:bob@poc.example")
	text := d.text("INVITE", ann.sdp())
	ann.write(text)
	ann.write(text)
	bob.expect("INVITE") // lost
	invite := bob.expect("INVITE")
	invite.accept()
	invite.accept() // as if the ACK had been lost

	d.response("INVITE", 200) // lost
	d.finish("INVITE").is(200)
	if sessions := w.core.Sessions(); len(sessions) != 1 {
		t.Errorf("sessions: %v", sessions)
	}
	text = d.text("BYE")
	for range 2 {
		ann.write(text)
		d.response("BYE", 200).is(200)
	}
	d.request("BYE").is(481)
}

func TestReliableUnconfirmedAnswerLetsTheCallerTalk(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.peer("ann"), w.online("bob")
	_, answered := ann.ring("bob")
	invite := bob.expect("INVITE").has("100rel")
	invite.reply(183, "Require: 100rel", "RSeq: 7", "P-Answer-State: Unconfirmed", "Privacy: id", bob.sdp())
	bob.expect("PRACK").has("RAck: 7 1 INVITE").reply(200)
	answered().is(200).has("P-Answer-State: Unconfirmed")
	await[tbcp.Granted](ann.tbcp)
	ann.audio.speak(500)
	invite.reply(200)
	bob.audio.hears(500)
	w.roster("ann anonymous-1")
}

func TestAdHocListHonoursCopyControlAndIsDroppedAfter415(t *testing.T) {
	w := newWorld(t)
	ann, bob, cy := w.peer("ann"), w.online("bob"), w.online("cy")
	_, answered := ann.ring("conference", "Require: recipient-list-invite", ann.withList(
		`uri="sip:bob@poc.example"`, `uri="tel:+1-555-0104" cp:copyControl="cc" cp:anonymize="true"`, `uri="sip:desk@poc.example" cp:copyControl="bcc"`))
	bob.expect("INVITE").has(`uri="sip:bob@poc.example" cp:copyControl="to"`, `uri="sip:anonymous@anonymous.invalid" cp:copyControl="cc" cp:count="1"`,
		"!0104", "!sip:desk", "recipient-list-history").reply(415, "Accept: application/sdp")
	bob.take("a second INVITE", func(m message) bool { return m.starts("INVITE") && m.get("CSeq") == "2 INVITE" }).has("Content-Type: application/sdp", "!resource-lists").accept()
	answered().is(200).has("session=adhoc")
	cy.answer(`Contact: <sip:box@` + cy.host + `>;automata;actor="msg-taker"`)
	cy.hungUp("poc-box")
	w.roster("ann bob")
}

func TestWarning105InvitesTheListedUsersUpToTheLimit(t *testing.T) {
	w := newWorld(t, func(_ *Config, s *pocserver.Settings, _ *pocserver.Directory) { s.MaxAdHoc = 2 })
	bob, cy := w.online("bob"), w.online("cy")
	_, answered := w.peer("ann").ring("bob")
	bob.expect("INVITE").reply(403, `Warning: 399 far.example "105 Fokus bereits vergeben"`,
		list(`uri="sip:x@far.example"`, `uri="sip:cy@poc.example"`, `uri="sip:desk@poc.example"`))
	cy.answer()
	answered().is(200).has(`Warning: 399 poc.example "102 Too many participants"`)
	w.roster("ann cy")
}

func TestFinalResponsesOfInviteesReachTheCaller(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.peer("ann"), w.online("bob")
	for status, want := range map[int]int{486: 486, 600: 486, 603: 603, 503: 480, 404: 404, 401: 480} {
		_, answered := ann.ring("bob")
		bob.expect("INVITE").reply(status)
		answered().is(want)
	}
}

func TestBusyUnitIsCalledAgainWhenItRegisters(t *testing.T) {
	w := newWorld(t)
	ann := w.online("ann")
	w.peer("desk").call("fleet")
	ann.expect("INVITE").reply(486)
	ann.expect("ACK")
	ann.dialog("sip:poc.example").to("ann").request("REGISTER").is(200)
	ann.answer()
	w.roster("ann desk*")
}

func TestRejoinBySessionIdentityAndLateOffer(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.peer("ann").call("yard"), w.peer("bob")
	d := bob.dialog(ann.target)
	d.write(d.text("INVITE"))
	d.finish("INVITE", bob.sdp()).is(200).has("m=audio .* 111 0 8", "AMR/8000", "udp TBCP")
	await[tbcp.Idle](bob.tbcp)
	ann.say(500)
	bob.audio.hears(500)
	w.peer("cy").dialog("sip:s-over@poc.example").request("INVITE", bob.sdp()).is(404)
	w.peer("cy").dialog("sip:yard@elsewhere.example").request("INVITE", bob.sdp()).is(404)
}

func TestWarning128EndsACallToGroupsNestedTooDeep(t *testing.T) {
	w := newWorld(t, func(_ *Config, s *pocserver.Settings, _ *pocserver.Directory) { s.MaxNesting = 1 })
	bob, cy, desk := w.online("bob"), w.online("cy"), w.online("desk")
	_, answered := w.peer("ann").ring("bob")
	const isFocus = `Warning: 399 far.example "105 Isfocus already assigned"`
	bob.expect("INVITE").reply(403, isFocus, list(`uri="sip:cy@poc.example"`))
	cy.expect("INVITE").reply(403, isFocus, list(`uri="sip:desk@poc.example"`))
	answered().is(403).has(`Warning: 399 poc.example "128 Too many embedded groups"`)
	if desk.got("INVITE") {
		t.Error("a user beyond the nesting limit was invited")
	}
}

func TestAPrincipalIsAPoCBoxOnlyAsARecordingDevice(t *testing.T) {
	w := newWorld(t)
	bob, cy := w.online("bob"), w.online("cy")
	bob.tags = `;automata;actor="principal";description="kiosk"`
	cy.tags = `;automata;actor="principal";description="PoC recording device"`
	_, answered := w.peer("ann").ring("crew")
	bob.answer()
	answered().is(200)
	cy.answer()
	cy.hungUp("poc-box")
	w.roster("ann bob")
}

func TestEachContentSettingStripsOnlyItsOwnPart(t *testing.T) {
	subject, alert, info := "Subject: Fire", "Alert-Info: <http://localhost/a.wav>", "Call-Info: <http://localhost/map.png>"
	for name, c := range map[string]struct {
		policy pocserver.ContentPolicy
		want   []string
	}{
		"at the size limit": {pocserver.ContentPolicy{MaxSize: 6, Strip: true}, []string{"Dock 4", subject, alert, info}},
		"oversize":          {pocserver.ContentPolicy{MaxSize: 5, Strip: true}, []string{"!Dock 4", "Content-Type: application/sdp", subject, alert, info}},
		"subject":           {pocserver.ContentPolicy{MaxSize: 6, StripSubject: true}, []string{"Dock 4", "!Subject", alert, info}},
		"info":              {pocserver.ContentPolicy{MaxSize: 6, StripInfo: true}, []string{"Dock 4", subject, "!Alert-Info", "!Call-Info"}},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, func(_ *Config, s *pocserver.Settings, _ *pocserver.Directory) {
				c.policy.Types = s.Content.Types
				s.Content = c.policy
			})
			ann, desk := w.online("ann"), w.peer("desk")
			desk.call("fleet", multipart("application/sdp", desk.sdp(), "text/plain", "Dock 4"), subject, alert, info)
			ann.expect("INVITE").has(c.want...).accept()
		})
	}
}
