package sip

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// viewer is a call with sockets for video and for that stream's own floor.
type viewer struct {
	*dialog
	video, floor *socket
}

func (w *world) viewers(users ...string) (viewers []viewer) {
	for _, d := range w.chat(users...) {
		viewers = append(viewers, viewer{d, w.socket(), w.socket()})
	}
	return viewers
}

// withVideo has the video bound to a floor of its own, or else to that of speech.
func (v viewer) withVideo(ownFloor bool) string {
	video := []string{fmt.Sprintf("m=video %d RTP/AVP 96", v.video.port()), "a=rtpmap:96 H264/90000", "a=label:picture"}
	if !ownFloor {
		return v.sdp(slices.Concat([]string{"a=floorid:0 mstrm:voice picture"}, video, []string{"m=application 0 udp TBCP"})...)
	}
	return v.sdp(slices.Concat([]string{"a=floorid:0 mstrm:voice"}, video, []string{fmt.Sprintf("m=application %d udp TBCP", v.floor.port()), "a=floorid:1 m-stream:picture"})...)
}

func (v viewer) learn(m message) message {
	v.video.to, v.floor.to = m.media("video", 0), m.media("application", 1)
	return m
}

func (v viewer) show(picture string) { v.video.sendRTP(96, 0, []byte(picture)) }

func (v viewer) saw(picture string) bool {
	return slices.ContainsFunc(v.video.received(), func(p []byte) bool { return bytes.HasSuffix(p, []byte(picture)) })
}

// videoCall has ann add video with its own floor, which the others accept.
func videoCall(w *world) (ann, bob, cy viewer) {
	all := w.viewers("ann", "bob", "cy")
	all[0].learn(all[0].request("INVITE", all[0].withVideo(true)).is(200).has("floorid:1 mstrm:picture"))
	for _, v := range all[1:] {
		v.learn(v.expect("INVITE").has("H264/90000", `(?s)mstrm:voice.*mstrm:stream1`)).accept(v.withVideo(true), "Allow: INVITE, UPDATE")
		await[tbcp.Idle](v.floor)
	}
	return all[0], all[1], all[2]
}

func TestTwoFloorsHaveTwoTalkers(t *testing.T) {
	w := newWorld(t)
	ann, bob, cy := videoCall(w)
	bob.floor.send(tbcp.Request{})
	await[tbcp.Granted](bob.floor)
	ann.show("without the floor")
	ann.say(500)
	cy.audio.hears(500)
	bob.show("with the floor")
	w.until("the picture comes", func() bool { return ann.saw("with the floor") && cy.saw("with the floor") })
	if cy.saw("without the floor") {
		t.Error("video was relayed without its floor")
	}

	// A newcomer who names the floor otherwise gets the same one.
	desk := viewer{w.peer("desk").dialog("sip:yard@poc.example"), w.socket(), w.socket()}
	desk.learn(desk.request("INVITE", strings.Replace(desk.withVideo(true), "floorid:1", "floorid:9", 1)).is(200))
	if taken := await[tbcp.Taken](desk.floor); taken.URI != "sip:bob@poc.example" {
		t.Errorf("desk got %+v", taken)
	}
}

func TestALegThatRefusesARebindingIsCutOffFromTheStream(t *testing.T) {
	w := newWorld(t)
	ann, bob, cy := videoCall(w)
	ann.request("INVITE", ann.withVideo(false)).is(200)
	bob.expect("INVITE").has("mstrm:voice stream1", "m=application 0 ").accept(bob.withVideo(false))
	cy.expect("INVITE").reply(488)

	ann.tbcp.send(tbcp.Request{})
	await[tbcp.Granted](ann.tbcp)
	cy.floor.send(tbcp.Request{})
	cy.show("under the old floor")
	w.until("the picture comes", func() bool { ann.show("rebound"); return bob.saw("rebound") })
	ann.audio.speak(500)
	if cy.audio.hears(500); cy.saw("rebound") || bob.saw("under the old floor") {
		t.Error("the stream still flows to or from cy")
	}
}

func TestRemovalGoesByUPDATEAndALegWithNoMediaIsRemoved(t *testing.T) {
	w := newWorld(t)
	ann, bob, cy := videoCall(w)
	cy.request("UPDATE", strings.Replace(cy.withVideo(true), fmt.Sprint("audio ", cy.audio.port()), "audio 0", 1)).is(200).has("m=audio 0 ")
	ann.request("UPDATE", ann.sdp("m=video 0 RTP/AVP 96", "m=application 0 udp TBCP")).is(200).has("m=video 0 ")
	bob.expect("UPDATE").has("m=video 0 ").reply(200, bob.sdp("m=video 0 RTP/AVP 96", "m=application 0 udp TBCP"))
	cy.hungUp("no-media")
	ann.say(500)
	bob.audio.hears(500)
}

func TestAnUnacceptableOfferChangesNothingAndNewParametersHold(t *testing.T) {
	w := newWorld(t)
	all := w.chat("ann", "bob")
	ann, bob := all[0], all[1]
	bob.request("INVITE", strings.Replace(bob.sdp(), "RTP/AVP 0 101", "RTP/AVP 18", 1)).is(488)
	ann.say(500)
	bob.audio.hears(500)

	bob.audio = w.socket()
	bob.request("INVITE", bob.sdp("m=message 9 TCP/MSRP *")).is(200).has(`m=message 0 TCP/MSRP \*`)
	ann.say(700)
	bob.audio.hears(700, 500)
	bob.request("INVITE", bob.phoneSDP("a=sendonly")).is(200).has("a=recvonly")
}

func TestGlare(t *testing.T) {
	w := newWorld(t)
	all := w.viewers("ann", "bob")
	ann, bob := all[0], all[1]
	ann.request("INVITE", ann.withVideo(true)).is(200)
	ours := bob.expect("INVITE")
	ours.reply(100)
	bob.request("INVITE", bob.sdp()).is(491)
	ours.reply(491)
	bob.learn(bob.take("the offer again", func(m message) bool { return m.starts("INVITE") && m != ours })).accept(bob.withVideo(true))
	await[tbcp.Idle](bob.floor)
}

func TestSessionTimer(t *testing.T) {
	w := newWorld(t)
	ann := w.peer("ann")
	ann.dialog("sip:yard@poc.example").request("INVITE", ann.sdp(), "x: 30").is(422).has("Min-SE: 90")
	d := ann.call("yard", "Supported: timer", "Session-Expires: 1800", "Allow: UPDATE")
	d.last.has("Session-Expires: 1800;refresher=uac", "Require: timer")
	d.request("UPDATE", "Session-Expires: 90").is(200).has("Session-Expires: 90;refresher=uas", "!Require")

	c := w.legOf("ann", w.core.Sessions()[0].ID).call
	expire := func() {
		c.owner.do(func(state *dialogState) { state.sessionTimer.timer.Reset(0) })
	}
	expire()
	ann.expect("UPDATE").has("Session-Expires: 90;refresher=uac").reply(200, ann.sdp(), "Session-Expires: 90;refresher=uas")
	d.request("INVITE", ann.sdp(), "Supported: timer", "Session-Expires: 90").is(200)
	expire()
	ann.hungUp("lost-contact")
}

func (v viewer) withoutVideo() string {
	return v.sdp("m=video 0 RTP/AVP 96", "m=application 0 udp TBCP")
}

// offered returns the request that next changes the call, whatever its method.
func (v viewer) offered(line string) message {
	v.Helper()
	return v.take("an offer with "+line, func(m message) bool { return m.status() == 0 && strings.Contains(m.text, line) })
}

func TestChangesCarryResourcePriorityAndGoByINVITEWithoutUPDATE(t *testing.T) {
	for qoe, priority := range map[string]string{"government": "Resource-Priority: ets.0", "premium": "!Resource-Priority"} {
		t.Run(qoe, func(t *testing.T) {
			w := newWorld(t)
			p := w.peer("ann")
			ann := viewer{p.call("yard", p.sdp("a=poc-qoe:"+qoe)), w.socket(), w.socket()}
			others := w.viewers("bob", "cy")
			bob, cy := others[0], others[1]
			ann.request("INVITE", ann.withVideo(true)).is(200)
			bob.expect("INVITE").has(priority).accept(bob.withVideo(true), "Allow: INVITE, UPDATE")
			cy.expect("INVITE").has(priority).accept(cy.withVideo(true), "Allow: INVITE, BYE")

			ann.request("UPDATE", ann.withoutVideo()).is(200)
			bob.offered("m=video 0 ").has("^UPDATE", priority).reply(200, bob.withoutVideo())
			cy.offered("m=video 0 ").has("^INVITE", priority).accept(cy.withoutVideo())
		})
	}
}

func TestAllowIsRememberedFromAProvisionalResponse(t *testing.T) {
	for name, c := range map[string]struct{ final, want string }{
		"the 200 has none":  {"Allow:", "^UPDATE"},
		"the 200 overrules": {"Allow: INVITE, BYE", "^INVITE"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			p := w.online("bob")
			d, answered := w.peer("ann").ring("bob")
			invite := p.expect("INVITE")
			invite.reply(183, "Allow: INVITE, UPDATE", "P-Answer-State: Unconfirmed")
			answered().is(200)
			ann, bob := viewer{d, w.socket(), w.socket()}, viewer{invite.accept(c.final), w.socket(), w.socket()}
			w.roster("ann bob")

			ann.request("INVITE", ann.withVideo(true)).is(200)
			bob.offered("m=video").accept(bob.withVideo(true))
			ann.request("UPDATE", ann.withoutVideo()).is(200)
			bob.offered("m=video 0 ").has(c.want).reply(200, bob.withoutVideo())
		})
	}
}

func TestAnUnboundStreamNeedsNoFloorAndStopsWhenItsRemovalIsRefused(t *testing.T) {
	w := newWorld(t)
	all := w.viewers("ann", "bob", "cy")
	ann, bob, cy := all[0], all[1], all[2]
	unbound := func(v viewer) string {
		return v.sdp("a=floorid:0 mstrm:voice", fmt.Sprintf("m=video %d RTP/AVP 96", v.video.port()), "a=rtpmap:96 H264/90000", "a=label:picture")
	}
	ann.learn(ann.request("INVITE", unbound(ann)).is(200))
	for _, v := range all[1:] {
		v.learn(v.expect("INVITE").has("mstrm:voice\r", "!(?s)TBCP.*m=application")).accept(unbound(v))
	}
	w.until("two pictures come at once", func() bool {
		bob.show("bob's")
		cy.show("cy's")
		return ann.saw("bob's") && ann.saw("cy's") && cy.saw("bob's") && bob.saw("cy's")
	})

	ann.request("UPDATE", ann.sdp("m=video 0 RTP/AVP 96")).is(200)
	bob.offered("m=video 0 ").reply(488)
	cy.offered("m=video 0 ").reply(488)
	bob.show("removed")
	cy.show("removed")
	bob.say(500)
	cy.say(700)
	cy.audio.hears(500)
	if bob.audio.hears(700); bob.saw("removed") || cy.saw("removed") {
		t.Error("the stream still flows between those who refused its removal")
	}
}
