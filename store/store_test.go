package store

import (
	"database/sql"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/talkburst/talkburst/pocserver"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir)
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func account(name string, role pocserver.Role) Account {
	return Account{User: pocserver.User{Name: name, Role: role}}
}

// fleet returns a store in which desk dispatches ann and bob, and cy is in no group.
func fleet(t *testing.T) *Store {
	t.Helper()
	s := open(t, filepath.Join(t.TempDir(), "odd ?name#"))
	must(t, s.Edit(t.Context(), func(e *Edit) error {
		return errors.Join(e.PutAccount(account("desk", pocserver.RoleDispatcher)), e.PutAccount(account("ann", pocserver.RoleMember)),
			e.PutAccount(account("bob", pocserver.RoleMember)), e.PutAccount(account("cy", pocserver.RoleMember)),
			e.PutGroup(pocserver.Group{Name: "fleet", Kind: pocserver.Dispatch, Members: map[string]pocserver.Rights{"desk": {Dispatcher: true}, "ann": {}, "bob": {}}}))
	}))
	return s
}

func TestEveryFieldSurvivesReopening(t *testing.T) {
	s := fleet(t)
	user := Account{User: pocserver.User{Name: "eve", DisplayName: `Ève'); DROP TABLE users; --`, Role: pocserver.RoleAdmin, Tel: "+15550100",
		Keying: pocserver.KeyingVoice, ResourcePriority: true}, Disabled: true, Demo: true}
	group := pocserver.Group{Name: "night", DisplayName: "Night", Kind: pocserver.Chat, QoE: pocserver.QoEPremium,
		FleetHearsFleet: true, StandbyTakeover: true, Record: true, Upstream: "sip:night@far.example",
		Members: map[string]pocserver.Rights{"eve": {Dispatcher: true, Anonymous: true, Invite: true, Expel: true, ListenOnly: true, Priority: 2}},
		Policy: pocserver.PolicyOverride{AutoRelease: new(true), SessionRelease: new(false), AnyoneReleases: new(true), MaxLength: new(time.Hour),
			RemainingParticipants: new(0), ReleaseWhenSpeechInactive: new(false), Inactivity: new(1500 * time.Millisecond)}}
	peer := Peer{"far.example", netip.MustParseAddrPort("[2001:db8::1]:5061"), "tls"}
	must(t, s.Edit(t.Context(), func(e *Edit) error { return errors.Join(e.PutAccount(user), e.PutGroup(group), e.PutPeer(peer)) }), s.Close())

	s = open(t, s.dir)
	if r := s.Roster(); r.Accounts["eve"] != user || !reflect.DeepEqual(r.Groups["night"], group) || r.Peers[0] != peer || r.Groups["fleet"].Policy != (pocserver.PolicyOverride{}) {
		t.Errorf("got %+v", r)
	}
	if d := s.Directory(); len(d.Users) != 4 || len(d.Groups["night"].Members) != 0 {
		t.Errorf("a disabled user is in the directory: %+v", d)
	}
	var mode string
	must(t, s.readers.QueryRow(`PRAGMA journal_mode`).Scan(&mode))
	info, err := os.Stat(filepath.Join(s.dir, fileName))
	if must(t, err); mode != "wal" || info.Mode().Perm() != 0o600 {
		t.Errorf("the database is in %s mode, with permissions %v", mode, info.Mode())
	}
}

func TestABadEditNamesItsCauseAndChangesNothing(t *testing.T) {
	s := fleet(t)
	before := s.Roster()
	for want, edit := range map[string]func(*Edit) error{
		"must be 1 to 64":        func(e *Edit) error { return e.PutAccount(account("a b", pocserver.RoleMember)) },
		"is reserved":            func(e *Edit) error { return e.PutAccount(account("anonymous-1", pocserver.RoleMember)) },
		`the role "boss"`:        func(e *Edit) error { return e.PutAccount(account("x", "boss")) },
		"is the name of a group": func(e *Edit) error { return e.PutAccount(account("fleet", pocserver.RoleMember)) },
		"one line of text": func(e *Edit) error {
			return e.PutGroup(pocserver.Group{Name: "g", Kind: pocserver.Chat, DisplayName: "a\r\nVia: b"})
		},
		`user "zed" not found`: func(e *Edit) error {
			return e.PutGroup(pocserver.Group{Name: "fleet", Kind: pocserver.Chat, Members: map[string]pocserver.Rights{"zed": {}}})
		},
		"at least a millisecond": func(e *Edit) error {
			return e.PutGroup(pocserver.Group{Name: "g", Kind: pocserver.Chat, Policy: pocserver.PolicyOverride{Inactivity: new(time.Duration(30))}})
		},
		"is for the domain poc.example": func(e *Edit) error { return errors.Join(e.SetSIPSecret("ann", "x"), e.SetRealm("other.example")) },
	} {
		err := s.Edit(t.Context(), func(e *Edit) error { return errors.Join(e.DeleteAccount("cy"), edit(e)) })
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if after := open(t, s.dir).Roster(); !reflect.DeepEqual(after, before) {
		t.Errorf("the roster became %+v", after)
	}
}

func TestAChangeOfRoleByAnotherProcessIsFollowed(t *testing.T) {
	s := fleet(t)
	seen := make(chan *pocserver.Directory, 2)
	defer s.Follow(func(d *pocserver.Directory) { seen <- d })()
	<-seen
	must(t, open(t, s.dir).Edit(t.Context(), func(e *Edit) error {
		return errors.Join(e.PutAccount(account("desk", pocserver.RoleMember)), e.PutAccount(account("ann", pocserver.RoleDispatcher)))
	}))
	if d := <-seen; d.Dispatches("desk", "fleet") || !d.Dispatches("ann", "fleet") || d.Dispatches("bob", "fleet") {
		t.Errorf("the fleet is %+v", d.Groups["fleet"])
	}
}

func TestCredentialsAreKeptOnlyAsHashes(t *testing.T) {
	s, ctx := fleet(t), t.Context()
	hash, err := HashPassword(ctx, "web-password")
	must(t, err, s.Edit(ctx, func(e *Edit) error {
		return errors.Join(e.SetPassword("ann", hash), e.SetSIPSecret("ann", "sip-secret"))
	}))
	link, err := s.IssueToken(ctx, SignInLink, "ann", time.Hour)
	expired, err2 := s.IssueToken(ctx, SignInLink, "ann", -time.Second)
	must(t, err, err2, s.CheckPassword(ctx, "ann", "web-password"))
	for _, c := range [][2]string{{"ann", "sip-secret"}, {"bob", ""}, {"nobody", "web-password"}} {
		if err := s.CheckPassword(ctx, c[0], c[1]); !errors.Is(err, ErrWrongPassword) {
			t.Errorf("%v: got %v", c, err)
		}
	}
	for i, c := range []struct {
		purpose     Purpose
		token, want string
	}{{SignedIn, link, ""}, {SignInLink, expired, ""}, {SignInLink, link, "ann"}, {SignInLink, link, ""}} {
		if user, _ := s.SpendToken(ctx, c.purpose, c.token); user != c.want {
			t.Errorf("use %d of a token gave %q", i, user)
		}
	}
	must(t, s.Close())
	data, err := os.ReadFile(filepath.Join(s.dir, fileName))
	must(t, err)
	for text, want := range map[string]bool{"web-password": false, "sip-secret": false, expired: false, "$argon2id$v=19$m=19456,t=2,p=1$": true} {
		if strings.Contains(string(data), text) != want {
			t.Errorf("%q is in the database: %v", text, !want)
		}
	}
}

func TestAnOlderFormatIsMigratedAndANewerOneRefused(t *testing.T) {
	dir := t.TempDir()
	first, err := migrations.ReadFile("migrations/001_directory_history_audit.sql")
	db, err2 := sql.Open("sqlite3", filepath.Join(dir, fileName))
	must(t, err, err2)
	defer db.Close()
	_, err = db.Exec(string(first) + `INSERT INTO groups (name, display_name, kind, qoe, fleet_hears_fleet, standby_takeover, upstream)
		VALUES ('old', 'Old', 'chat', '', 0, 0, ''); PRAGMA user_version = 1`)
	must(t, err)
	if g := open(t, dir).Roster().Groups["old"]; g.DisplayName != "Old" || g.Record {
		t.Errorf("got %+v", g)
	}
	_, err = db.Exec(`PRAGMA user_version = 999`)
	must(t, err)
	if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "upgrade Talkburst") {
		t.Errorf("got %v", err)
	}
}

func TestAnEmergencyStandsUntilADispatcherHasAcknowledgedAndClearedIt(t *testing.T) {
	s, ctx := fleet(t), t.Context()
	at := pocserver.Position{Latitude: 52.5, Longitude: 13.4, Accuracy: 9, Time: time.UnixMilli(5)}
	must(t, s.RaiseEmergency(ctx, "fleet", "ann", at), s.AcknowledgeEmergency(ctx, "desk", 1), s.RaiseEmergency(ctx, "fleet", "ann", pocserver.Position{}), s.Close())
	s = open(t, s.dir)
	if all, _ := s.Emergencies(ctx); len(all) != 1 || all[0].Position != at || all[0].AcknowledgedBy != "" {
		t.Errorf("got %+v", all)
	}
	for i, c := range [][2]error{
		{s.RaiseEmergency(ctx, "fleet", "cy", at), pocserver.ErrNotMember},
		{s.AcknowledgeEmergency(ctx, "ann", 1), pocserver.ErrNotDispatcher},
		{s.ClearEmergency(ctx, "desk", 1), ErrUnacknowledged},
		{s.AcknowledgeEmergency(ctx, "desk", 1), nil},
		{s.ClearEmergency(ctx, "ann", 1), pocserver.ErrNotDispatcher},
		{s.ClearEmergency(ctx, "desk", 1), nil},
	} {
		if !errors.Is(c[0], c[1]) {
			t.Errorf("step %d: got %v, want %v", i, c[0], c[1])
		}
	}
	if all, _ := s.Emergencies(ctx); len(all) != 0 {
		t.Errorf("got %+v", all)
	}
}
