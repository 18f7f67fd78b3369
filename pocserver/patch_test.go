package pocserver

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// patched joins the fleet (desk, ann, bob) to the yard (desk, bob, cy).
func (w *world) patched() (fleet, yard *leg) {
	fleet = w.fleet("ann", "bob")
	yard = w.call("desk", Call{Group: "yard"})
	w.call("bob", Call{Group: "yard"})
	w.call("cy", Call{Group: "yard"})
	w.is(w.Patch("desk", []string{fleet.Session.ID, yard.Session.ID}), nil)
	return fleet, yard
}

func TestPatchKeepsWhoHearsWhomAndNobodyHearsTwice(t *testing.T) {
	inWorld(t, func(w *world) {
		fleet, yard := w.patched()
		for i, c := range []struct {
			talker *leg
			heard  map[string]bool
		}{
			{fleet, map[string]bool{"ann": true, "bob": true, "cy": true}},
			{yard, map[string]bool{"ann": true, "bob": true, "cy": true}},
			{w.leg("ann"), map[string]bool{"desk": true}},
			{w.leg("cy"), map[string]bool{"desk": true, "bob": true}},
		} {
			hz := float64(500 + 200*i)
			c.talker.say(hz, time.Second)
			w.wait(time.Second)
			for _, user := range []string{"desk", "ann", "bob", "cy"} {
				w.heard(user, hz, map[bool]time.Duration{true: time.Second}[c.heard[user]])
			}
		}
	})
}

func TestPatchHasOneFloor(t *testing.T) {
	inWorld(t, func(w *world) {
		fleet, yard := w.patched()
		ann, cy := w.leg("ann"), w.leg("cy")
		cy.press()
		if taken := isA[tbcp.Taken](w, ann); taken.Name != "CY (yard)" {
			t.Errorf("ann got %+v", taken)
		}
		ann.press()
		isA[tbcp.QueueStatus](w, ann)

		fleet.press()
		fleet.speak(500, time.Second)
		w.heard("cy", 500, time.Second)
		isA[tbcp.Taken](w, cy)
		fleet.release()
		isA[tbcp.Granted](w, ann)
		isA[tbcp.Taken](w, cy)

		w.is(w.Unpatch("cy", yard.Session.ID), ErrForbidden)
		w.is(w.Unpatch("desk", yard.Session.ID), nil)
		isA[tbcp.Idle](w, cy)
		fleet.say(700, time.Second)
		w.heard("cy", 700, 0)
	})
}

func TestPatchNeedsChargeOfEverySessionAndGoesWithIt(t *testing.T) {
	inWorld(t, func(w *world) {
		fleet, yard := w.patched()
		ids := []string{fleet.Session.ID, yard.Session.ID}
		w.is(w.Patch("desk", ids), ErrPatched)
		w.is(w.Patch("bob", ids), ErrForbidden)
		w.is(w.Patch("desk", ids[:1]), ErrPatchSize)
		yard.Leave()
		w.wait(0)
		if info, _ := w.Session(fleet.Session.ID); info.Patch != "" {
			t.Error("the patch outlived its owner's place in the yard")
		}
	})
}

func TestAlertAndTakingTheFloor(t *testing.T) {
	inWorld(t, func(w *world) {
		fleet, _ := w.patched()
		ann := w.leg("ann")
		ann.press()
		w.is(w.TakeFloor("bob", fleet.Session.ID), ErrForbidden)
		w.is(w.TakeFloor("desk", fleet.Session.ID), nil)
		isA[tbcp.Idle](w, ann)

		ann.press()
		w.is(w.Alert(w.Context(), "ann", fleet.Session.ID), ErrForbidden)
		w.is(w.Alert(w.Context(), "desk", fleet.Session.ID), nil)
		isA[tbcp.Idle](w, ann)
		w.heard("ann", 1500, 750*ms)
		w.heard("cy", 800, 750*ms)
	})
}
