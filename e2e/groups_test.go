package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
	"github.com/talkburst/talkburst/store"
)

// twoCalls has dispatch-1 call fleet, where unit-7 answers, and then secure, where unit-3 does.
func twoCalls(t *testing.T, s *rig.Server) (desk *rig.Browser, fleet, secure rig.Radio) {
	t.Helper()
	return twoCallsOn(t, s, rig.Options{Hz: deskHz})
}

func twoCallsOn(t *testing.T, s *rig.Server, options rig.Options) (desk *rig.Browser, fleet, secure rig.Radio) {
	t.Helper()
	s.Run("group", "remove", "fleet", "unit-3")
	unit7, unit3 := s.Handset(handset.Config{User: "unit-7"}), s.Handset(handset.Config{User: "unit-3"})
	desk = s.Open("dispatch-1", options)
	desk.Click("Call group fleet")
	desk.Sees("You are the dispatcher")
	desk.Click("Call group secure")
	fleet, secure = rig.Answered(t, unit7), rig.Answered(t, unit3)
	roster(desk, "dispatch-1 (you): Connected", "unit-3: Connected")
	return desk, fleet, secure
}

// onlyIn has a radio say a tone that is new to the console, and checks which ear it comes out of.
func onlyIn(t *testing.T, ear string, desk *rig.Browser, radio rig.Radio, hz int) {
	t.Helper()
	radio.Say(hz, 600*ms)
	rig.Hears(t, hz, enough, desk)
	if other := map[string]string{"left": "right", "right": "left"}[ear]; desk.HeardIn(other, hz) > 0 {
		t.Errorf("%d Hz should be in the %s ear alone: left %v, right %v", hz, ear, desk.HeardIn("left", hz), desk.HeardIn("right", hz))
	}
}

func TestSelectedGroupPlaysLeftAndTheRestRight(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	desk, fleet, secure := twoCalls(t, s)
	onlyIn(t, "left", desk, secure, 600)
	onlyIn(t, "right", desk, fleet, 800)
	desk.Click("fleet")
	onlyIn(t, "right", desk, secure, 1000)
	onlyIn(t, "left", desk, fleet, 1200)
}

func TestMuteVolumeMeterAndLayoutSavedPerUser(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	desk, fleet, secure := twoCalls(t, s)
	desk.Click("Mute fleet")
	desk.Eval(`window.loudest = 0; setInterval(() => loudest = Math.max(loudest, rig.control('fleet').closest('li').querySelector('meter').value), 20)`)
	fleet.Say(600, 600*ms)
	desk.Until(`loudest > 0.5`) // a muted group is still seen to talk
	secure.Say(800, 600*ms)
	rig.Hears(t, 800, enough, desk)
	rig.NeverHeard(t, 600, desk)
	loud := desk.Eval(`rig.peak[800]`).(float64)

	desk.Set("Volume of secure", "30")
	secure.Say(1000, 600*ms)
	rig.Hears(t, 1000, enough, desk)
	if ratio := desk.Eval(`rig.peak[1000]`).(float64) / loud; ratio < 0.2 || ratio > 0.4 {
		t.Errorf("at a volume of 30%%, a tone is %.2f as loud", ratio)
	}

	desk.Eval(`document.activeElement.blur()`)
	desk.Press("K")
	desk.Press("K")
	const first = `document.querySelector('.tile [data-part=name]').textContent === $1`
	desk.Until(first, "secure")
	desk.Until(`{
		const save = rig.sent.map((m) => JSON.parse(m)).findLast((m) => m.type === 'save');
		save?.value.order[0] === 'secure' && rig.received.some((m) => JSON.parse(m).id === save.id);
	}`)
	desk.Kill()
	elsewhere := s.Open("dispatch-1", rig.Options{})
	elsewhere.Until(first+` && rig.control('Volume of secure').value === '30' && Boolean(rig.control('Muted fleet'))`, "secure")
	elsewhere.Go(s.Link("dispatch-2"))
	elsewhere.Until(`rig.count('received', 'result') >= 3 && Boolean(rig.control('Mute fleet')) && `+first, "fleet")
}

// Not parallel: playing 24 calls needs much of the machine.
func TestTwentyFourGroupsAndAThousandUnitsOnOneConnection(t *testing.T) {
	s := rig.Demo(t)
	s.Edit(func(e *store.Edit) (err error) {
		for n := 1; n <= 24 && err == nil; n++ {
			g := pocserver.Group{Name: fmt.Sprintf("area-%02d", n), Kind: pocserver.Dispatch, Members: map[string]pocserver.Rights{"dispatch-2": {Dispatcher: true}}}
			g.Members[map[int]string{1: "unit-7", 24: "unit-8"}[n]] = pocserver.Rights{}
			delete(g.Members, "")
			for van := 1; n == 24 && van <= 1000 && err == nil; van++ {
				name := fmt.Sprint("van-", van)
				g.Members[name], err = pocserver.Rights{}, e.PutAccount(store.Account{User: pocserver.User{Name: name, Role: pocserver.RoleMember}})
			}
			if err == nil {
				err = e.PutGroup(g)
			}
		}
		return err
	})
	unit7, unit8 := s.Handset(handset.Config{User: "unit-7"}), s.Handset(handset.Config{User: "unit-8"})
	desk := s.Open("dispatch-2", rig.Options{Hz: deskHz})
	desk.Resize(1920, 1080, "dark")
	for n := 1; n <= 24; n++ {
		desk.Click(fmt.Sprintf("Call group area-%02d", n))
	}
	s.Await("talkburst_sessions", 24)
	first, last := rig.Answered(t, unit7), rig.Answered(t, unit8)
	desk.Until(`rig.connections.length === 1 && rig.elements.length >= 24`)
	onlyIn(t, "right", desk, first, 800)
	onlyIn(t, "left", desk, last, 1000)
	desk.Screenshot("console-24")

	release := desk.Hold("Push to talk: area-01")
	rig.Hears(t, deskHz, enough, first)
	release()
	rig.NeverHeard(t, deskHz, last)

	const units = `[...document.querySelectorAll('[data-part=contacts] li')].map((row) => row.innerText.trim().replace(/\s+/, ' ')).join() === $1`
	desk.Sees("801 more: search to find them.")
	desk.Type("Search units", "van-1000")
	desk.Until(units, "van-1000 Offline")
	desk.Type("Search units", "online")
	desk.Until(units, "unit-8 Online")
}

func TestTalkToSeveralGroupsAtOnce(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	desk, fleet, secure := twoCalls(t, s)
	desk.Click("Multi: mark fleet")
	desk.Click("Multi: mark secure")
	release := desk.Hold("Push to talk: all marked")
	desk.Sees("Talking to 2 of 2 marked calls.")
	rig.Hears(t, deskHz, enough, fleet, secure)
	release()
	desk.Sees("2 calls marked.")
	desk.Until(`!rig.microphoneIsSent()`)
}

func TestPatchCarriesSpeechAcrossAndKeepsWhoHearsWhom(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit4, unit7 := s.Handset(handset.Config{User: "unit-4"}), s.Handset(handset.Config{User: "unit-7"})
	s.Run("group", "remove", "fleet", "unit-4")
	desk := callFleet(s)
	fleet := rig.Answered(t, unit7)
	s.Run("group", "set", "crew", "-inactivity", "10m")
	desk.Click("Call group crew")
	crew := rig.Answered(t, unit4)
	desk.Click("Join group yard")
	yard := rig.Dial(t, s.Handset(handset.Config{User: "admin"}), "yard")
	for _, group := range []string{"fleet", "crew", "yard"} {
		desk.Click("Multi: mark " + group)
	}
	desk.Sees("3 calls marked.")
	desk.Click("Patch marked")
	desk.Sees("Patched: ")

	release := desk.Hold("Push to talk: crew")
	rig.Hears(t, deskHz, enough, fleet, crew, yard)
	release()
	desk.Sees("Nobody is talking")
	fleet.Say(radioHz, 600*ms) // for the dispatcher alone, as in any dispatch call
	rig.Hears(t, radioHz, enough, desk)
	crew.Say(annHz, 600*ms)
	rig.Hears(t, annHz, enough, desk, yard)

	desk.Click("Unpatch")
	desk.Until(`!document.body.innerText.includes('Patched')`)
	crew.Say(bobHz, 600*ms)
	rig.Hears(t, bobHz, enough, desk)
	rig.NeverHeard(t, bobHz, yard)
	rig.NeverHeard(t, radioHz, crew, fleet, yard)
	rig.NeverHeard(t, annHz, crew, fleet)
	rig.NeverHeard(t, deskHz, desk)
	// The console is in every call, but must get each of the three bursts once. Two copies at the same time would sound like one.
	desk.Until(`rig.connections.at(-1).getStats().then((all) =>
		[...all.values()].reduce((sum, s) => sum + (s.type === 'inbound-rtp' ? s.packetsReceived : 0), 0) === 3 * 600 / 20)`)
}

func TestAlertToneTakeTheFloorAndInviteAgain(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, unit7 := s.Open("unit-1", rig.Options{Hz: annHz}), s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	ann.Sees("Nobody is talking")
	desk.Click("Alert tone")
	rig.Hears(t, 1500, enough, ann, radio)
	rig.Hears(t, 800, enough, ann, radio)
	ann.Sees("Nobody is talking")

	release := ann.Hold("Push to talk")
	rig.Hears(t, annHz, enough, desk)
	desk.Click("Take the floor")
	desk.Sees("Nobody is talking")
	ann.Until(`!rig.microphoneIsSent() && rig.tones.includes(320)`)
	release()

	desk.Click("Expel participant unit-1")
	ann.Sees("You were removed from the call.")
	desk.Click("Invite again: unit-1")
	ann.Sees("Nobody is talking")
	talk(t, desk, deskHz, ann)
}

func TestScanDecidesWhichGroupsAMemberHears(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann := s.Open("unit-1", rig.Options{})
	yard := rig.Dial(t, s.Handset(handset.Config{User: "unit-7"}), "yard")
	ann.Click("yard")
	ann.Click("Join group")
	ann.Sees("2 participants")
	ann.Click("crew")
	yard.Say(600, 600*ms)
	rig.Hears(t, 600, enough, ann)

	ann.Click("Scan")
	ann.Sees("Not scanned")
	yard.Say(800, time.Second/2)
	talk(t, callFleet(s), deskHz, ann) // nothing shuts out a dispatcher
	ann.Click("yard")
	yard.Say(1000, 600*ms)
	rig.Hears(t, 1000, enough, ann)
	crew := rig.Dial(t, s.Handset(handset.Config{User: "unit-4"}), "crew")
	ann.Sees("Not scanned") // and the button stays with yard
	crew.Say(800, 400*ms)
	yard.Say(1200, 600*ms)
	rig.Hears(t, 1200, enough, ann)
	rig.NeverHeard(t, 800, ann)
}
