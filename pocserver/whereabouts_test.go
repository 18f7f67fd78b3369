package pocserver

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/talkburst/talkburst/internal/fault"
)

// page is a device that joins late, as a browser's does.
type page struct{ *device }

func (page) JoinsLate() {}

func patient(s *Settings) { s.Policy.Inactivity = 0 }

func (w *world) whereabouts(user, want string) {
	w.Helper()
	var rows []string
	for _, at := range w.Whereabouts(user) {
		rows = append(rows, fmt.Sprintf("%s:%s", at.Session.Kind, at.Cause))
	}
	if got := strings.Join(rows, " "); got != want {
		w.Errorf("%s's whereabouts are %q, want %q", user, got, want)
	}
}

// sleeps makes a user's device vanish until the server has given up on it.
func (w *world) sleeps(user string) {
	w.devices[user].setDead(true)
	w.Detach(user, w.devices[user], Unreachable)
	w.wait(time.Hour)
	w.devices[user].setDead(false)
}

func TestALostUserIsInvitedAgainToEveryKindOfCallThatInvites(t *testing.T) {
	for name, call := range map[string]Call{"pre-arranged": {Group: "crew"}, "ad hoc": {Users: []string{"bob", "cy"}}} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.online("bob", "cy")
				ann := w.call("ann", call)
				w.sleeps("bob")
				w.roster(ann, "ann cy")
				w.whereabouts("bob", string(ann.Session.Kind)+":lost-contact")
				w.online("bob")
				w.roster(ann, "ann bob cy")
				if invited := w.devices["bob"].invited; invited[0].Returning || !invited[len(invited)-1].Returning {
					t.Errorf("only the second invitation should be marked as a return: %+v", invited)
				}
				ann.say(700, 200*time.Millisecond)
				w.heard("bob", 700, 200*time.Millisecond)
			}, patient)
		})
	}
}

func TestWhoeverLeftOrWasExpelledStaysOutAndCanLearnWhy(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob", "cy")
		w.leg("ann").Leave()
		w.is(w.expel("desk", desk, Target{IDs: []string{"bob"}}), nil)
		w.Detach("cy", w.devices["cy"], Offline)
		w.leg("cy").LeaveDevice()
		w.sleeps("ann")
		w.sleeps("bob")
		w.online("ann", "bob", "cy")
		w.roster(desk, "cy desk*")
		w.whereabouts("ann", "dispatch:left")
		w.whereabouts("bob", "dispatch:expelled")
		w.whereabouts("cy", "dispatch:")

		desk.Leave()
		for _, user := range []string{"ann", "bob", "cy", "desk"} {
			w.whereabouts(user, "")
		}
	})
}

func TestAnAliasComesBackAsAnAlias(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["bob"].terms.Anonymous = true
		w.online("bob", "cy")
		ann := w.call("ann", Call{Group: "crew"})
		w.sleeps("bob")
		w.devices["bob"].terms.Anonymous = false
		w.online("bob")
		w.roster(ann, "ann anonymous-2 cy")
	}, patient)
}

func TestOnlyAPageIsInvitedToACallWhoseStartItMissed(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("desk")
		ann := w.call("ann", Call{Group: "crew"})
		w.whereabouts("bob", "prearranged:missed")
		w.online("cy")
		w.Attach("bob", page{w.devices["bob"]})
		synctest.Wait()
		w.roster(ann, "ann bob desk")
	})
}

func TestFaultsReachTheRosterAndPresence(t *testing.T) {
	inWorld(t, func(w *world) {
		desk, muted := w.fleet("ann"), fault.Parse("microphone-muted", "<b>made up</b>")
		w.leg("ann").ReportFaults(muted)
		w.ReportFaults("ann", w.devices["ann"], muted)
		w.wait(2 * time.Second)
		info, _ := w.Session(desk.Session.ID)
		if got := fmt.Sprint(info.Participants[1].Faults.Codes(), w.Presence()["ann"].Faults.Codes()); got != "[microphone-muted] [microphone-muted]" {
			t.Errorf("the roster and presence have %s", got)
		}
		w.Attach("ann", page{w.devices["ann"]})
		w.wait(2 * time.Second)
		if faults := w.Presence()["ann"].Faults; faults != 0 {
			t.Errorf("a new device has inherited %v", faults.Codes())
		}
	})
}

func TestANameThatIsUsedAgainInheritsNoPosition(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("outsider")
		w.Locate("outsider", Position{Latitude: 1, Longitude: 2})
		w.Detach("outsider", w.devices["outsider"], Unreachable)
		without := testDirectory()
		delete(without.Users, "outsider")
		w.SetDirectory(without)
		w.SetDirectory(testDirectory())
		w.wait(2 * time.Second)
		if at, shown := w.PositionOf("outsider"), w.Presence(); at != (Position{}) || len(shown) > 0 {
			t.Errorf("the new user is at %v, and presence is %v", at, shown)
		}
	})
}

func TestAReceiptSaysNoMoreThanPresence(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["bob"].terms.Anonymous = true
		w.Conceal("cy", w.devices["cy"], true)
		w.fleet("ann", "bob", "cy")
		w.wait(10 * time.Second)
		for user, hidden := range map[string]bool{"ann": false, "bob": true, "cy": true} {
			if _, online := w.Presence()[user]; w.hidesPresence(user) != hidden || online == hidden {
				t.Errorf("%s is shown online: %t, with receipts hidden: %t", user, online, w.hidesPresence(user))
			}
		}
	})
}
