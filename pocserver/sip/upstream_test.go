package sip

import (
	"net/netip"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// withUpstream returns a world whose crew is controlled by a peer.
func withUpstream(t *testing.T) (*world, *peer) {
	w := newWorld(t, func(_ *Config, _ *pocserver.Settings, d *pocserver.Directory) {
		crew := d.Groups["crew"]
		crew.Upstream = "sip:crew@far.example"
		d.Groups["crew"] = crew
	})
	upstream := w.peer("far")
	w.SetPeers([]Peer{{Domain: "far.example", Addr: netip.MustParseAddrPort(upstream.host)}})
	return w, upstream
}

func TestBYEOnAPreestablishedSessionIsAnsweredAfterTheUpstreamBYE(t *testing.T) {
	w, upstream := withUpstream(t)
	ann := w.preestablish("ann")
	ann.request("REFER", "Refer-To: <sip:crew@poc.example>", "Refer-Sub: false").is(202)
	upstream.answer()
	ann.connected(tbcp.AckAccepted)

	sent := time.Now()
	ann.write(ann.text("BYE"))
	upstream.expect("BYE") // lost, which gives an early answer time to show
	bye := upstream.expect("BYE")
	if ann.holds(func(m message) bool { return m.status() >= 200 && m.find(`CSeq: \d+ (BYE)`) != "" }) {
		t.Error("the BYE was answered before the upstream one")
	}
	bye.reply(200)
	if ann.finish("BYE").is(200); time.Since(sent) >= byeWait {
		t.Error("the answer waited for the time limit")
	}
	w.roster("")
}

func TestPrivacyInARefusalIsPassedUpstream(t *testing.T) {
	w, upstream := withUpstream(t)
	ann := w.online("ann")
	_, answered := upstream.ring("ann", "From: <sip:crew@far.example>;tag=caller", "P-Asserted-Identity: <sip:crew@far.example>")
	ann.expect("INVITE").reply(486, "Privacy: id")
	answered().is(486).has("Privacy: id")
}

func TestPrivacyInAProvisionalResponseIsPassedUpstream(t *testing.T) {
	w, upstream := withUpstream(t)
	ann := w.online("ann")
	d, answered := upstream.ring("ann", "From: <sip:crew@far.example>;tag=caller", "P-Asserted-Identity: <sip:crew@far.example>")
	d.local = "<sip:crew@far.example>;tag=caller"
	invite := ann.expect("INVITE")
	invite.reply(180, "Privacy: id")
	d.response("INVITE", 180)
	invite.accept()
	answered().is(200).has("Privacy: id")
}
