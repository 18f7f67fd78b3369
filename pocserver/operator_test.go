package pocserver

import (
	"slices"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

func TestOperatorExpelsAndInvites(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob")
		w.is(w.expel(cad, desk, Target{IDs: []string{"ann"}}), nil)
		w.ended(CauseExpelled, "ann")
		outcome, err := w.Invite(cad, desk.Session.ID, []string{"ann"}, Content{})
		if err != nil {
			w.Fatal(err)
		}
		w.is(<-outcome, nil)
		w.wait(0)
		w.roster(desk, "ann bob desk*")
		if from := w.devices["ann"].invited[1].From; from.ID != cad || from.Name != "cad" {
			w.Errorf("ann was invited by %+v", from)
		}
	})
}

func TestOperatorTakesTheFloorAndAlertsTheWholeFleet(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob")
		w.leg("ann").press()
		w.is(w.TakeFloor(cad, desk.Session.ID), nil)
		isA[tbcp.Idle](w, w.leg("ann"))
		w.is(w.Alert(w.Context(), cad, desk.Session.ID), nil)
		for _, user := range []string{"desk", "ann", "bob"} {
			w.heard(user, 1500, 750*ms)
		}
	})
}

func TestOperatorPatches(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann")
		w.incident("ann")
		bob := w.call("bob", Call{Group: "yard"})
		w.is(w.Patch(cad, []string{bob.Session.ID, w.leg("ann").Session.ID}), nil)
		w.wait(time.Second)
		bob.say(400, time.Second)
		w.is(w.Unpatch(cad, bob.Session.ID), nil)
		bob.say(400, time.Second)
		w.heard("ann", 400, time.Second)
	})
}

func TestOperatorTransfersInItsOwnName(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "desk2")
		w.is(w.Transfer(w.Context(), cad, desk.Session.ID, "desk2"), nil)
		w.wait(0)
		w.roster(desk, "ann desk desk2*")
		if !slices.ContainsFunc(w.log, func(e AuditEntry) bool { return e.Action == AuditTransfer && e.Actor == cad }) {
			w.Errorf("the audit log is %+v", w.log)
		}
	})
}

func TestOperatorTexts(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann", "desk", "outsider")
		for _, to := range []string{"fleet", "outsider"} {
			_, err := w.SendText(w.Context(), cad, to, "for "+to)
			w.is(err, nil)
		}
		w.wait(0)
		for user, want := range map[string]string{"ann": "for fleet", "desk": "for fleet", "outsider": "for outsider"} {
			if got := w.devices[user].texts; len(got) != 1 || got[0].Body != want || got[0].From.ID != cad {
				w.Errorf("%s got %+v", user, got)
			}
		}
	})
}
