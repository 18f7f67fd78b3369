package pocserver

import (
	"fmt"
	"testing"
	"time"
)

func (w *world) shows(want string) {
	w.Helper()
	shown := make(map[string]Availability)
	for user, p := range w.Presence() {
		shown[user] = p.Availability
	}
	if got := fmt.Sprint(shown); got != "map["+want+"]" {
		w.Errorf("presence is %s, want %s", got, want)
	}
	for user := range w.Directory().Users {
		if got, want := w.PresenceOf(user), w.Presence()[user]; got != want {
			w.Errorf("the presence of %s alone is %+v, want %+v", user, got, want)
		}
	}
}

func TestPresenceNeverMovesWithAnAlias(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["ann"].terms.Anonymous, w.devices["bob"].terms.Anonymous = true, true
		w.Conceal("outsider", w.devices["outsider"], true)
		w.online("ann", "cy", "outsider")
		w.Conceal("outsider", w.devices["desk"], false) // as from a second device of theirs
		w.wait(time.Second)
		w.shows("ann:online cy:online")

		desk := w.fleet()
		w.online("bob") // and is called in at once
		w.Detach("ann", w.devices["ann"], Offline)
		w.Detach("cy", w.devices["cy"], Unreachable)
		w.wait(time.Hour)
		w.shows("ann:online cy:unreachable")

		w.is(w.expel("desk", desk, Target{Anonymous: true}), nil)
		w.wait(59 * time.Second)
		w.shows("ann:online cy:unreachable")
		w.wait(time.Second)
		w.shows("bob:online cy:unreachable")
	})
}

func TestTextFollowsTheRuleOfWhoHearsWhom(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("desk", "ann", "bob")
		for _, c := range []struct {
			from, to, body string
			want           error
		}{
			{"ann", "fleet", "1", nil}, {"desk", "fleet", "2", nil}, {"ann", "yard", "3", nil}, {"bob", "ann", "4", nil},
			{"outsider", "fleet", "x", ErrNotMember}, {"ann", "nobody", "x", ErrNotFound}, {"ann", "bob", " ", ErrText}, {"ann", "bob", "\x1b[2J", ErrText},
		} {
			_, err := w.SendText(w.Context(), c.from, c.to, c.body)
			w.is(err, c.want)
		}
		for user, want := range map[string]string{"desk": "13", "ann": "24", "bob": "23"} {
			got := ""
			for _, text := range w.devices[user].texts {
				got += text.Body
			}
			if got != want {
				t.Errorf("%s got %q, want %q", user, got, want)
			}
		}
	})
}
