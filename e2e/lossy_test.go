package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// inbound is a script for the statistics of the stream on which a page has had most speech.
const inbound = `rig.connections.at(-1).getStats().then((stats) =>
	[...stats.values()].filter((s) => s.type === 'inbound-rtp').sort((a, b) => b.packetsReceived - a.packetsReceived)[0])`

// played is what a page has played of some seconds of a tone.
type played struct{ concealed, bytesEach, packetsASecond float64 }

// measurePlayed lets a page hear the start of a tone, in which the server adapts to the link, and measures what follows.
func measurePlayed(t *testing.T, b *rig.Browser, hz int) played {
	t.Helper()
	const settling, measured = 3 * time.Second, 6 * time.Second
	rig.Hears(t, hz, b.Heard(hz)+settling, b)
	before := b.Eval(inbound).(map[string]any)
	rig.Hears(t, hz, b.Heard(hz)+measured, b)
	after := b.Eval(inbound).(map[string]any)
	rise := func(name string) float64 { return after[name].(float64) - before[name].(float64) }
	return played{
		concealed:      rise("concealedSamples") / rise("totalSamplesReceived"),
		bytesEach:      rise("bytesReceived") / rise("packetsReceived"),
		packetsASecond: rise("packetsReceived") / rise("timestamp") * 1000,
	}
}

// Not parallel: it counts sound.
func TestSpeechIsRepairedBothWaysAndABadLinkCostsOthersNothing(t *testing.T) {
	c := callFarMember(t)
	bob := c.Open("unit-2", rig.Options{})
	bob.Sees("Nobody is talking")
	lossy := rig.Cellular
	lossy.Loss, lossy.Fade, lossy.Seed = 0.15, 40*ms, 1
	c.link.Set(lossy)

	release := c.desk.Hold("Push to talk")
	far := measurePlayed(t, c.ann, deskHz)
	near := bob.Eval(inbound + `.then((s) => s.bytesReceived / s.packetsReceived)`).(float64)
	release()
	if far.concealed > 0.05 || far.bytesEach < 2*near {
		t.Errorf("behind the link it was %+v, with %.0f bytes in each packet elsewhere", far, near)
	}
	if bob.Eval(`rig.connections.at(-1).getReceivers().every((r) => r.jitterBufferTarget === null)`) != true || bob.Count("received", "link") > 0 {
		t.Error("a listener on a clean link was told to adapt")
	}

	c.ann.Sees("Nobody is talking")
	release = c.ann.Hold("Push to talk")
	up := measurePlayed(t, c.desk, annHz)
	release()
	if up.concealed > 0.05 {
		t.Errorf("the dispatcher played %+v", up)
	}
	t.Logf("down: %+v; up: %+v", far, up)
}

// Not parallel: it counts sound.
func TestAHandsetGetsALossyTalkersSpeechRepaired(t *testing.T) {
	link := rig.NewLink(t)
	s := rig.Demo(t, rig.Reachable(t)...)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := s.Open("dispatch-1", rig.Options{Hz: deskHz, Behind: link})
	desk.Click("Call group fleet")
	radio := rig.Answered(t, unit7)
	lossy := rig.Cellular
	lossy.Loss, lossy.Fade, lossy.Seed = 0.2, 40*ms, 2
	link.Set(lossy)

	release := desk.Hold("Push to talk")
	defer release()
	rig.Hears(t, deskHz, 2*time.Second, radio)
	from, before := time.Now(), radio.Heard(deskHz)
	rig.Hears(t, deskHz, before+6*time.Second, radio)
	if share := float64(radio.Heard(deskHz)-before) / float64(time.Since(from)); share < 0.92 {
		t.Errorf("the handset heard %.0f%% of the speech", 100*share)
	}
}

// Not parallel: it counts sound.
func TestSpeechFitsALinkOf32KbpsWhoeverTalksFirst(t *testing.T) {
	for _, memberFirst := range []bool{true, false} {
		t.Run(fmt.Sprint("the member talks: ", memberFirst), func(t *testing.T) {
			c := callFarMember(t)
			bob := c.Open("unit-2", rig.Options{})
			bob.Sees("Nobody is talking")
			narrow := rig.Cellular
			narrow.Kbps = 32
			c.link.Set(narrow)
			talker, listener, hz := c.desk, c.ann, deskHz
			if memberFirst {
				talker, listener, hz = c.ann, c.desk, annHz
			}
			release := talker.Hold("Push to talk")
			defer release()
			if got := measurePlayed(t, listener, hz); got.concealed > 0.05 || got.packetsASecond > 25 {
				t.Errorf("the listener played %+v", got)
			}
			if !memberFirst {
				if got := measurePlayed(t, bob, hz); got.packetsASecond < 45 {
					t.Errorf("a listener on a clean link played %+v", got)
				}
			}
			keptItsPlace(t, c.ann)
		})
	}
}
