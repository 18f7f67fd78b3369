package pocserver

import (
	"slices"
	"sync"
	"testing"
	"time"
)

var cad = Operator("cad")

func incidentOf(units ...string) Group {
	g := Group{Name: "fire", Kind: Chat, Incident: "F-1", Members: map[string]Rights{}}
	for _, unit := range units {
		g.Members[unit] = Rights{Dispatcher: unit == "desk" || unit == "desk2"}
	}
	return g
}

// incident opens the incident, or replaces its units.
func (w *world) incident(units ...string) {
	w.edit("fire", func(g *Group) { *g = incidentOf(units...) })
}

func (w *world) noSessions() {
	w.Helper()
	if got := w.Sessions(); len(got) > 0 {
		w.Fatalf("sessions are %+v, want none", got)
	}
}

func TestIncidentCallsItsUnitsInAndTagsEveryEvent(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann", "bob", "desk", "outsider")
		w.incident("ann", "bob", "desk")
		w.roster(w.leg("ann"), "ann bob desk")
		w.invitations("outsider", 0)
		w.leg("ann").say(400, time.Second)
		w.heard("bob", 400, time.Second)
		w.edit("fire", func(g *Group) { *g = Group{} })
		w.ended(CauseIncidentClosed, "ann", "bob", "desk")
		w.noSessions()
		events := slices.DeleteFunc(w.stream, func(e Event) bool { return e.Type == UserOnline })
		if events[0].Type != SessionStarted || events[len(events)-1].Cause != CauseIncidentClosed {
			w.Errorf("events are %+v", events)
		}
		for _, e := range events {
			if e.Session.Incident != "F-1" {
				w.Errorf("%s has incident %q", e.Type, e.Session.Incident)
			}
		}
	})
}

func TestIncidentKeepsCallingTheAbsent(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann")
		w.devices["ann"].refuses(ErrBusy)
		w.incident("ann", "bob")
		w.wait(3 * time.Second)
		w.invitations("ann", 2)
		w.devices["ann"].responds(nil)
		w.wait(5 * time.Second)
		w.roster(w.leg("ann"), "ann")
		w.online("bob")
		w.roster(w.leg("ann"), "ann bob")
		w.leg("bob").Gone()
		w.roster(w.leg("ann"), "ann")
		w.wait(3 * time.Second)
		w.roster(w.leg("ann"), "ann bob")
	})
}

func TestIncidentFollowsItsUnits(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann", "bob", "cy", "desk")
		w.incident("ann", "bob")
		w.incident("ann", "cy", "desk")
		w.ended(CauseNotMember, "bob")
		w.roster(w.leg("ann"), "ann cy desk")
		w.incident("ann", "bob")
		w.roster(w.leg("ann"), "ann bob")
		w.invitations("ann", 1)
	})
}

func TestAnotherIncidentUnderTheSameNameIsAnotherCall(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann")
		w.incident("ann")
		first := w.leg("ann")
		w.edit("fire", func(g *Group) { g.Incident = "F-2" })
		if got := w.leg("ann").Session.Incident; first.cause() != CauseIncidentClosed || got != "F-2" {
			w.Errorf("the first call ended with %q, and ann is in %q", first.cause(), got)
		}
	})
}

func TestIncidentOutlastsEveryPolicy(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann", "bob")
		w.edit("fire", func(g *Group) {
			*g = incidentOf("ann", "bob")
			g.Policy = PolicyOverride{AutoRelease: new(true), SessionRelease: new(true), AnyoneReleases: new(true),
				MaxLength: new(time.Second), RemainingParticipants: new(1), Inactivity: new(time.Second)}
		})
		id := w.leg("ann").Session.ID
		w.wait(time.Minute)
		w.leg("ann").Leave()
		w.roster(w.leg("bob"), "bob")
		w.leg("bob").Leave()
		w.wait(10 * time.Minute)
		w.invitations("ann", 1)
		if w.call("ann", Call{Group: "fire"}).Session.ID != id {
			w.Error("the empty session did not last")
		}
	})
}

func TestReleasedIncidentStaysSo(t *testing.T) {
	for name, reopen := range map[string]func(*world){
		"until its units change": func(w *world) { w.edit("fire", func(g *Group) { g.Members["cy"] = Rights{} }) },
		"until a unit calls":     func(w *world) { w.call("ann", Call{Group: "fire"}) },
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.online("ann", "bob", "desk")
				w.incident("ann", "bob", "desk")
				w.is(w.expel(cad, w.leg("ann"), Target{All: true}), nil)
				w.ended(CauseReleased, "ann", "bob", "desk")
				w.edit("yard", func(g *Group) { delete(g.Members, "cy") })
				w.online("ann")
				w.wait(5 * time.Minute)
				w.noSessions()
				reopen(w)
				w.roster(w.leg("bob"), "ann bob desk")
			})
		})
	}
}

func TestIncidentClosedWhileItOpensLeavesNoCall(t *testing.T) {
	inWorld(t, func(w *world) {
		open, closed := testDirectory(), testDirectory()
		open.Groups["fire"] = incidentOf("ann")
		for range 200 {
			var edits sync.WaitGroup
			edits.Go(func() { w.SetDirectory(open) })
			edits.Go(func() { w.SetDirectory(closed) })
			edits.Wait()
			if w.Directory() == closed {
				w.noSessions()
			}
			w.SetDirectory(closed)
		}
	})
}
