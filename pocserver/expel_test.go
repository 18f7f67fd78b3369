package pocserver

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// anonymousFleet has bob as anonymous-1 and cy as anonymous-2.
func (w *world) anonymousFleet() *leg {
	w.devices["bob"].terms.Anonymous, w.devices["cy"].terms.Anonymous = true, true
	desk := w.fleet("ann", "bob")
	w.online("cy")
	return desk
}

func TestExpelTargets(t *testing.T) {
	const everyone = "ann anonymous-1 anonymous-2 desk*"
	ids := func(ids ...string) Target { return Target{IDs: ids} }
	for name, c := range map[string]struct {
		actor  string
		target Target
		err    error
		roster string
	}{
		"by name":               {"desk", ids("ann"), nil, "anonymous-1 anonymous-2 desk*"},
		"by alias":              {"desk", ids("anonymous-2"), nil, "ann anonymous-1 desk*"},
		"a list":                {"desk", ids("ann", "anonymous-1", "nobody"), nil, "anonymous-2 desk*"},
		"all anonymous":         {"desk", Target{Anonymous: true}, nil, "ann desk*"},
		"everyone":              {"desk", Target{All: true}, nil, ""},
		"real name of an alias": {"desk", ids("bob"), ErrNotParticipant, everyone},
		"a stranger":            {"desk", ids("nobody"), ErrNotParticipant, everyone},
		"without the right":     {"ann", ids("anonymous-1"), ErrForbidden, everyone},
		"everyone, no right":    {"ann", Target{All: true}, ErrForbidden, everyone},
		"anonymous, no right":   {"bob", Target{Anonymous: true}, ErrForbidden, everyone},
		"by another dispatcher": {"desk2", ids("ann"), ErrForbidden, everyone},
		"oneself":               {"bob", ids("bob"), nil, "ann anonymous-2 desk*"},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				desk := w.anonymousFleet()
				w.is(w.expel(c.actor, desk, c.target), c.err)
				w.roster(desk, c.roster)
			})
		})
	}
}

func TestExpelBySSRCFreesTheFloorAndBarsReturn(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.anonymousFleet()
		w.leg("bob").press()
		w.leg("ann").press()
		w.is(w.expel("desk", desk, Target{SSRCs: []uint32{isA[tbcp.Taken](w, desk).SSRC}}), nil)
		w.ended(CauseExpelled, "bob")
		isA[tbcp.Granted](w, w.leg("ann"))

		_, err := w.try("bob", Call{Group: "fleet"})
		w.is(err, ErrExpelled)

		// Invited back by alias, bob gets an alias whatever his device now says.
		w.devices["bob"].terms.Anonymous = false
		outcomes, err := w.Invite("desk", desk.Session.ID, []string{"anonymous-1"}, Content{})
		w.is(err, nil)
		w.is(<-outcomes, nil)
		w.roster(desk, "ann anonymous-2 anonymous-3 desk*")
	})
}

func TestOnlyTheAuditLogTiesAnAliasToAUser(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.anonymousFleet()
		w.leg("bob").say(500, 100*time.Millisecond)
		info, _ := w.Session(desk.Session.ID)
		outcomes, _ := w.Invite("desk", desk.Session.ID, []string{"bob"}, Content{})
		w.is(<-outcomes, ErrUnavailable)
		removed, _ := w.Expel(w.Context(), "desk", desk.Session.ID, Target{Anonymous: true})
		private := w.call("bob", Call{Users: []string{"ann"}})
		if private.SSRC == removed[0].SSRC {
			t.Error("the SSRC followed bob to another session")
		}

		events := slices.DeleteFunc(slices.Clone(w.stream), func(e Event) bool { return e.Session.ID == "" })
		seen := strings.ToLower(fmt.Sprintf("%+v", []any{events, info, removed, desk.messages, w.devices["ann"].invited}))
		if strings.Contains(seen, ":bob") || !strings.Contains(seen, "sip:anonymous-1@anonymous.invalid") {
			t.Errorf("others saw: %s", seen)
		}
		at := slices.IndexFunc(w.log, func(e AuditEntry) bool { return e.Action == AuditExpel })
		if want := []AuditSubject{{"bob", "anonymous-1"}, {"cy", "anonymous-2"}}; at < 0 || w.log[at].Actor != "desk" || !slices.Equal(w.log[at].Subjects, want) {
			t.Errorf("audit log: %+v", w.log)
		}
	})
}

func TestOriginatorOfAnAdHocSessionMayExpel(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("bob", "cy")
		ann := w.call("ann", Call{Users: []string{"bob", "cy"}})
		w.is(w.expel("bob", ann, Target{IDs: []string{"cy"}}), ErrForbidden)
		w.is(w.expel("ann", ann, Target{IDs: []string{"cy"}}), nil)
		w.is(w.expel("ann", ann, Target{IDs: []string{"bob"}}), nil)
		w.ended(CauseTooFew, "ann")
	})
}

func TestExpellingSomeoneQueuedFreesTheirPlace(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann", "bob")
		bob := w.leg("bob")
		position := func(want uint16) {
			w.Helper()
			bob.Participant.TBCP(tbcp.QueueStatusRequest{})
			if got := isA[tbcp.QueueStatus](w, bob).Position; got != want {
				w.Errorf("bob is number %d in the queue, want %d", got, want)
			}
		}
		desk.press()
		w.leg("ann").press()
		bob.press()
		position(2)

		w.is(w.expel("desk", desk, Target{IDs: []string{"ann"}}), nil)
		w.ended(CauseExpelled, "ann")
		position(1)
		desk.release()
		isA[tbcp.Granted](w, bob)
	})
}
