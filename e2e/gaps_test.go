package e2e

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// farCall is a dispatch call in which unit-1 is behind a link.
type farCall struct {
	*rig.Server
	link      *rig.Link
	ann, desk *rig.Browser
}

func callFarMember(t *testing.T) farCall {
	t.Helper()
	c := farCall{link: rig.NewLink(t), Server: rig.Demo(t, rig.Reachable(t)...)}
	c.ann = c.Open("unit-1", rig.Options{Hz: annHz, Behind: c.link})
	c.desk = callFleet(c.Server)
	c.ann.Sees("Nobody is talking")
	c.link.Set(rig.Cellular)
	return c
}

// gap cuts the link now, and mends it after a time. The channel is closed by then.
func (c farCall) gap(length time.Duration) (over <-chan struct{}) {
	mend, done := c.link.Cut(), make(chan struct{})
	time.AfterFunc(length, func() {
		mend()
		close(done)
	})
	return done
}

// keptItsPlace checks that a page has had one media path all along, and has never been told that it was cut off.
func keptItsPlace(t *testing.T, b *rig.Browser) {
	t.Helper()
	const lostHz = 260
	if b.Eval(`rig.connections.length === 1 && !rig.tones.includes($1) && rig.count('received', 'disconnect') === 0`, lostHz) != true {
		t.Errorf("the page was cut off: %v", b.Eval(`JSON.stringify([rig.connections.length, rig.tones])`))
	}
}

func TestAGapOfFourSecondsIsShownToBothEndsAndEndsNothing(t *testing.T) {
	t.Parallel()
	c := callFarMember(t)
	standby := c.Open("dispatch-2", rig.Options{Behind: c.link})
	standby.Click("Call group secure")
	lineIs(c.ann, "secure", "In call")
	c.ann.Click("fleet")

	over := c.gap(4 * time.Second)
	c.desk.Sees("Weak link")
	c.desk.Sees("had a weak link, and may have missed words or not been heard")
	c.ann.Until(`rig.text().includes('Weak link') && !rig.text().includes('Good link')`)
	c.ann.Screenshot("app-weak-link")
	c.desk.Screenshot("console-weak-link")
	<-over
	talk(t, c.ann, annHz, c.desk)
	talk(t, c.desk, deskHz, c.ann)
	for _, b := range []*rig.Browser{c.ann, c.desk, standby} {
		b.Until(`!rig.text().includes('Weak link')`)
		keptItsPlace(t, b)
	}
}

// Not parallel: it counts sound.
func TestAHeldKeyOutlastsAShortGapWithEveryWordButNotALongOne(t *testing.T) {
	c := callFarMember(t)
	release := c.ann.Hold("Push to talk")
	c.ann.Sees("You are talking")
	pressed := time.Now()
	rig.Hears(t, annHz, enough, c.desk)
	<-c.gap(2500 * ms)
	rig.Hears(t, annHz, 2*time.Second, c.desk)
	c.ann.Sees("You are talking")
	spoken := time.Since(pressed)
	release()
	rig.Hears(t, annHz, spoken*9/10, hurried{c.desk})
	c.ann.Sees("Nobody is talking")

	release = c.ann.Hold("Push to talk")
	c.desk.Sees("unit-1 is talking")
	c.ann.Sees("You are talking")
	mend := c.link.Cut()
	c.ann.Sees("Your link broke off while you were talking.")
	c.ann.Until(`!rig.microphoneIsSent()`)
	c.desk.Sees("Nobody is talking")
	mend()
	release()
	c.ann.Sees("Online")
	talk(t, c.ann, annHz, c.desk)
}

func TestTheFloorWorksWithoutTheSocketWhoseReplacementLeavesAHeldKeyAlone(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	proxy, desk := s.Proxy(), rig.NewBrowser(t, rig.Options{Hz: deskHz})
	ann := s.Open("unit-1", rig.Options{Hz: annHz})
	desk.Go(proxy.Link("dispatch-1"))
	desk.Click("Call group fleet")
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected")

	proxy.Cut(true)
	talk(t, desk, deskHz, ann)
	desk.Sees("No connection for messages, emergencies and new calls.") // later than the still-alive limit
	desk.Screenshot("console-no-socket")
	release := ann.Hold("Push to talk")
	desk.Sees("unit-1 is talking")
	rig.Hears(t, annHz, enough, desk)
	release()
	desk.Sees("Nobody is talking")

	release = desk.Hold("Push to talk")
	desk.Sees("You are talking")
	proxy.Cut(false)
	desk.Sees("Online")
	rig.Hears(t, deskHz, ann.Heard(deskHz)+enough, ann)
	desk.Sees("You are talking")
	release()
	roster(desk, "dispatch-1 (you): Connected", "unit-1: Connected")
	keptItsPlace(t, desk)
	keptItsPlace(t, ann)
}

func TestAPageWithOnlyItsMediaPathLearnsThatItsCallHasEnded(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	proxy, ann := s.Proxy(), rig.NewBrowser(t, rig.Options{})
	ann.Go(proxy.Link("unit-1"))
	ann.Sees("Online")
	radio := rig.Dial(t, s.Handset(handset.Config{User: "dispatch-1", Dispatcher: true}), "fleet")
	ann.Sees("Nobody is talking")
	proxy.Cut(true)
	if err := radio.HangUp(t.Context()); err != nil {
		t.Fatal(err)
	}
	ann.Sees("Not in a call")
	ann.Sees("No connection to the server.")
}

func TestSigningOutCutsOffAPageThatHasOnlyItsMediaPath(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	proxy, ann := s.Proxy(), rig.NewBrowser(t, rig.Options{})
	ann.Go(proxy.Link("unit-1"))
	ann.Sees("Online")
	joinYard(ann)
	proxy.Cut(true)
	ann.Sees("No connection for messages")
	s.Run("user", "set", "unit-1", "-disabled")
	s.Await("talkburst_participants", 0)
	ann.Sees("No connection to the server.")
}

func TestAMemberKeepsTheMediaPathWhenANATForgetsIt(t *testing.T) {
	t.Parallel()
	c := callFarMember(t)
	for range 3 {
		c.link.ChangePorts()
		talk(t, c.desk, deskHz, c.ann)
		talk(t, c.ann, annHz, c.desk)
	}
	keptItsPlace(t, c.ann)
}

// copies notes the page's data channel, and lets the test send on it.
const copies = `{
	const create = RTCPeerConnection.prototype.createDataChannel;
	RTCPeerConnection.prototype.createDataChannel = function (...args) {
		rig.channel = create.apply(this, args);
		rig.datagrams = [];
		rig.channel.addEventListener('message', ({data}) => rig.datagrams.push(JSON.parse(data)));
		return rig.channel;
	};
}`

func TestALateCopyOfAPressOrAReleaseChangesNothing(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, desk := s.Open("unit-1", rig.Options{Hz: annHz, Script: copies}), callFleet(s)
	ann.Sees("Nobody is talking")
	for range 2 {
		talk(t, ann, annHz, desk)
		desk.Sees("Nobody is talking")
	}
	// Each release is confirmed, so a last one shows that all before it have been acted on.
	replay := func(types ...string) {
		before := ann.Eval(`rig.datagrams.filter(({type}) => type === 'released').length`)
		ann.Eval(`for (const text of rig.sent.filter((text) => $1.includes(JSON.parse(text).type)).slice(0, 4)) {
			rig.socket.send(text);
			rig.channel.send(text);
		}
		rig.socket.send(JSON.stringify({type: 'release', session: 'none', press: 99}));`, types)
		ann.Until(`rig.datagrams.filter(({type}) => type === 'released').slice($1).some(({press}) => press === 99)`, before)
	}
	replay("press")
	talk(t, desk, deskHz, ann)
	if taken := desk.Count("received", "taken"); taken != 2 {
		t.Errorf("the floor was taken %d times, by 2 presses", taken)
	}

	release := ann.Hold("Push to talk")
	ann.Sees("You are talking")
	replay("release")
	rig.Hears(t, annHz, desk.Heard(annHz)+time.Second, desk)
	release()
}

// latePress has no data channel, as the released SDK has none, and holds each press and release up for a second.
const latePress = `{
	const send = WebSocket.prototype.send;
	WebSocket.prototype.send = function (text) {
		const message = JSON.parse(text);
		delete message.datagrams;
		setTimeout(() => send.call(this, JSON.stringify(message)), ['press', 'release'].includes(message.type) ? 1000 : 0);
	};
}`

// Not parallel: it counts sound to 20 ms.
func TestTheFirstWordSurvivesAPressThatIsASecondLate(t *testing.T) {
	s := rig.Demo(t)
	ann := s.Open("unit-1", rig.Options{})
	desk := s.Open("dispatch-1", rig.Options{Script: scriptedVoice + latePress})
	desk.Click("Call group fleet")
	ann.Sees("Nobody is talking")
	desk.Eval(`speak()`)
	rig.Hears(t, 1200, 80*ms, hurried{ann})
	rig.Hears(t, 400, 80*ms, ann)
}

func TestSpeechLeavesTURNOverTCPOnceUDPWorks(t *testing.T) {
	t.Parallel()
	const turn = 3479
	s := rig.Demo(t, "-media=:0", "-turn="+netip.AddrPortFrom(netip.IPv4Unspecified(), turn).String(), "-turn-host="+rig.OrdinaryAddress)
	ann := s.Open("unit-1", rig.Options{Hz: annHz})
	mends := []func(){rig.Drop(t, "udp, tcp", s.Media.Port()), rig.Drop(t, "udp", turn)}
	desk := s.Open("dispatch-1", rig.Options{})
	usesPath(desk, "turn over tcp")
	for _, mend := range slices.Backward(mends) {
		mend()
	}
	desk.Click("Call group fleet")
	usesPath(desk, "udp")
	release := ann.Hold("Push to talk")
	desk.Until(`rig.connections.at(-1).getStats().then((stats) => {
		const pair = stats.get([...stats.values()].find((s) => s.type === 'transport').selectedCandidatePairId);
		return pair.packetsReceived > 50;
	})`)
	rig.Hears(t, annHz, enough, desk)
	release()
}
