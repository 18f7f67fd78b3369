package sip

import (
	"fmt"
	"slices"
	"testing"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// retried reports whether next is a new INVITE, and not a repeat of this one.
func (m message) retried(next message) bool { return next.starts("INVITE") && next != m }

func (p *peer) holds(match func(message) bool) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.ContainsFunc(p.inbox, match)
}

func TestPrivacyInARefusalHoldsForTheRetry(t *testing.T) {
	w := newWorld(t)
	ann := w.online("ann")
	w.peer("desk").call("fleet")
	first := ann.expect("INVITE")
	first.reply(486, "Privacy: id")
	ann.take("a retry", first.retried).accept()
	w.roster("anonymous-1 desk*")
}

func TestPrivacyHoldsAfterAManualAnswerInAPreestablishedSession(t *testing.T) {
	for _, status := range []int{180, 486} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			w := newWorld(t)
			ann := w.preestablish("ann")
			ann.peer.dialog("sip:ann@poc.example").request("PUBLISH", "Event: poc-settings", "<s><answer-mode>manual</answer-mode></s>").is(200)
			w.peer("desk").call("fleet")
			invite := ann.expect("INVITE")
			if status == 180 {
				invite.reply(180, "Privacy: id", "Require: 100rel", "RSeq: 1") // so that the 200 cannot overtake it
				ann.expect("PRACK").reply(200)
			} else {
				invite.reply(status, "Privacy: id")
				invite = ann.take("a retry", invite.retried)
			}
			invite.accept()
			ann.connected(tbcp.AckAccepted)
			w.roster("anonymous-1 desk*")
		})
	}
}

func TestDispatchInvitationIsRetriedAfterATimeoutButNotAfter404(t *testing.T) {
	for _, status := range []int{408, 504} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			w := newWorld(t)
			ann, bob := w.online("ann"), w.online("bob")
			w.peer("desk").call("fleet")
			final := bob.expect("INVITE")
			final.reply(404)
			bob.expect("ACK")
			first := ann.expect("INVITE")
			first.reply(status)
			ann.take("a retry", first.retried).accept()
			w.roster("ann desk*")
			if bob.holds(final.retried) {
				t.Error("a 404 was retried")
			}
		})
	}
}

func TestNoOtherRefusalIsRetriedWithSDPAlone(t *testing.T) {
	for status, accept := range map[int]string{400: "application/sdp", 413: "application/sdp", 488: "application/sdp", 415: "application/sdp, image/png"} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			w := newWorld(t)
			ann, bob := w.peer("ann"), w.online("bob")
			_, answered := ann.ring("bob", multipart("application/sdp", ann.sdp(), "text/plain", "Dock 4"))
			first := bob.expect("INVITE").has("Dock 4")
			first.reply(status, "Accept: "+accept)
			if answered().is(status); bob.holds(first.retried) {
				t.Error("the invitation was sent again")
			}
		})
	}
}
