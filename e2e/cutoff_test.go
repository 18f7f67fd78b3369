package e2e

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func TestAPrivateCallThatARestartCutOffKeepsItsNoticeAndItsWordsReachNoGroup(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Handset(handset.Config{User: "unit-7"})
	ann, desk := s.Open("unit-1", rig.Options{Hz: annHz}), callFleet(s)
	lineIs(ann, "fleet", "In call")
	joinYard(ann)
	ann.Click("Private call")
	ann.Click("unit-7")
	ann.Click("Call")
	lineIs(ann, "unit-7", "In call")

	s.Kill()
	ann.Sees("No connection to the server.")
	s.Restart()
	ann.Sees("Private call: The call ended while the connection was down.")
	lineIs(ann, "yard", "In call")
	lineIs(ann, "fleet", "In call")
	ann.Until(`rig.text().match(/The call ended/g)?.length === 1`)
	ann.Screenshot("app-cut-off")

	release := ann.Hold("Push to talk")
	ann.Sees("Press again to talk to fleet.")
	release()
	if ann.Count("sent", "press") > 0 {
		t.Error("a press that was meant for the private call asked for a group's floor")
	}
	talk(t, ann, annHz, desk)
}

func TestTheConsoleLogsAUnitThatDropsOutAndACallThatFails(t *testing.T) {
	t.Parallel()
	link, s := rig.NewLink(t), rig.Demo(t, append(rig.Reachable(t), dropsSoon)...)
	s.Open("unit-1", rig.Options{Behind: link})
	desk := callFleet(s)
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected")
	logs := func(text string) {
		desk.Until(`document.querySelector('[data-part=log]').innerText.includes($1)`, text)
	}
	link.Cut()
	logs("unit-1 stopped responding")
	logs("unit-1 lost contact and dropped out")

	desk.Click("unit-2")
	desk.Click("Private call")
	logs("Calling unit-2: Nobody could be reached.")
}

func TestEveryMessageOfAGapIsCountedAndOneWrittenInItIsNotTakenForSent(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	proxy, ann := s.Proxy(), rig.NewBrowser(t, rig.Options{})
	ann.Go(proxy.Link("unit-1"))
	ann.Sees("Online")
	desk := s.Open("dispatch-1", rig.Options{})
	proxy.Cut(true)
	write(desk, "Go to gate 1")
	write(desk, "Bring the ladder")
	ann.Sees("No connection to the server.")
	ann.Click("Recent")
	ann.Type("Message to fleet", "On my way")
	ann.Press("Enter")
	ann.Sees("The message may not have been sent.")
	ann.Press("Escape")

	proxy.Cut(false)
	ann.Sees("Bring the ladder (fleet). 1 message came before it.")
}
