//go:build long

package e2e

import (
	"fmt"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

func TestLongACallOutlastsAChangeOfAddress(t *testing.T) {
	s := rig.NewHost(t, "203.0.113.1/24", "203.0.113.2/24").Demo()
	desk := callFleetOverHTTPS(s)
	ann := s.Open("unit-1", rig.Options{Hz: annHz, Flags: anyCertificate})
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected")
	talk(t, desk, deskHz, ann)

	peers := desk.Eval(`rig.connections.length`)
	rig.IP(t, "address delete 203.0.113.1/24 dev here\naddress add 203.0.113.9/24 dev here")
	desk.Until(`rig.connections.length > $1 && rig.connections.at(-1).connectionState === 'connected'`, peers)
	ann.Until(`rig.connections.length > 1 && rig.connections.at(-1).connectionState === 'connected'`)
	desk.Sees("Online")
	ann.Sees("Online")
	talk(t, desk, deskHz, ann)
	talk(t, ann, annHz, desk)
	if ended := desk.Count("received", "disconnect") + ann.Count("received", "disconnect"); ended > 0 {
		t.Error("the call ended")
	}
}

func TestLongLossOnTheWayUpSwitchesOpusFECOn(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{}), callFleet(s)
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected")
	rig.Firewall(t, fmt.Sprintf(`table inet lossy { chain in { type filter hook input priority 0;
		udp dport %d @th,64,2 2 numgen inc mod 6 0 drop; }; }`, s.Media.Port()))
	t.Cleanup(func() { rig.Firewall(t, "delete table inet lossy") })
	desk.Hold("Push to talk")
	const has = `rig.connections.at(-1).getStats().then((stats) => [...stats.values()].some((s) => s.type === $1 && s[$2] > $3))`
	desk.Until(has, "remote-inbound-rtp", "fractionLost", 0.1)
	ann.Until(has, "inbound-rtp", "fecPacketsReceived", 5)
	ann.Until(has, "remote-outbound-rtp", "packetsSent", 0) // a sender report
	rig.Hears(t, deskHz, enough, ann)
}

func TestLongFirefoxFallsBackToTCP(t *testing.T) {
	s := rig.Demo(t, "-media=:0", "-still-alive-gone=20s")
	fox, desk := s.Firefox("unit-1", annHz), callFleet(s)
	fox.Sees("Nobody is talking")
	fox.Space("keyDown") // Firefox plays nothing before a gesture
	rig.Hears(t, annHz, enough, desk)
	fox.Space("keyUp")

	rig.Drop(t, "udp", s.Media.Port())
	fox.Sees("no sound can get through")
	fox.Sees("Online")
	desk.Sees("Online")
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected")
	talk(t, desk, deskHz, fox)
}
