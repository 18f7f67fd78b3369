package pocserver

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const sweep = 200 * time.Millisecond

func TestSilentDispatcherLosesEverySessionAtTheLimit(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob")
		w.call("desk", Call{Group: "fleet", Users: []string{"bob"}})
		w.wait(time.Hour) // silence on the floor is not absence
		desk.Alive()
		w.devices["desk"].setDead(true)
		w.wait(4*time.Second + sweep)
		w.roster(desk, "ann bob desk*:unresponsive")
		w.leg("desk").Alive()
		w.wait(4*time.Second - 2*sweep)
		w.ended("", "ann", "bob")
		w.wait(2 * sweep)
		w.ended(CauseDispatcherGone, "ann", "bob")
		if last := w.log[len(w.log)-1]; last.Action != AuditRelease || last.Cause != CauseDispatcherGone || last.Actor != "" {
			t.Errorf("audit log ends with %+v", last)
		}
	})
}

func TestComingBackInsideTheLimitResumesUnkeyed(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann")
		desk.press()
		w.devices["desk"].setDead(true)
		desk.Unreachable()
		isA[tbcp.Idle](w, w.leg("ann"))
		w.wait(7 * time.Second)
		w.roster(desk, "ann desk*:unresponsive")
		w.devices["desk"].setDead(false)
		desk.Alive()
		w.wait(time.Minute)
		w.roster(desk, "ann desk*")
	})
}

func TestDispatcherWhoCannotHearCountsAsGone(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob")
		desk.Hearing(false)
		w.leg("bob").Hearing(false)
		w.wait(29 * time.Second)
		desk.Hearing(true)
		w.wait(time.Minute)
		w.roster(desk, "ann bob:cannot-hear desk*")
		desk.Hearing(false)
		w.wait(30*time.Second + sweep)
		w.ended(CauseDispatcherGone, "ann")
	})
}

func TestMembersAreWatchedSlowlyUnlessTheyHoldTheFloor(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob")
		w.devices["ann"].setDead(true)
		w.devices["bob"].setDead(true)
		w.leg("bob").press()
		w.leg("bob").speak(500, 10*time.Second) // a frozen page with its button down
		w.heard("desk", 500, 4*time.Second)
		w.roster(desk, "ann bob:unresponsive desk*")
		w.wait(19 * time.Second)
		w.roster(desk, "ann:unresponsive bob:unresponsive desk*")
		w.wait(time.Second + sweep)
		w.ended(CauseLostContact, "ann", "bob")
	})
}

func TestQueuedMemberIsNotUnkeyedByTheFasterWatch(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann")
		desk.press()
		w.leg("ann").press()
		desk.speak(500, 7*time.Second)
		desk.release()
		w.leg("ann").speak(700, time.Second)
		w.heard("desk", 700, time.Second)
	})
}
