package e2e

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// locate puts a phone at sea, and lets its page know.
func locate(b *rig.Browser) {
	b.Allow("geolocation", "audioCapture")
	b.Do("Emulation.setGeolocationOverride", rig.Params{"latitude": 54.5, "longitude": 3.25, "accuracy": 12})
}

func raiseEmergency(b *rig.Browser) {
	lift := b.Touch("Emergency")
	b.Sees("Emergency raised, under your own name.")
	lift("touchEnd")
}

func TestEmergencyPreemptsAlarmsEveryDispatcherAndEndsAnonymity(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, standby := s.Open("unit-1", rig.Options{Hz: annHz}), s.Open("dispatch-2", rig.Options{})
	locate(ann)
	ann.Click("Join anonymously")
	ann.Until(`rig.sent.some((m) => JSON.parse(m).anonymous)`)
	desk := callFleet(s)
	ann.Sees("Others see you as Anonymous-1")
	ann.Click("Emergency")
	ann.Sees("No emergency was raised.")

	bob := s.Open("unit-2", rig.Options{})
	bob.Hold("Push to talk")
	bob.Sees("You are talking")
	raiseEmergency(ann)
	bob.Sees("Someone with priority interrupted you.")
	rig.Hears(t, annHz, enough, desk)
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Talking", "unit-2: Connected")
	unitIs(desk, "Online")
	for _, console := range []*rig.Browser{desk, standby} {
		console.Sees("unit-1 in fleet")
		console.Sees("At 54.50000, 3.25000 ±12 m")
		console.Until(`rig.tones.includes(1450) && document.title.startsWith('EMERGENCY')`)
	}

	standby.Click("Acknowledge the emergency of unit-1")
	ann.Sees("Emergency acknowledged by dispatch-2.")
	desk.Sees("unit-1: Emergency acknowledged by dispatch-2")
	desk.Click("Clear the emergency of unit-1")
	desk.Click("Clear emergency")
	ann.Sees("Your emergency has been cleared.")
	for _, b := range []*rig.Browser{ann, desk, standby} {
		b.Until(`!document.title.startsWith('EMERGENCY')`)
	}
}

func TestEmergencySurvivesACrashWithNoDispatcherSignedIn(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Run("group", "remove", "crew", "dispatch-1")
	ann := s.Open("unit-1", rig.Options{})
	raiseEmergency(ann)
	s.Kill()
	ann.Kill()
	s.Restart()
	bob := s.Open("unit-2", rig.Options{})
	s.Kill()
	bob.Click("crew") // which has no dispatcher
	bob.Touch("Emergency")
	bob.Sees("Emergency NOT confirmed yet.")
	s.Restart()
	bob.Sees("Emergency raised, under your own name.")

	desk := s.Open("dispatch-2", rig.Options{})
	desk.Sees("unit-1 in fleet")
	desk.Sees("unit-2 in crew")
	desk.Sees("Position unknown")
}
