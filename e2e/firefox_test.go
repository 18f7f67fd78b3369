package e2e

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// Not parallel: Firefox needs much of the machine to play in real time.
func TestFirefoxHearsAndIsHeardAmongOpusAndG711(t *testing.T) {
	s := rig.Demo(t, "-media=:0") // Firefox sends nothing to loopback
	s.Run("group", "set", "fleet", "-fleet-hears-fleet")
	fox, unit7 := s.Firefox("unit-1", annHz), s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	fox.Sees("Nobody is talking")

	fox.Space("keyDown")
	rig.Hears(t, annHz, enough, desk, radio)
	fox.Space("keyUp")
	desk.Sees("Nobody is talking")
	for round := range time.Duration(2) { // so that the codec changes both ways
		talk(t, desk, deskHz, fox, radio)
		radio.Say(radioHz, time.Second)
		rig.Hears(t, radioHz, (round+1)*700*ms, fox, desk)
	}
	rig.NeverHeard(t, annHz, fox)
}

// Not parallel, as above.
func TestFirefoxTalksAndListensThroughLossAndWithoutItsSocket(t *testing.T) {
	s := rig.Demo(t, "-media=:0")
	fox := s.Firefox("unit-1", annHz)
	radio := rig.Dial(t, s.Handset(handset.Config{User: "dispatch-1", Dispatcher: true}), "fleet")
	fox.Sees("Nobody is talking")
	rig.Firewall(t, fmt.Sprintf(`table inet lossy { chain in { type filter hook input priority 0;
		udp sport %d numgen inc mod 5 0 drop; udp dport %[1]d numgen inc mod 5 0 drop; }; }`, s.Media.Port()))
	t.Cleanup(func() { rig.Firewall(t, "delete table inet lossy") })
	rig.Drop(t, "tcp", netip.MustParseAddrPort(s.Host()).Port())

	fox.Space("keyDown")
	fox.Sees("You are talking")
	rig.Hears(t, annHz, time.Second, radio)
	fox.Space("keyUp")
	fox.Sees("Nobody is talking")
	radio.Say(radioHz, 3*time.Second)
	rig.Hears(t, radioHz, 2*time.Second, fox)
}
