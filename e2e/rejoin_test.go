package e2e

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// dropsSoon makes the server drop a silent member after 10 s.
const dropsSoon = "-still-alive-member-gone=10s"

// lineIs waits until the app says so of one of its groups.
func lineIs(b *rig.Browser, group, state string) {
	b.Until(`rig.control($1)?.querySelector('[data-part=state]').textContent === $2`, group, state)
}

func joinYard(b *rig.Browser) {
	b.Click("yard")
	b.Click("Join group")
	lineIs(b, "yard", "In call")
}

// hearsRadio has a radio talk, and waits until a page has played that.
func hearsRadio(t *testing.T, b *rig.Browser, radio rig.Radio) {
	t.Helper()
	before := b.Heard(radioHz)
	radio.Say(radioHz, 800*ms)
	rig.Hears(t, radioHz, before+enough, b)
}

func TestBackFromSleepAUnitIsInEveryCallThatStillRunsAndIsToldWhatItMissed(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t, dropsSoon)
	ann, unit4 := s.Open("unit-1", rig.Options{Hz: annHz}), s.Handset(handset.Config{User: "unit-4"})
	joinYard(ann)
	yard := rig.Dial(t, s.Handset(handset.Config{User: "unit-7"}), "yard")
	crew := rig.Dial(t, s.Handset(handset.Config{User: "unit-3"}), "crew")
	rig.Answered(t, unit4)
	s.Await("talkburst_participants", 5)

	wake := ann.Sleep()
	s.Await("talkburst_participants", 3)
	crew.Say(bobHz, 400*ms)
	wake()
	s.Await("talkburst_participants", 5)
	for group, radio := range map[string]rig.Radio{"yard": yard, "crew": crew} {
		lineIs(ann, group, "In call")
		ann.Sees("You missed 1 burst of speech in crew")
		hearsRadio(t, ann, radio)
	}
	ann.Click("crew")
	talk(t, ann, annHz, crew)
}

func TestTheServerRemembersAChatGroupAcrossARestartAndANewBrowser(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, bob := s.Open("unit-1", rig.Options{}), s.Open("unit-2", rig.Options{})
	joinYard(ann)
	joinYard(bob)
	bob.Click("Leave call")
	lineIs(bob, "yard", "Not in the call")
	ann.Kill()
	s.Stop()
	s.Restart()

	ann = s.Open("unit-1", rig.Options{})
	lineIs(ann, "yard", "In call")
	hearsRadio(t, ann, rig.Dial(t, s.Handset(handset.Config{User: "unit-7"}), "yard"))
	bob.Sees("Online")
	bob.Until(`rig.count('received', 'probe') > $1 + 1`, bob.Count("received", "probe"))
	lineIs(bob, "yard", "No call")
}

func TestSomeoneWhoLeftOrWasExpelledStaysOutAndIsToldWhy(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, bob := s.Open("unit-1", rig.Options{}), s.Open("unit-2", rig.Options{})
	s.Handset(handset.Config{User: "unit-3"})
	desk := s.Open("dispatch-1", rig.Options{})
	desk.Click("crew")
	desk.Click("Call group crew")
	s.Await("talkburst_participants", 4)
	ann.Click("Leave call")
	desk.Click("Expel participant unit-2")
	s.Await("talkburst_participants", 2)

	for b, why := range map[*rig.Browser]string{ann: "You left the call.", bob: "You were removed from the call."} {
		b.Reload()
		b.Sees(why + " It goes on without you.")
		b.Until(`rig.count('received', 'probe') > 1`)
		lineIs(b, "crew", "Not in the call")
	}
	s.Await("talkburst_participants", 2)
}

func TestASecondDeviceSaysWhereTheCallIsOffersItAndTakesItWhenTheFirstGoes(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t, "-still-alive-member-gone=10m") // so that only a takeover can bring the call
	phone := s.Open("unit-1", rig.Options{})
	desk := rig.Dial(t, s.Handset(handset.Config{User: "dispatch-1", Dispatcher: true}), "fleet")
	phone.Sees("Nobody is talking")
	tablet := s.Open("unit-1", rig.Options{Hz: annHz})
	tablet.Sees("This call is on another device or window. You cannot hear it here.")
	tablet.Screenshot("app-call-elsewhere")

	tablet.Click("Take the call here")
	talk(t, tablet, annHz, desk)
	lineIs(phone, "fleet", "On another device")
	tablet.Kill()
	lineIs(phone, "fleet", "In call")
	hearsRadio(t, phone, desk)
}

func TestANewConnectionIsBackInItsOpenIncidents(t *testing.T) {
	t.Parallel()
	v := newVendor(t)
	unit7 := v.Handset(handset.Config{User: "unit-7"})
	v.mint = `api tokens --json '{"user": "unit-1"}'`
	b := rig.NewBrowser(t, rig.Options{})
	v.show(b, v.site.URL, "<p>")
	b.Eval(`import($1 + 'sdk/talkburst.js').then(({Talkburst}) => {
		const token = async () => (await (await fetch('/talkburst-token', {method: 'POST'})).json()).token;
		window.connect = () => void (window.radio = new Talkburst({token}));
		connect();
	})`, v.URL)
	b.Until(`radio.state === 'ready'`)
	v.run(`api incidents --json '{"id": "A", "units": ["unit-1", "unit-7"]}'; api incidents --json '{"id": "B", "units": ["unit-1", "unit-2"]}'`)
	radio := rig.Answered(t, unit7)
	const inBoth = `radio.state === 'ready' && [...radio.calls.values()].map((call) => call.session.incident).sort().join() === 'A,B'`
	b.Until(inBoth)

	b.Eval(`radio.close(); connect()`)
	b.Until(inBoth)
	hearsRadio(t, b, radio)
}

// copyTab opens a window from a page that is in a call. It gets a copy of the session storage, as a duplicated tab does.
func copyTab(b *rig.Browser) (closeCopy func()) {
	b.Do("Runtime.evaluate", rig.Params{"expression": `void (window.twin = open(location.href))`, "userGesture": true})
	b.Until(`twin.document.body?.innerText.includes('This call is on another device or window.') ?? false`)
	return func() { b.Eval(`twin.close()`) }
}

func TestACopyOfTheConsolesTabTakesNothingAndEndsNothing(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	desk.Reload() // after which the tab's storage has held the connection's key
	desk.Sees("You are the dispatcher")

	copyTab(desk)()
	desk.Until(`rig.count('received', 'probe') > $1 + 4`, desk.Count("received", "probe")) // longer than the limit
	talk(t, desk, deskHz, radio)
	if welcomes := desk.Count("received", "welcome"); welcomes != 1 {
		t.Errorf("the first tab connected %d times", welcomes)
	}
}

func TestTheBrowserAsksBeforeAConsoleThatDispatchesIsLeft(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := s.Open("dispatch-1", rig.Options{Hz: deskHz})
	desk.Click("yard")
	desk.Reload()
	if desk.Questions() > 0 {
		t.Error("an idle console asked")
	}
	desk.Click("Call group fleet")
	radio := rig.Answered(t, unit7)
	desk.Sees("You are the dispatcher")
	desk.Stays.Store(true)
	desk.Do("Page.close", nil)
	rig.Until(t, "the browser asks", func() bool { return desk.Questions() == 1 })
	talk(t, desk, deskHz, radio)
}

// Firefox delays each WebSocket for longer after every one that has failed.
func TestFirefoxWaitsOutAnOutageWithPlainRequests(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t, "-media=:0")
	fox := s.Firefox("unit-1", annHz)
	fox.Eval(`{
		const [Socket, ask] = [WebSocket, fetch];
		window.sockets = window.requests = 0;
		window.WebSocket = class extends Socket { constructor(...args) { super(...args); sockets++; } };
		window.fetch = (...args) => (requests++, ask(...args));
		null;
	}`)
	s.Kill()
	rig.Until(t, "Firefox has tried six times", func() bool { return fox.Eval(`requests >= 6`) == true })
	s.Restart()
	fox.Sees("Online")
	if sockets := fox.Eval(`sockets`).(float64); sockets > 2 {
		t.Errorf("Firefox opened %v sockets, want one that failed and one that did not", sockets)
	}
}

func TestAPageThatOutlivesAnUpgradeOffersAReload(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{Hz: annHz}), callFleet(s)
	s.Stop()
	s.Restart()
	s.Await("talkburst_participants", 2)
	warnsOfNothing(ann)

	upgraded := shouting(t)
	s.Stop()
	s.Upgrade(upgraded)
	for _, b := range []*rig.Browser{ann, desk} {
		warns(b, "Talkburst has been updated.")
		b.Sees("Nobody is talking")
		b.Click("Reload")
		b.Sees("NOBODY IS TALKING")
		warnsOfNothing(b)
	}
}
