package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

const dispatcherLost = "Contact with the dispatcher was lost, so the call ended."

// releasedAtTheLimit checks that a release, with its reason, follows the dispatcher's
// last sign of life, which came at most one probe before the fault, by no less than the limit.
// The core's tests, on a fake clock, show that it comes no later either.
func releasedAtTheLimit(t *testing.T, fault time.Time, member *rig.Browser, radio rig.Radio) {
	t.Helper()
	radio.Ended("dispatcher-gone")
	after := time.Since(fault)
	if t.Logf("released %.1f s after the fault", after.Seconds()); after < 5500*ms {
		t.Error("that is before the limit")
	}
	member.Sees(dispatcherLost)
}

func TestLostConsoleIsReleasedAndReopensItsCallWhenItIsBack(t *testing.T) {
	t.Parallel()
	type scene struct {
		*rig.Server
		desk    *rig.Browser
		link    *rig.Link
		options rig.Options
	}
	for name, fault := range map[string]func(*testing.T, *scene) (mend func()){
		"killed": func(t *testing.T, s *scene) func() {
			s.desk.Kill()
			return func() {
				s.desk = rig.NewBrowser(t, s.options) // with nothing in its storage
				s.desk.Go(s.Link("dispatch-1"))
			}
		},
		"frozen with its key down": func(_ *testing.T, s *scene) func() {
			release := s.desk.Hold("Push to talk")
			s.desk.Sees("You are talking")
			wake := s.desk.Sleep()
			return func() {
				wake()
				s.desk.Until(`!rig.microphoneIsSent()`)
				release()
			}
		},
		"cut off with its socket open": func(_ *testing.T, s *scene) func() {
			mend := s.link.Cut()
			s.desk.Sees("No connection to the server.")
			s.desk.Screenshot("console-offline")
			return mend
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := &scene{Server: rig.Demo(t, rig.Reachable(t)...), link: rig.NewLink(t)}
			s.options = rig.Options{Hz: deskHz, Behind: s.link}
			ann, unit7 := s.Open("unit-1", rig.Options{}), s.Handset(handset.Config{User: "unit-7"})
			s.desk = s.Open("dispatch-1", s.options)
			s.desk.Click("Call group fleet")
			radio := rig.Answered(t, unit7)
			roster(s.desk, "dispatch-1 (you): Connected", "unit-1: Connected", "unit-7: Connected")

			at := time.Now()
			mend := fault(t, s)
			releasedAtTheLimit(t, at, ann, radio)
			mend()
			radio = rig.Answered(t, unit7)
			ann.Sees("Nobody is talking")
			talk(t, s.desk, deskHz, ann, radio)
		})
	}
}

func TestSilentSIPDispatcherIsReleased(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, unit7 := s.Open("unit-1", rig.Options{}), s.Handset(handset.Config{User: "unit-7"})
	standby := s.Open("dispatch-2", rig.Options{})
	dispatcher := s.Handset(handset.Config{User: "dispatch-1", Dispatcher: true})
	call := rig.Dial(t, dispatcher, "fleet")
	radio := rig.Answered(t, unit7)
	ann.Sees("fleet")
	s.Await("talkburst_participants", 3)
	call.Say(deskHz, time.Second)
	rig.Hears(t, deskHz, enough, ann, radio)

	at := time.Now()
	dispatcher.Close()
	roster(standby, "dispatch-1: Unresponsive", "unit-1: Connected", "unit-7: Connected")
	releasedAtTheLimit(t, at, ann, radio)
}

func TestReloadAndLongSilenceReleaseNothing(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, unit7 := s.Open("unit-1", rig.Options{Hz: annHz}), s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	secure := rig.Dial(t, s.Handset(handset.Config{User: "dispatch-2", Dispatcher: true}), "secure")
	ann.Until(`rig.count('received', 'connect') === 2`)

	desk.Hold("Push to talk")
	rig.Hears(t, deskHz, enough, ann)
	desk.Reload()
	desk.Sees("Nobody is talking")
	desk.Until(`rig.count('received', 'probe') >= 6`) // half as long again as the limit
	ann.Click("fleet")
	ann.Reload()
	ann.Sees("Online")

	talk(t, desk, deskHz, ann, radio)
	talk(t, ann, annHz, desk)
	if history := s.Run("history"); strings.Count(history, "running") != 2 || strings.Count(history, "\n") != 3 || secure.Cause() != "" {
		t.Errorf("history:\n%s", history)
	}
}

func TestFailedMediaPathIsShownAndCountsAsAbsence(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	mend := rig.Drop(t, "udp, tcp", s.Media.Port())
	desk.Sees("no sound can get through")
	radio.Ended("dispatcher-gone")
	mend()
	talk(t, desk, deskHz, rig.Answered(t, unit7))
}

func TestShutdownSaysWhyAndPagesComeBack(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, unit7 := s.Open("unit-1", rig.Options{}), s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	ann.Sees("Nobody is talking")
	s.Stop()
	radio.Ended("shutdown")
	ann.Sees("The server was shut down, so the call ended.")
	ann.Sees("No connection to the server.")
	s.Restart()
	s.Await("talkburst_participants", 3)
	talk(t, desk, deskHz, ann, rig.Answered(t, unit7))
}
