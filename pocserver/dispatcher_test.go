package pocserver

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

func TestTransferMovesRoleRightsAndWatchInEverySession(t *testing.T) {
	inWorld(t, func(w *world) {
		all := w.fleet("ann", "bob")
		some := w.call("desk", Call{Group: "fleet", Users: []string{"bob"}})
		w.is(w.Transfer(w.Context(), "ann", all.Session.ID, "desk2"), ErrForbidden)
		w.is(w.Transfer(w.Context(), "desk", all.Session.ID, "ann"), ErrNotDispatcher)
		w.is(w.Transfer(w.Context(), "desk", all.Session.ID, "desk2"), ErrNoDispatcher)
		w.roster(all, "ann bob desk*")

		w.online("desk2")
		w.is(w.Transfer(w.Context(), "desk", all.Session.ID, ""), nil)
		w.roster(all, "ann bob desk desk2*")
		w.roster(some, "bob desk desk2*")
		w.is(w.expel("desk", all, Target{All: true}), ErrForbidden)

		w.devices["desk"].setDead(true)
		w.wait(time.Minute)
		w.roster(all, "ann bob desk2*")
		w.devices["desk2"].setDead(true)
		w.wait(8*time.Second + sweep)
		w.ended(CauseDispatcherGone, "ann", "bob")
	})
}

func TestTransferNeedsTheDispatcherTag(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["desk2"].terms.Dispatcher = false
		desk := w.fleet("ann", "desk2")
		w.is(w.Transfer(w.Context(), "desk", desk.Session.ID, "desk2"), ErrNoDispatcher)
		w.ended(CauseNotDispatcher, "desk2")
		w.roster(desk, "ann desk*")
	})
}

func TestStandbyHearsAllAndHoldsNoRights(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob")
		standby := w.call("desk2", Call{Session: desk.Session.ID})
		w.leg("ann").press()
		standby.press()
		isA[tbcp.QueueStatus](w, standby)
		w.leg("ann").speak(500, time.Second)
		w.leg("ann").release()
		standby.speak(700, time.Second)
		w.heard("desk2", 500, time.Second)
		w.heard("desk", 700, time.Second)
		w.heard("bob", 700, 0)
	})
}

func TestStandbyTakeover(t *testing.T) {
	for name, c := range map[string]struct {
		takeover bool
		delay    time.Duration
		roster   string
	}{
		"off":        {false, 0, ""},
		"on":         {true, time.Second, "ann desk2*"},
		"unanswered": {true, time.Hour, ""},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.edit("fleet", func(g *Group) { g.StandbyTakeover = c.takeover })
				w.devices["desk2"].answersAfter(c.delay, Ringing)
				desk := w.fleet("ann", "desk2")
				w.devices["desk"].setDead(true)
				w.wait(17 * time.Second)
				w.roster(desk, c.roster)
			})
		})
	}
}
