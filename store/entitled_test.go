package store

import (
	"database/sql"
	"errors"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

func edit(t *testing.T, s *Store, f func(*Edit) error) {
	t.Helper()
	must(t, s.Edit(t.Context(), f))
}

// groupOf returns a group in which desk is the dispatcher.
func groupOf(name string, users ...string) pocserver.Group {
	g := pocserver.Group{Name: name, Kind: pocserver.Dispatch, Members: make(map[string]pocserver.Rights)}
	for _, user := range users {
		g.Members[user] = pocserver.Rights{Dispatcher: user == "desk"}
	}
	return g
}

func putGroup(t *testing.T, s *Store, name string, users ...string) {
	t.Helper()
	edit(t, s, func(e *Edit) error { return e.PutGroup(groupOf(name, users...)) })
}

// post stores an operator's message to a group.
func post(t *testing.T, j *Journal, group, body string) {
	t.Helper()
	j.Record(pocserver.Event{Type: pocserver.TextSent, Time: time.Now(), Text: pocserver.Text{Time: time.Now(), From: pocserver.Identity{ID: "@cad"}, Group: group, Body: body}})
	must(t, j.Sync(t.Context()))
}

// reads checks the messages that each user finds, oldest first, with spaces between.
func reads(t *testing.T, s *Store, want map[string]string) {
	t.Helper()
	for user, want := range want {
		entries, err := s.Activity(t.Context(), user, Search{Kind: KindText, Forward: true, Limit: 100})
		must(t, err)
		var texts []string
		for _, e := range entries {
			texts = append(texts, e.Text)
		}
		if got := strings.Join(texts, " "); got != want {
			t.Errorf("%s reads %q, want %q", user, got, want)
		}
	}
}

func replays(t *testing.T, s *Store, want map[string][]int) {
	t.Helper()
	for user, want := range want {
		if got := replayable(t, s, user); !slices.Equal(got, want) {
			t.Errorf("%s can replay %v, want %v", user, got, want)
		}
	}
}

// nextMillisecond waits until the store can tell now from what went before.
func nextMillisecond() time.Time {
	for start := time.Now().UnixMilli(); time.Now().UnixMilli() == start; {
		runtime.Gosched()
	}
	return time.Now()
}

func TestANewGroupDoesNotInheritTheLogOfItsName(t *testing.T) {
	s := fleet(t)
	j := journal(t, s, Retention{})
	post(t, j, "fleet", "old")
	j.say("ann", 500, true, time.Now())
	must(t, j.Sync(t.Context()))
	late := pocserver.Text{Time: time.Now(), Group: "fleet", Body: "stored-late"}
	nextMillisecond()
	edit(t, s, func(e *Edit) error {
		return errors.Join(e.DeleteGroup("fleet"), e.PutGroup(groupOf("fleet", "desk", "cy")))
	})
	j.Record(pocserver.Event{Type: pocserver.TextSent, Text: late})
	j.say("cy", 600, true, time.Now())
	post(t, j, "fleet", "new")
	reads(t, s, map[string]string{"desk": "new", "cy": "new", "ann": "", "@cad": "old stored-late new"})
	replays(t, s, map[string][]int{"desk": {600}, "@cad": {500, 600}})
}

func TestAMemberReadsFromTheStartOfTheirMembership(t *testing.T) {
	s := fleet(t)
	j := journal(t, s, Retention{})
	post(t, j, "fleet", "first")
	putGroup(t, s, "fleet", "desk", "ann", "cy")
	post(t, j, "fleet", "second")
	putGroup(t, s, "fleet", "desk", "ann", "bob", "cy")
	post(t, j, "fleet", "third")
	reads(t, s, map[string]string{"ann": "first second third", "cy": "second third", "bob": "third"})

	edit(t, s, func(e *Edit) error { return e.PutAccount(account("cy", pocserver.RoleDispatcher)) })
	reads(t, s, map[string]string{"cy": "first second third"})
}

func TestAReopenedIncidentGoesOn(t *testing.T) {
	s := fleet(t)
	j := journal(t, s, Retention{})
	assign := func(users ...string) string {
		edit(t, s, func(e *Edit) error { return e.PutIncident(Incident{ID: "F-1"}, groupOf("", users...)) })
		incident, err := s.Incident(t.Context(), "F-1")
		must(t, err)
		return incident.Group
	}
	group := assign("ann")
	post(t, j, group, "first")
	assign("ann", "bob")
	post(t, j, group, "second")
	edit(t, s, func(e *Edit) error { return e.DeleteGroup(group) })
	assign("desk", "ann", "bob", "cy")
	post(t, j, group, "third")
	reads(t, s, map[string]string{"desk": "first second third", "ann": "first second third", "bob": "second third", "cy": "third"})
}

func TestMembersFromFormat4KeepWhatTheyCouldRead(t *testing.T) {
	path := oldBackup(t, 4)
	db, err := sql.Open("sqlite3", path+"?_foreign_keys=on")
	must(t, err)
	// Its one message becomes one for all of the fleet, and unit-3 takes part in its incident, which is closed.
	_, err = db.Exec(`UPDATE activity SET restricted = 0, body = 'fleet' WHERE kind = 'text';
		INSERT INTO activity SELECT NULL, kind, time, ended, '', (SELECT group_name FROM incidents), who, name, '', 0, 'incident' FROM activity WHERE kind = 'text';
		INSERT INTO stays SELECT id, 'unit-3', '', started, ended, '' FROM calls WHERE kind = 'chat';
		DELETE FROM groups WHERE name IN (SELECT group_name FROM incidents);
		UPDATE incidents SET closed = opened`)
	must(t, err, db.Close())

	s := open(t, filepath.Dir(path))
	edit(t, s, func(e *Edit) error {
		return errors.Join(e.PutGroup(s.Roster().Groups["fleet"]), e.PutIncident(Incident{ID: "F-1"}, groupOf("", "unit-3", "unit-4")))
	})
	reads(t, s, map[string]string{"dispatch-2": "fleet", "unit-3": "fleet incident", "unit-4": "fleet"})
}

func TestATokenDoesNotReachANewGroupWithTheNameOfItsOwn(t *testing.T) {
	s := fleet(t)
	putGroup(t, s, "fleet-2", "ann")
	edit(t, s, func(e *Edit) error {
		_, err := e.AddKey(Key{Name: "cad", Scopes: []string{ScopeTokens}})
		return err
	})
	want := make(map[string]bool) // whether a token still covers fleet-2
	for _, groups := range [][]string{{"fleet"}, {"fleet", "fleet", "fleet-2", "fleet"}} {
		token, err := s.MintToken(t.Context(), "ann", Grant{Key: "cad", Groups: groups, Expires: time.Now().Add(time.Hour)})
		must(t, err)
		want[token] = len(groups) > 1
	}
	edit(t, s, func(e *Edit) error { return errors.Join(e.DeleteGroup("fleet"), e.PutGroup(groupOf("fleet", "ann"))) })
	for token, coversOther := range want {
		_, grant, err := s.GrantOf(t.Context(), token)
		must(t, err)
		if grant.Covers("fleet") || grant.Covers("fleet-2") != coversOther {
			t.Errorf("the token covers %q", grant.Groups)
		}
	}
}

func TestAnEmergencyIsNeitherOrphanedNorInherited(t *testing.T) {
	s := fleet(t)
	must(t, s.RaiseEmergency(t.Context(), "fleet", "ann", pocserver.Position{}))
	refused := func(f func(*Edit) error) {
		t.Helper()
		if err := s.Edit(t.Context(), f); err == nil || !strings.Contains(err.Error(), `"ann" has an emergency`) {
			t.Errorf("got %v", err)
		}
	}
	refused(func(e *Edit) error { return e.DeleteAccount("ann") })
	edit(t, s, func(e *Edit) error { return e.PutAccount(account("ann", pocserver.RoleMember)) })

	_, err := s.writer.Exec(`DELETE FROM users WHERE name = 'ann'`) // as format 4 allowed
	must(t, err)
	refused(func(e *Edit) error { return e.PutAccount(account("ann", pocserver.RoleMember)) })
}

func (j *Journal) part(who string, cause pocserver.Cause) {
	j.Record(pocserver.Event{Type: pocserver.ParticipantLeft, Time: nextMillisecond(), Session: session, Cause: cause,
		Participant: pocserver.ParticipantInfo{Identity: pocserver.Identity{ID: who}}})
	nextMillisecond()
}

func TestAMemberReplaysWhatTheyMissedWhileContactWasLost(t *testing.T) {
	s := fleet(t)
	edit(t, s, func(e *Edit) error {
		return errors.Join(e.PutAccount(account("dan", pocserver.RoleMember)), e.PutAccount(account("eve", pocserver.RoleMember)))
	})
	putGroup(t, s, "fleet", "desk", "ann", "bob", "cy", "dan", "eve")
	j := journal(t, s, Retention{})
	j.say("desk", 500, false, time.Now())
	j.Audit(pocserver.AuditEntry{Action: pocserver.AuditAlias, Session: session.ID, Subjects: []pocserver.AuditSubject{{User: "bob", Alias: "anonymous-1"}}})
	for who, cause := range map[string]pocserver.Cause{
		"ann": pocserver.CauseLostContact, "anonymous-1": pocserver.CauseLostContact,
		"cy": pocserver.CauseLeft, "dan": pocserver.CauseExpelled, "eve": pocserver.CauseLostContact,
	} {
		j.note(pocserver.ParticipantJoined, who, nextMillisecond())
		j.part(who, cause)
	}
	j.say("desk", 600, false, time.Now())
	j.say("unit-9", 700, true, time.Now())
	must(t, j.Sync(t.Context()))
	replays(t, s, map[string][]int{"ann": {600}, "bob": {600}, "cy": nil, "dan": nil, "eve": {600}})

	// Bob comes back under his own name, and leaves on purpose. Eve is taken out of the group.
	j.note(pocserver.ParticipantJoined, "bob", nextMillisecond())
	j.part("bob", pocserver.CauseLeft)
	putGroup(t, s, "fleet", "desk", "ann", "bob")
	j.say("desk", 800, false, time.Now())
	must(t, j.Sync(t.Context()))
	replays(t, s, map[string][]int{"ann": {600, 800}, "bob": {600}, "eve": nil})

	// Neither a new membership nor a new user with the name takes the place in the call.
	edit(t, s, func(e *Edit) error {
		return errors.Join(e.DeleteAccount("ann"), e.PutAccount(account("ann", pocserver.RoleMember)), e.PutGroup(groupOf("fleet", "desk", "ann", "eve")))
	})
	j.say("desk", 900, false, time.Now())
	must(t, j.Sync(t.Context()))
	replays(t, s, map[string][]int{"ann": nil, "eve": nil})
}

// message returns one that names its readers, as the core's do.
func message(from, group, to, body string, readers ...string) pocserver.Event {
	return pocserver.Event{Type: pocserver.TextSent, Time: time.Now(),
		Text: pocserver.Text{ID: body, Time: time.Now(), From: pocserver.Identity{ID: from}, Group: group, To: to, Body: body, Readers: readers}}
}

func missed(t *testing.T, s *Store, want map[string]string) {
	t.Helper()
	for user, want := range want {
		texts, err := s.MissedTexts(t.Context(), user, time.Time{})
		must(t, err)
		var bodies []string
		for _, text := range texts {
			bodies = append(bodies, text.Body)
		}
		if got := strings.Join(bodies, " "); got != want {
			t.Errorf("%s has missed %q, want %q", user, got, want)
		}
	}
}

func TestMissedMessagesAreBoundLikeTheLog(t *testing.T) {
	s := fleet(t)
	j := journal(t, s, Retention{})
	j.Record(message("desk", "fleet", "", "first", "ann", "bob"))
	j.Record(message("desk", "", "bob", "private", "bob"))
	must(t, j.Sync(t.Context()))
	putGroup(t, s, "fleet", "desk", "ann")
	putGroup(t, s, "fleet", "desk", "ann", "bob")
	j.Record(message("desk", "fleet", "", "second", "ann", "bob"))
	must(t, j.Sync(t.Context()))
	missed(t, s, map[string]string{"ann": "first second", "bob": "private second"})

	edit(t, s, func(e *Edit) error { return e.DeleteGroup("fleet") })
	putGroup(t, s, "fleet", "desk", "ann", "bob")
	missed(t, s, map[string]string{"ann": "", "bob": "private"})
}

func TestANewUserInheritsNothingFromTheirName(t *testing.T) {
	s, ctx := fleet(t), t.Context()
	j := journal(t, s, Retention{})
	j.Record(message("ann", "", "desk", "private", "desk"))
	j.Record(message("desk", "fleet", "", "orders", "ann", "bob"))
	must(t, j.Sync(ctx), s.SetPreference(ctx, "desk", "layout", []byte(`[1]`)))
	late := message("ann", "", "desk", "stored-late", "desk")
	nextMillisecond()
	edit(t, s, func(e *Edit) error {
		return errors.Join(e.DeleteAccount("desk"), e.PutAccount(account("desk", pocserver.RoleDispatcher)), e.PutGroup(groupOf("fleet", "desk", "ann", "bob")))
	})
	j.Record(late)
	j.Record(message("desk", "fleet", "", "own", "ann"))
	must(t, j.Sync(ctx))

	// As the group's dispatcher they read its log, but the receipts are only the sender's.
	reads(t, s, map[string]string{"desk": "orders own"})
	missed(t, s, map[string]string{"desk": ""})
	for user, want := range map[string]int{"desk": 1, "ann": 0} {
		entries, err := s.Activity(ctx, user, Search{Limit: 10})
		must(t, err)
		receipts, err := s.Receipts(ctx, user, entries)
		if must(t, err); len(receipts) != want {
			t.Errorf("%s sees the receipts %+v, want those of %d messages", user, receipts, want)
		}
	}
	if layout, err := s.Preference(ctx, "desk", "layout"); layout != nil || err != nil {
		t.Errorf("the layout is %s: %v", layout, err)
	}
}

func TestAPlaceEndsWithItsMembership(t *testing.T) {
	s := fleet(t)
	j := journal(t, s, Retention{})
	holders := func(want string) {
		t.Helper()
		must(t, j.Sync(t.Context()))
		places, err := j.Places()
		must(t, err)
		var users []string
		for _, p := range places {
			users = append(users, p.User)
		}
		slices.Sort(users)
		if got := strings.Join(users, " "); got != want {
			t.Errorf("%q have places, want %q", got, want)
		}
	}
	bobs := Place{User: "bob", Group: "fleet", Role: "member", Seen: time.Now()}
	j.KeepPlace(bobs)
	j.KeepPlace(Place{User: "ann", Group: "fleet", Role: "member", Seen: time.Now()})
	j.KeepPlace(Place{User: "desk", Group: "fleet", SubGroup: []string{"ann", "bob"}, Role: "dispatcher", Seen: time.Now()})
	holders("ann bob desk")
	putGroup(t, s, "fleet", "desk", "ann")
	holders("ann desk")
	nextMillisecond()
	putGroup(t, s, "fleet", "desk", "ann", "bob")
	j.KeepPlace(bobs) // stored late
	holders("ann")
}
