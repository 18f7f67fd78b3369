package pocserver

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

func TestAnEmergencyGetsThroughFromAnExpelledAnonymousListener(t *testing.T) {
	inWorld(t, func(w *world) {
		w.edit("fleet", func(g *Group) {
			g.Members["bob"], g.Members["ann"] = Rights{Anonymous: true, ListenOnly: true}, Rights{Priority: tbcp.PriorityPreemptive}
		})
		desk := w.anonymousFleet()
		w.is(w.expel("desk", desk, Target{Anonymous: true}), nil)
		w.leg("ann").Participant.TBCP(tbcp.Request{Priority: tbcp.PriorityPreemptive})

		w.SetEmergency("fleet", "bob", true)
		bob := w.call("bob", Call{Group: "fleet"})
		w.roster(desk, "ann bob desk*")
		bob.press()
		bob.speak(500, time.Second)
		w.heard("desk", 500, time.Second)

		desk.press()
		isA[tbcp.Revoke](w, bob)
		bob.release()
		w.SetEmergency("fleet", "bob", false)
		bob.press()
		isA[tbcp.Deny](w, bob)
	})
}
