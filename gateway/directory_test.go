package gateway_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// typesUntilNow returns the types of the messages that a socket has not read, apart from those that come unasked.
func typesUntilNow(t *testing.T, ws servertest.Socket) (types []string) {
	t.Helper()
	ws.Send(t, `{"type":"cancel","id":1}`) // answered after whatever was posted to the client before
	for {
		var m servertest.Message
		servertest.Must(t, ws.ReadJSON(&m))
		if m.Type == "result" {
			return types
		}
		if slices.Contains([]string{"directory", "contacts-changed", "emergencies", "goodbye"}, m.Type) {
			types = append(types, m.Type)
		}
	}
}

func connectConsole(t *testing.T, b *servertest.Browser) servertest.Socket {
	ws := b.Open(t)
	ws.Send(t, `{"type":"hello","version":1,"dispatcher":true}`)
	typesUntilNow(t, ws)
	return ws
}

func TestAnEditReachesOnlyThePagesThatItConcerns(t *testing.T) {
	s := servertest.Start(t)
	inCrew, outside := connectConsole(t, s.Browser(t, "dispatch-1")), connectConsole(t, s.Browser(t, "dispatch-2"))
	newcomer := s.Browser(t, "unit-5").Connect(t)
	typesUntilNow(t, newcomer)

	servertest.Must(t, s.Store().EditRoster(t.Context(), func(e *store.Edit, roster store.Roster) error {
		roster.Groups["crew"].Members["unit-5"] = pocserver.Rights{}
		return e.PutGroup(roster.Groups["crew"])
	}))
	servertest.Equal(t, "the new member's page", typesUntilNow(t, newcomer), []string{"directory"})
	servertest.Equal(t, "a console in the group", typesUntilNow(t, inCrew), []string{"contacts-changed"})
	servertest.Equal(t, "a console outside it", typesUntilNow(t, outside), nil)
}

func TestANewRoleShowsAnEmergencyThatNobodyElseAttends(t *testing.T) {
	s := servertest.Start(t)
	servertest.Must(t, s.Store().Edit(t.Context(), func(e *store.Edit) error {
		return e.PutGroup(pocserver.Group{Name: "alone", Kind: pocserver.Chat, Members: map[string]pocserver.Rights{"unit-1": {}}})
	}))
	s.Browser(t, "unit-1").Connect(t).Ask(t, `"type":"emergency","group":"alone"`).Succeeds(t)
	outsider := s.Browser(t, "unit-8").Connect(t)
	typesUntilNow(t, outsider)

	servertest.Must(t, s.Store().Edit(t.Context(), func(e *store.Edit) error {
		return e.PutAccount(store.Account{User: pocserver.User{Name: "unit-8", Role: pocserver.RoleDispatcher}})
	}))
	if shown := outsider.Await(t, "emergencies").Raw; !strings.Contains(shown, `"group":"alone"`) {
		t.Error("the new dispatcher was shown", shown)
	}
}

func TestAnotherProcessCanEndASignIn(t *testing.T) {
	var data string
	s := servertest.Start(t, func(c *talkburst.Config) { data = c.Data })
	ws, other := s.Browser(t, "unit-1").Connect(t), s.Browser(t, "unit-2").Connect(t)

	db, err := store.Open(data)
	servertest.Must(t, err)
	defer db.Close()
	servertest.Must(t, db.Edit(t.Context(), func(e *store.Edit) error { return e.RevokeTokens(store.SignedIn, "unit-1") }))
	ws.Await(t, "goodbye").Fails(t, "signed-out", "signed out")
	other.Ask(t, `"type":"contacts"`).Succeeds(t)
}
