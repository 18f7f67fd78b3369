package sip

import (
	"sync"
	"sync/atomic"
	"testing"
)

func TestSpeechAndSessionsDoNotWaitForADialogsOwner(t *testing.T) {
	w := newWorld(t)
	all := w.chat("ann", "bob")
	ann, bob := all[0], all[1]
	bob.request("INVITE", bob.sdp()).is(200) // answered only after the first INVITE is over
	leg := w.legOf("bob", w.core.Sessions()[0].ID)

	stalled, resumed := make(chan struct{}), make(chan struct{})
	resume := sync.OnceFunc(func() { close(resumed) })
	defer resume()
	go leg.call.owner.do(func(*dialogState) {
		close(stalled)
		<-resumed
	})
	<-stalled

	ann.say(500)
	bob.audio.hears(500)
	bob.say(700)
	ann.audio.hears(700)

	var returned atomic.Bool
	go func() {
		for range 3 { // more than the owner's channels hold
			leg.Probe()
			leg.Restream(nil)
		}
		w.core.Close() // ends the leg
		returned.Store(true)
	}()
	w.until("the leg's methods have returned", returned.Load)
	resume()
	bob.hungUp("shutdown")
}

func TestBYEWaitsForTheACKOfAReINVITE(t *testing.T) {
	w := newWorld(t)
	ann := w.chat("ann")[0]
	ann.write(ann.text("INVITE", ann.sdp()))
	ann.response("INVITE", 200).is(200)
	w.core.Close()
	ann.response("INVITE", 200) // repeated for want of an ACK, which gives an early BYE time to show
	if ann.got("BYE") {
		t.Fatal("the BYE came before the ACK")
	}
	ann.finish("INVITE")
	ann.hungUp("shutdown")
}
