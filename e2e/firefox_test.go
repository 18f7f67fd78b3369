package e2e

import (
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
