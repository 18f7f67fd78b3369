package console_test

import (
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
	"github.com/talkburst/talkburst/store"
)

// silentPeer is an address of the test's own, so that nothing meant for an upstream server can reach another.
func silentPeer(t *testing.T) netip.AddrPort {
	t.Helper()
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	servertest.Must(t, err)
	t.Cleanup(func() { conn.Close() })
	return netip.MustParseAddrPort(conn.LocalAddr().String())
}

func groupsOf(s *servertest.Server, user string) map[string]pocserver.Rights {
	groups := make(map[string]pocserver.Rights)
	for name, g := range s.Store().Roster().Groups {
		if rights, member := g.Members[user]; member {
			groups[name] = rights
		}
	}
	return groups
}

func TestAnAdminManagesAUser(t *testing.T) {
	const page = "/admin/users/van-1"
	s := servertest.Start(t)
	admin, before := s.Browser(t, "admin"), s.Store().Roster()
	admin.Fill(t, "/admin", "name=+Van-1&display=Van+One&role=dispatcher").LeadsTo(t, page)
	want := store.Account{User: pocserver.User{Name: "van-1", DisplayName: "Van One", Role: pocserver.RoleDispatcher}}
	servertest.Equal(t, "the new user", s.Store().Roster().Accounts["van-1"], want)

	admin.Fill(t, page, "display=Zoë&tel=%2B15555550100&keying=voice&resource-priority=on&group=fleet&group=yard").LeadsTo(t, page)
	want.DisplayName, want.Tel, want.Keying, want.ResourcePriority = "Zoë", "+15555550100", pocserver.KeyingVoice, true
	servertest.Equal(t, "the edited user", s.Store().Roster().Accounts["van-1"], want)
	servertest.Equal(t, "their groups", groupsOf(s, "van-1"), map[string]pocserver.Rights{"fleet": {Dispatcher: true}, "yard": {}})

	admin.Fill(t, page, "role=member&group=fleet").LeadsTo(t, page)
	servertest.Equal(t, "their groups as a member", groupsOf(s, "van-1"), map[string]pocserver.Rights{"fleet": {}})

	credentials := "user=van-1&password=" + newCredential(t, admin, "van-1", "password")
	s.Browser(t, servertest.Nobody).Post(t, "/sign-in", credentials).LeadsTo(t, "/")
	newCredential(t, admin, "van-1", "sip-secret")
	admin.Fill(t, page, "disabled=on").LeadsTo(t, page)
	want.Role, want.Disabled, want.HasPassword, want.HasSIPSecret = pocserver.RoleMember, true, true, true
	servertest.Equal(t, "the disabled user", s.Store().Roster().Accounts["van-1"], want)
	s.Browser(t, servertest.Nobody).Post(t, "/sign-in", credentials).Is(t, http.StatusUnauthorized, "wrong")
	admin.Post(t, page+"/link", "").Is(t, http.StatusConflict, "disabled")

	admin.Post(t, page+"/delete", "").LeadsTo(t, "/admin")
	servertest.Equal(t, "the store after deleting", s.Store().Roster(), before)
	admin.Get(t, page).Is(t, http.StatusNotFound, "no such user")
}

func TestAnAdminManagesAGroup(t *testing.T) {
	const page = "/admin/groups/night"
	s := servertest.Start(t)
	admin, before := s.Browser(t, "admin"), s.Store().Roster()
	admin.Fill(t, "/admin/groups", "name=Night&display=Night+shift&kind=chat").LeadsTo(t, page)
	want := pocserver.Group{Name: "night", DisplayName: "Night shift", Kind: pocserver.Chat, Members: map[string]pocserver.Rights{}}
	servertest.Equal(t, "the new group", s.Store().Roster().Groups["night"], want)

	admin.Fill(t, page, "kind=dispatch&qoe=premium&upstream=sip:night@far.example&record=on&fleet-hears-fleet=on&standby-takeover=on"+
		"&member=dispatch-1&member=unit-1&member=unit-2&dispatcher=dispatch-1&expel=dispatch-1&pre-empts=dispatch-1"+
		"&anonymous=unit-1&invite=unit-1&high=unit-1&listen-only=unit-2&expel=unit-3"+ // a right does not make unit-3 a member
		"&auto-release=true&session-release=false&release-right=true&release-when-speech-inactive=false"+
		"&number-of-remaining-participants=0&session-max-length=3600&inactivity=1.5").LeadsTo(t, page)
	want.Kind, want.QoE, want.Upstream = pocserver.Dispatch, pocserver.QoEPremium, "sip:night@far.example"
	want.Record, want.FleetHearsFleet, want.StandbyTakeover = true, true, true
	want.Members = map[string]pocserver.Rights{
		"dispatch-1": {Dispatcher: true, Expel: true, Priority: tbcp.PriorityPreemptive},
		"unit-1":     {Anonymous: true, Invite: true, Priority: tbcp.PriorityHigh},
		"unit-2":     {ListenOnly: true},
	}
	want.Policy = pocserver.PolicyOverride{
		AutoRelease: new(true), SessionRelease: new(false), AnyoneReleases: new(true), ReleaseWhenSpeechInactive: new(false),
		RemainingParticipants: new(0), MaxLength: new(time.Hour), Inactivity: new(1500 * time.Millisecond),
	}
	servertest.Equal(t, "the edited group", s.Store().Roster().Groups["night"], want)
	admin.Fill(t, page, "").LeadsTo(t, page)
	servertest.Equal(t, "the group saved as shown", s.Store().Roster().Groups["night"], want)

	// A browser's number field lets an exponent through.
	admin.Fill(t, page, "auto-release=&inactivity=&session-max-length=1e3").LeadsTo(t, page)
	want.Policy.AutoRelease, want.Policy.Inactivity, want.Policy.MaxLength = nil, nil, new(1000*time.Second)
	servertest.Equal(t, "the group with settings left to the server", s.Store().Roster().Groups["night"], want)

	admin.Post(t, page+"/delete", "").LeadsTo(t, "/admin/groups")
	servertest.Equal(t, "the store after deleting", s.Store().Roster(), before)
	admin.Get(t, page).Is(t, http.StatusNotFound, "no such group")
}

func TestAnAdminManagesAnUpstreamServer(t *testing.T) {
	const page = "/admin/upstream"
	s := servertest.Start(t)
	admin := s.Browser(t, "admin")
	for _, transport := range []string{"udp", "tcp"} { // the second replaces the first
		addr := silentPeer(t)
		admin.Fill(t, page, "domain=Far.Example&address="+addr.String()+"&transport="+transport).LeadsTo(t, page)
		servertest.Equal(t, "the servers", s.Store().Roster().Peers, []store.Peer{{Domain: "far.example", Addr: addr, Transport: transport}})
		admin.Get(t, page).Is(t, http.StatusOK, addr.String())
	}
	admin.Post(t, page, "remove=far.example").LeadsTo(t, page)
	servertest.Equal(t, "the servers after removing", s.Store().Roster().Peers, nil)
	admin.Post(t, page, "remove=far.example").Is(t, http.StatusUnprocessableEntity, `upstream server "far.example"`)
}

func TestBadInputNamesItsCauseAndIsKept(t *testing.T) {
	s := servertest.Start(t)
	admin := s.Browser(t, "admin")
	for _, c := range []struct{ page, typed, cause string }{
		{"/admin", `name=van+1&display="><b>Van&role=dispatcher`, `the user name "van 1" must be`},
		{"/admin", "name=Unit-1&role=admin", "user named unit-1 already"},
		{"/admin", "name=anonymous-3", "is reserved"},
		{"/admin", "name=fleet", "name of a group"},
		{"/admin", "name=van-1&display=" + strings.Repeat("x", 81), "longer than 80"},
		{"/admin/users/unit-5", "tel=555&display=Five&role=dispatcher&keying=voice&disabled=on", `telephone number "555"`},
		{"/admin/users/unit-5", "tel=555&group=crew&group=yard", `telephone number "555"`},
		{"/admin/groups", "name=a/b&display=Night&kind=chat", `the group name "a/b" must be`},
		{"/admin/groups", "name=crew&kind=chat", "group named crew already"},
		{"/admin/groups", "name=unit-1", "name of a user"},
		{"/admin/groups/crew", "upstream=far&qoe=premium&member=unit-1&member=unit-6&high=unit-6&auto-release=true", "sip:group@domain"},
		{"/admin/groups/crew", "inactivity=-5&session-max-length=90", "cannot be negative"},
		{"/admin/upstream", "domain=far.example&address=somewhere&transport=tls", "IP address and a port"},
		{"/admin/upstream", "domain=far+away&address=" + silentPeer(t).String(), `the domain "far away"`},
	} {
		t.Run(c.cause, func(t *testing.T) {
			s.Unchanged(t)
			r := admin.Fill(t, c.page, c.typed)
			r.Is(t, http.StatusUnprocessableEntity, c.cause)
			form := r.Form(t, c.page)
			for name, typed := range servertest.Values(t, c.typed) {
				if !slices.Equal(form[name], typed) {
					t.Errorf("%s was %q, and came back as %q", name, typed, form[name])
				}
			}
		})
	}
}

func TestATimeLimitMustBeInSeconds(t *testing.T) {
	const page = "/admin/groups/crew"
	s := servertest.Start(t)
	admin := s.Browser(t, "admin")
	for _, typed := range []string{"soon", "5m", "NaN", "1e30", "0.0001"} {
		t.Run(typed, func(t *testing.T) {
			s.Unchanged(t)
			r := admin.Fill(t, page, "inactivity="+typed)
			r.Is(t, http.StatusUnprocessableEntity, `"`+typed+`" is not a value for inactivity`)
			// A 0 here would mean never, if the form were sent again.
			servertest.Equal(t, "the field", r.Form(t, page).Get("inactivity"), "")
		})
	}
}

func TestAnAdminCannotLockThemselvesOut(t *testing.T) {
	const page = "/admin/users/admin"
	s := servertest.Start(t)
	s.Unchanged(t)
	admin := s.Browser(t, "admin")
	for _, f := range []submission{{page, "role=member"}, {page, "role=dispatcher"}, {page, "role=admin&disabled=on"}, {page + "/delete", ""}} {
		admin.Post(t, f.path, f.fields).Is(t, http.StatusUnprocessableEntity, "your own account")
		admin.Get(t, "/admin").Is(t, http.StatusOK, "Add user")
	}
}

func TestADemotedAdminLosesThePagesAtOnce(t *testing.T) {
	s := servertest.Start(t)
	first := s.Browser(t, "admin")
	first.Fill(t, "/admin/users/unit-1", "role=admin").LeadsTo(t, "/admin/users/unit-1")
	s.Browser(t, "unit-1").Fill(t, "/admin/users/admin", "role=member").LeadsTo(t, "/admin/users/admin")
	first.Get(t, "/admin").Is(t, http.StatusForbidden, "for administrators")
}

func TestTheNotificationsPageSaysWhatASaveDid(t *testing.T) {
	const page = "/admin/notifications"
	s := servertest.Start(t)
	admin := s.Browser(t, "admin")
	admin.Post(t, page, "contact=radio@example.org").LeadsTo(t, page)
	admin.Get(t, page+"?saved").Is(t, http.StatusOK, "Notifications are now on, with the contact radio@example.org.")
	admin.Post(t, page, "remove=all").LeadsTo(t, page)
	admin.Get(t, page+"?saved").Is(t, http.StatusOK, "Notifications are now off, and every subscription has ended.")
}
