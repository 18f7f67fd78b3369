package e2e

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func TestBrowsersMakeAndTakePrivateAdHocAndPrearrangedCalls(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, bob := s.Open("unit-1", rig.Options{Hz: annHz}), s.Open("unit-2", rig.Options{Hz: bobHz})
	unit3 := s.Handset(handset.Config{User: "unit-3"})
	ann.Resize(390, 844, "dark")
	bob.Resize(390, 844, "light")
	choose := func(action string, users ...string) {
		ann.Click("Private call")
		for _, user := range users {
			ann.Click(user)
		}
		ann.Click(action)
	}

	bob.Click("Settings")
	bob.Click("Ask before answering")
	bob.Click("Done")
	choose("Call", "unit-2")
	bob.Sees("unit-1 is calling")
	bob.Screenshot("app-ringing")
	bob.Click("Decline")
	ann.Sees("The call was declined.")
	choose("Call", "unit-2")
	bob.Sees("unit-1 is calling")
	ann.Click("Cancel call")
	bob.Until(`!rig.control('Answer')`)

	choose("Call", "unit-2")
	bob.Click("Answer")
	talk(t, bob, bobHz, ann)
	choose("Add to this call", "unit-3")
	radio := rig.Answered(t, unit3)
	release := ann.Hold("Push to talk")
	rig.Hears(t, annHz, enough, bob, radio)
	ann.Screenshot("app-talking")
	bob.Screenshot("app-listening")
	release()
	ann.Click("Leave call")
	bob.Sees("The caller left, so the call ended.")
	radio.Ended("originator-left")

	bob.Click("crew")
	bob.Click("Call group")
	radio = rig.Answered(t, unit3)
	talk(t, bob, bobHz, ann, radio)
	ann.Click("Leave call")
	bob.Click("Leave call")
	radio.Ended("too-few-participants")

	radio = rig.Dial(t, unit3, "unit-1")
	ann.Sees("unit-3 is talking")
	radio.Say(radioHz, 500*ms)
	rig.Hears(t, radioHz, enough, ann)
}

func TestDispatcherRoleIsHandedOver(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	relief, unit7 := s.Open("dispatch-2", rig.Options{Hz: bobHz}), s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	relief.Sees("Run by dispatch-1")
	desk.Click("dispatch-2")
	desk.Click("Hand over")
	desk.Click("Hand over")
	relief.Sees("You are the dispatcher")
	desk.Sees("You are on standby")
	radio.Say(radioHz, 500*ms)
	rig.Hears(t, radioHz, enough, desk, relief)
	talk(t, desk, deskHz, relief)
	rig.NeverHeard(t, deskHz, radio)

	s.Kill()
	desk.Sees("No connection to the server.")
	s.Restart()
	for _, console := range []*rig.Browser{relief, desk} {
		console.Until(`rig.count('received', 'connect') === 2`)
	}
	relief.Sees("You are the dispatcher")
	desk.Sees("You are on standby")
	desk.Click("Leave call")
	talk(t, relief, bobHz, rig.Answered(t, s.Handset(handset.Config{User: "unit-8"})))
}

func TestEveryCodecGoesBothWaysWithChromium(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	desk := callFleet(s)
	var radios []rig.Listener
	for i, format := range []media.Format{
		{Codec: media.AMR, OctetAlign: true, Frames: 10}, {Codec: media.AMR}, {Codec: media.AMRWB, OctetAlign: true}, {Codec: media.AMRWB, Frames: 4},
		{Codec: media.Opus}, {Codec: media.PCMA},
	} {
		radio := rig.Answered(t, s.Handset(handset.Config{User: "unit-" + string(rune('1'+i)), Format: format}))
		s.Await("talkburst_participants", i+2)
		radio.Say(700+100*i, 600*ms)
		rig.Hears(t, 700+100*i, enough, desk)
		radios = append(radios, radio)
	}
	talk(t, desk, deskHz, radios...)
}

// upstreamPair starts a server that controls the fleet, and one that takes part in it.
func upstreamPair(t *testing.T) (upstream, local *rig.Server) {
	upstream = rig.Demo(t, "-domain=far.example", "-sip-trusted=127.0.0.2")
	local = rig.Demo(t, "-sip=127.0.0.2:0", "-sip-peers=far.example="+upstream.SIP.String())
	local.Run("group", "set", "fleet", "-upstream=sip:fleet@far.example")
	local.Stop()
	local.Restart()
	return upstream, local
}

func TestConsoleDispatchesAGroupOnAnotherServer(t *testing.T) {
	t.Parallel()
	upstream, local := upstreamPair(t)
	unit7 := upstream.Handset(handset.Config{User: "unit-7", Domain: "far.example"})
	unit8 := upstream.Handset(handset.Config{User: "unit-8", Domain: "far.example", Anonymous: true})
	ann := local.Open("unit-1", rig.Options{Hz: annHz})
	desk := callFleet(local)
	radio, hidden := rig.Answered(t, unit7), rig.Answered(t, unit8)
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected", "unit-7: Connected", "Anonymous-1: Connected")

	talk(t, desk, deskHz, radio, hidden, ann)
	talk(t, ann, annHz, desk)
	radio.Say(radioHz, 500*ms)
	rig.Hears(t, radioHz, enough, desk)
	rig.NeverHeard(t, annHz, radio)

	desk.Click("Expel participant Anonymous-1")
	hidden.Ended("expelled")
	desk.Click("Release all")
	desk.Click("Release all")
	radio.Ended("released")
	ann.Sees("The call was ended for everyone.")

	desk.Click("Call group fleet")
	radio = rig.Answered(t, unit7)
	ann.Sees("Nobody is talking")
	desk.Kill()
	radio.Ended("dispatcher-gone")
	ann.Sees(dispatcherLost)
}
