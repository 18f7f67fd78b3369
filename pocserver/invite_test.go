package pocserver

import (
	"errors"
	"testing"
	"time"
)

func TestDispatchInvitationsAreRetried(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["ann"].refuses(ErrBusy)
		w.devices["bob"].refuses(ErrDeclined)
		w.devices["cy"].refuses(errors.New("404"))
		desk := w.fleet("ann", "bob", "cy")
		w.wait(15 * time.Second)
		w.invitations("ann", 4) // at 0, 2, 6 and 14 s
		w.invitations("bob", 2)
		w.invitations("cy", 1)

		for _, d := range w.devices {
			d.responds(nil)
		}
		w.online("ann", "bob", "cy")
		w.roster(desk, "ann desk*")
	})
}

func TestOtherInvitationsAreNotRetried(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["cy"].refuses(ErrBusy)
		w.online("bob", "cy")
		w.call("ann", Call{Group: "crew"})
		w.wait(20 * time.Second)
		w.online("cy")
		w.invitations("cy", 1)
	})
}

func TestOnlyAUnitThatLostContactIsCalledBack(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob", "cy")
		w.leg("ann").Leave()
		w.is(w.expel("desk", desk, Target{IDs: []string{"bob"}}), nil)
		w.devices["cy"].setDead(true)
		w.wait(5 * time.Minute)
		w.ended(CauseLostContact, "cy")

		w.devices["cy"].setDead(false)
		w.online("ann", "bob", "cy")
		w.roster(desk, "cy desk*")
	})
}

func TestNewEndpointOvertakesOneThatRingsInVain(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["ann"].answersAfter(time.Hour, Ringing)
		desk := w.fleet("ann")
		w.Attach("ann", &device{user: "ann", terms: w.devices["ann"].terms})
		w.wait(0)
		w.roster(desk, "ann desk*")
	})
}

func TestBarredPrivacyInAnAnswer(t *testing.T) {
	for ignore, want := range map[bool]string{false: "desk*", true: "ann desk*"} {
		inWorld(t, func(w *world) {
			w.devices["ann"].terms.Anonymous = true
			w.online("ann")
			w.roster(w.call("desk", Call{Group: "secure"}), want)
			if !ignore {
				w.wait(time.Minute)
				w.ended(CauseAnonymity, "ann")
				w.invitations("ann", 1)
			}
		}, func(s *Settings) { s.IgnoreBarredPrivacy = ignore })
	}
}

func TestPoCBoxes(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["bob"].terms.Box = true
		w.online("bob", "cy")
		w.roster(w.call("ann", Call{Users: []string{"bob", "cy"}}), "ann cy")
		w.ended(CauseBox, "bob")
		w.roster(w.call("ann", Call{Users: []string{"bob"}}), "ann bob")

		w.devices["cy"].terms.Box = true
		w.call("ann", Call{Group: "crew", Boxes: true}).Leave()
		w.ended(CauseBox, "bob", "cy")
	})
}

func TestNestedGroupsAreInvitedOnceWithinLimits(t *testing.T) {
	for name, c := range map[string]struct {
		adjust  func(*Settings)
		roster  string
		warning error
	}{
		"within limits": {func(*Settings) {}, "ann desk desk2", nil},
		"too deep":      {func(s *Settings) { s.MaxNesting = 1 }, "ann desk", ErrTooDeep},
		"too many":      {func(s *Settings) { s.MaxAdHoc = 3 }, "ann desk", ErrTooMany},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.devices["bob"].refuses(&NestedGroup{[]string{"ann", "bob", "cy", "desk", "nobody"}})
				w.devices["cy"].refuses(&NestedGroup{[]string{"desk", "desk2"}})
				w.devices["desk"].answersAfter(time.Second, Ringing)
				w.devices["desk2"].answersAfter(time.Second, Ringing)
				w.online("bob", "cy", "desk", "desk2")
				ann := w.call("ann", Call{Users: []string{"bob"}})
				w.roster(ann, c.roster)
				w.is(ann.Warning, c.warning)
				w.invitations("desk", 1)
			}, c.adjust)
		})
	}
}

func TestAddingParticipants(t *testing.T) {
	inWorld(t, func(w *world) {
		w.edit("crew", func(g *Group) {
			g.Members["ann"], g.Members["desk"] = Rights{Invite: true}, Rights{Invite: true, Expel: true}
		})
		w.online("bob", "desk")
		ann := w.call("ann", Call{Group: "crew"})
		w.online("cy")
		invite := func(actor, id string) error {
			outcomes, err := w.Invite(actor, ann.Session.ID, []string{id}, Content{Subject: "Help"})
			if err != nil {
				return err
			}
			return <-outcomes
		}
		w.is(invite("bob", "cy"), ErrForbidden)
		w.is(invite("ann", "outsider"), ErrNotMember)
		w.is(invite("ann", "desk2"), ErrUnavailable)
		w.is(invite("ann", "cy"), nil)
		if inv := w.devices["cy"].invited[0]; inv.Content.Subject != "Help" || inv.From.ID != "ann" {
			t.Errorf("cy got %+v", inv)
		}

		w.is(w.expel("desk", ann, Target{IDs: []string{"cy"}}), nil)
		w.is(invite("ann", "cy"), ErrForbidden)
		w.is(invite("desk", "cy"), nil)
		w.roster(ann, "ann bob cy desk")
	})
}
