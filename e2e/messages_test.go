package e2e

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

func write(desk *rig.Browser, text string) {
	desk.Type("Message to the group", text)
	desk.Press("Enter")
	desk.Sees("wrote: " + text)
}

func TestAMessageSentDuringAGapIsAnnouncedOnceAndItsSenderSeesWhoHasIt(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Run("group", "remove", "secure", "dispatch-2", "unit-3", "unit-4")
	proxy, ann := s.Proxy(), rig.NewBrowser(t, rig.Options{})
	ann.Go(proxy.Link("unit-1"))
	ann.Sees("Online")
	desk := s.Open("dispatch-1", rig.Options{})
	desk.Click("secure")
	proxy.Cut(true)
	write(desk, "Bridge closed")
	desk.Sees("Not confirmed by unit-1, unit-2.")

	ann.Sees("No connection to the server.")
	proxy.Cut(false)
	ann.Sees("Bridge closed")
	ann.Sees("Recent (1)")
	ann.Until(`rig.tones.includes($1)`, textHz)
	desk.Sees("Delivered to unit-1. Not confirmed by unit-2.")
	desk.Screenshot("console-delivery")

	// Someone who was not even signed in.
	s.Open("unit-2", rig.Options{}).Sees("Bridge closed")
	desk.Sees("Delivered to unit-1, unit-2.")

	ann.Reload()
	ann.Sees("Online")
	write(desk, "Bridge open")
	ann.Sees("Bridge open")
	ann.Sees("Recent (1)")
}

func TestAReceiptUnmasksNoAlias(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Run("group", "remove", "fleet", "dispatch-2", "unit-3", "unit-4", "unit-5", "unit-6", "unit-7", "unit-8")
	ann, bob := s.Open("unit-1", rig.Options{}), s.Open("unit-2", rig.Options{})
	ann.Click("Join anonymously")
	ann.Until(`rig.sent.some((m) => JSON.parse(m).anonymous)`)
	desk := callFleet(s)
	roster(desk, "dispatch-1 (you): Connected", "Anonymous-1: Connected", "unit-2: Connected")

	// Receipts are stored in order, so once bob's shows, ann's would too.
	wake := bob.Sleep()
	write(desk, "All units, report")
	ann.Until(`rig.count('sent', 'received') === 1`)
	wake()
	desk.Sees("Delivered to unit-2. Not confirmed by unit-1.")
}

func TestACallThatRangUnansweredLeavesANoticeAndADeclinedOneDoesNot(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, bob := s.Open("unit-1", rig.Options{}), s.Open("unit-2", rig.Options{})
	ann.Click("Settings")
	ann.Click("Ask before answering")
	ann.Click("Done")
	ring := func() {
		bob.Click("Private call")
		bob.Click("unit-1")
		bob.Click("Call")
		ann.Sees("unit-2 is calling")
	}
	ring()
	ann.Click("Decline")
	ann.Until(`rig.count('received', 'withdrawn') === 1 && !rig.text().includes('unit-2')`)
	s.Await("talkburst_sessions", 0)
	ring()
	bob.Click("Cancel call")
	ann.Until(`/A call from unit-2 at .* was not answered here/.test(rig.text())`)
}
