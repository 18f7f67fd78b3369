package pocserver

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const ms = time.Millisecond

func TestWhoHearsWhomInADispatchSession(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["bob"].terms.Formats = []media.Format{{Codec: media.PCMA}}
		desk := w.fleet("ann", "bob")
		desk.say(500, time.Second)
		w.heard("ann", 500, time.Second)
		w.heard("bob", 500, time.Second)
		w.heard("desk", 500, 0)

		w.leg("ann").press()
		w.leg("ann").speak(700, time.Second)
		w.heard("desk", 700, time.Second)
		w.heard("bob", 700, 0)
		if taken := isA[tbcp.Taken](w, w.leg("bob")); taken.Name != "ANN" || taken.URI != "sip:ann@poc.example" {
			t.Errorf("bob got %+v", taken)
		}

		w.edit("fleet", func(g *Group) { g.FleetHearsFleet = true })
		w.leg("ann").speak(900, time.Second)
		w.leg("ann").release()
		w.heard("bob", 900, time.Second)
	})
}

func TestNarrowListenersShareOneLeanEncodingWhileTheServerCanAffordIt(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob", "cy")
		ann, bob, cy := w.leg("ann"), w.leg("bob"), w.leg("cy")
		ann.Narrow(true)
		bob.Narrow(true)
		desk.say(500, time.Second)
		w.wait(100 * ms)
		bytes := 0
		for i, p := range ann.packets {
			if bytes += len(p.Payload); !p.Format.Lean || &p.Payload[0] != &bob.packets[i].Payload[0] {
				t.Fatalf("packet %d is %+v, or was encoded twice", i, p.Format)
			}
		}
		if len(ann.packets) != 17 || bytes > 1500 || cy.packets[0].Format.Lean {
			t.Errorf("a second took %d bytes in %d packets, and a wide link got %+v", bytes, len(ann.packets), cy.packets[0].Format)
		}

		places := desk.session.server.leanBursts
		if len(places) > 0 {
			t.Error("the burst has kept its place")
		}
		for range cap(places) {
			places <- struct{}{}
		}
		ann.packets = nil
		desk.say(700, time.Second)
		w.heard("ann", 700, time.Second)
		if ann.packets[0].Format.Lean {
			t.Error("one burst too many was encoded")
		}
	})
}

func TestSpeechWithoutTheFloorReachesNobody(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann")
		desk.speak(500, time.Second)
		if revoke := isA[tbcp.Revoke](w, desk); revoke.Reason != tbcp.RevokeNoPermission {
			t.Errorf("desk got %+v", revoke)
		}
		w.wait(100 * ms)
		desk.say(700, time.Second)
		w.heard("ann", 500, 0)
		w.heard("ann", 700, time.Second)
	})
}

func TestSpeechIsHeldFromPressToGrant(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob")
		w.leg("ann").press() // and ignores the Revoke
		desk.speak(500, 40*ms)
		desk.say(700, time.Second)
		w.heard("bob", 500, 40*ms)
		w.heard("bob", 700, time.Second)
	})
}

func TestSpeechIsThrownAwayOnQueueing(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann")
		desk.press()
		w.leg("ann").speak(500, 40*ms)
		w.leg("ann").press()
		w.leg("ann").speak(500, 100*ms)
		desk.release()
		w.leg("ann").speak(700, 100*ms)
		w.heard("desk", 500, 0)
		w.heard("desk", 700, 100*ms)
	})
}

func TestCallersSpeechWaitsForTheFirstAnswer(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["bob"].answersAfter(6*time.Second, Unconfirmed)
		w.online("bob")
		ann := w.call("ann", Call{Users: []string{"bob"}})
		if !ann.Unconfirmed {
			t.Error("the answer was not marked unconfirmed")
		}
		ann.press()
		ann.speak(500, 500*ms) // more than 5 s before the answer
		w.wait(700 * ms)
		ann.speak(700, 600*ms)
		ann.release()
		w.wait(4400 * ms)
		isA[tbcp.Taken](w, w.leg("bob")) // it plays at its own pace
		w.wait(500 * ms)
		isA[tbcp.Idle](w, w.leg("bob"))
		w.heard("bob", 500, 0)
		w.heard("bob", 700, 600*ms)
	})
}

func TestListenOnlyIsAppliedInMidBurst(t *testing.T) {
	inWorld(t, func(w *world) {
		w.fleet("ann")
		ann := w.leg("ann")
		ann.press()
		w.edit("fleet", func(g *Group) { g.Members["ann"] = Rights{ListenOnly: true} })
		ann.speak(500, 100*ms)
		w.heard("desk", 500, 0)
		if ann.press(); isA[tbcp.Deny](w, ann).Reason != tbcp.DenyListenOnly {
			t.Errorf("ann got %+v", ann.last())
		}
	})
}

func TestSpeechIsThrownAwayOnDeny(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["ann"].terms.Queuing = false
		desk := w.fleet("ann")
		ann := w.leg("ann")
		desk.press()
		ann.speak(500, 40*ms) // overtakes its Request
		ann.press()
		isA[tbcp.Deny](w, ann)
		desk.release()
		ann.say(700, 100*ms)
		w.heard("desk", 500, 0)
		w.heard("desk", 700, 100*ms)
	})
}

func TestOnlyTheLast300msBeforeASlowGrantAreKept(t *testing.T) {
	inWorld(t, func(w *world) {
		w.moveUpstream("crew")
		ann := w.call("ann", Call{Group: "crew"})
		ann.press()
		ann.speak(500, 700*ms)
		ann.speak(700, 300*ms)
		w.heard("upstream", 700, 0)
		w.leg("upstream").Participant.TBCP(tbcp.Granted{})
		w.heard("upstream", 500, 0)
		w.heard("upstream", 700, 300*ms)
	})
}

func TestAChatteringButtonIsDeniedUntilItRests(t *testing.T) {
	inWorld(t, func(w *world) {
		w.fleet("ann")
		ann, bursts := w.leg("ann"), 0
		defer w.Subscribe(func(e Event) {
			if e.Type == BurstStarted {
				bursts++
			}
		})()
		for range 10 * pressBurst {
			ann.release()
			ann.press()
		}
		if deny := isA[tbcp.Deny](w, ann); deny.Reason != tbcp.DenyRetryAfter || bursts != pressBurst {
			t.Errorf("after %d bursts, ann got %+v", bursts, deny)
		}
		w.wait(time.Second / pressRate)
		ann.say(700, time.Second)
		w.heard("desk", 700, time.Second)
	})
}

func TestAFloodOfSpeechIsCutToItsRate(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann")
		desk.press()
		sound, _ := media.NewEncoder(media.Format{Codec: media.PCMU}, 8000)
		packet := media.Packet{Format: media.Format{Codec: media.PCMU}, Payload: sound.Encode(tone.Sine(500, 8000, 20*ms))[0]}
		for range 10 * packetBurst {
			desk.Participant.RTP(packet)
			packet.Seq, packet.Timestamp = packet.Seq+1, packet.Timestamp+160
			w.wait(0)
		}
		w.heard("ann", 500, packetBurst*20*ms)
	})
}
