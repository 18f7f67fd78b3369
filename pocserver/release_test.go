package pocserver

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

func TestReleaseRequests(t *testing.T) {
	for name, c := range map[string]struct {
		call     Call
		server   Policy
		override PolicyOverride
		leaver   string
		want     Cause // for cy
	}{
		"ad hoc originator":         {Call{Users: []string{"bob", "cy"}}, Policy{}, PolicyOverride{}, "ann", CauseOriginatorLeft},
		"1-1 callee":                {Call{Users: []string{"cy"}}, Policy{}, PolicyOverride{}, "cy", CauseLeft},
		"pre-arranged originator":   {Call{Group: "crew"}, Policy{}, PolicyOverride{}, "ann", ""},
		"auto-release":              {Call{Group: "crew"}, Policy{AutoRelease: true}, PolicyOverride{}, "ann", CauseOriginatorLeft},
		"auto-release overridden":   {Call{Group: "crew"}, Policy{AutoRelease: true}, PolicyOverride{AutoRelease: new(false)}, "ann", ""},
		"session-release":           {Call{Group: "crew"}, Policy{SessionRelease: true}, PolicyOverride{}, "ann", CauseReleased},
		"session-release, no right": {Call{Group: "crew"}, Policy{SessionRelease: true}, PolicyOverride{}, "bob", ""},
		"session-release by anyone": {Call{Group: "crew"}, Policy{SessionRelease: true, AnyoneReleases: true}, PolicyOverride{}, "bob", CauseReleased},
		"chat ignores the server's": {Call{Group: "yard"}, Policy{SessionRelease: true, AutoRelease: true}, PolicyOverride{}, "ann", ""},
		"chat obeys its own":        {Call{Group: "yard"}, Policy{}, PolicyOverride{SessionRelease: new(true)}, "ann", CauseReleased},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.online("bob", "cy")
				if c.call.Group != "" {
					w.edit(c.call.Group, func(g *Group) { g.Policy = c.override })
				}
				if w.call("ann", c.call); c.call.Group == "yard" {
					w.call("cy", c.call)
				}
				w.leg(c.leaver).Leave()
				w.ended(c.want, "cy")
			}, func(s *Settings) { s.Policy = c.server })
		})
	}
}

func TestRemainingParticipants(t *testing.T) {
	for remaining, want := range []Cause{"", CauseTooFew} {
		inWorld(t, func(w *world) {
			w.devices["cy"].answersAfter(time.Hour, Ringing)
			w.online("bob", "cy")
			w.call("ann", Call{Group: "crew"})
			w.leg("bob").Leave()
			w.ended("", "ann") // cy may still answer
			w.wait(time.Minute)
			w.ended(want, "ann")
		}, func(s *Settings) { s.Policy = Policy{RemainingParticipants: remaining} })
	}
}

func TestDispatcherLeavingEndsOnlyThatSession(t *testing.T) {
	inWorld(t, func(w *world) {
		all := w.fleet("ann", "bob")
		w.call("desk", Call{Group: "fleet", Users: []string{"bob"}})
		all.Leave()
		w.ended(CauseDispatcherLeft, "ann")
		w.ended("", "bob")
	})
}

func TestInactivityAndMaxLength(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("bob")
		w.call("ann", Call{Users: []string{"bob"}})
		w.call("cy", Call{Group: "yard"})
		w.wait(29 * time.Second)
		w.leg("bob").say(500, time.Second)
		w.wait(29 * time.Second)
		w.ended("", "ann")
		w.wait(2 * time.Second)
		w.ended(CauseInactive, "ann", "bob")
		w.ended("", "cy")
		w.wait(time.Minute)
		w.ended(CauseMaxLength, "cy")
	}, func(s *Settings) { s.Policy.MaxLength = 2 * time.Minute })
}

func TestDirectoryEditsActOnLiveSessions(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("outsider")
		desk := w.anonymousFleet()
		w.edit("fleet", func(g *Group) {
			delete(g.Members, "ann")
			g.Members["bob"], g.Members["outsider"] = Rights{}, Rights{}
		})
		w.ended(CauseNotMember, "ann")
		w.ended(CauseAnonymity, "bob")
		w.roster(desk, "anonymous-2 desk* outsider")

		w.edit("fleet", func(g *Group) { g.Members["desk"] = Rights{} })
		w.ended(CauseDispatcherLeft, "cy")

		w.call("ann", Call{Group: "yard"})
		w.edit("yard", func(g *Group) { *g = Group{} })
		w.ended(CauseGroupDeleted, "ann")
	})
}

func TestCloseEndsEveryCall(t *testing.T) {
	inWorld(t, func(w *world) {
		w.fleet("ann")
		w.Close()
		w.ended(CauseShutdown, "desk", "ann")
		_, err := w.try("bob", Call{Group: "yard"})
		w.is(err, ErrClosed)
	})
}

func TestRemovalFromAChatOrPrearrangedGroupActsAtOnce(t *testing.T) {
	for _, group := range []string{"yard", "crew"} {
		t.Run(group, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.online("bob", "cy")
				ann := w.call("ann", Call{Group: group})
				if group == "yard" {
					w.call("bob", Call{Group: group})
					w.call("cy", Call{Group: group})
				}
				w.leg("bob").press()
				isA[tbcp.Taken](w, ann)

				w.edit(group, func(g *Group) { delete(g.Members, "bob") })
				w.ended(CauseNotMember, "bob")
				w.roster(ann, "ann cy")
				isA[tbcp.Idle](w, ann)
				_, err := w.try("bob", Call{Session: ann.Session.ID})
				w.is(err, ErrNotMember)
			})
		})
	}
}
