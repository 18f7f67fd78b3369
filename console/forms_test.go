package console_test

import (
	"context"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

type submission struct{ path, fields string }

// adminForms would each change something, if they were let through.
var adminForms = []submission{
	{"/admin", "name=van-1&role=admin"},
	{"/admin/users/unit-1", "role=admin"},
	{"/admin/users/unit-1/link", ""},
	{"/admin/users/unit-1/password", ""},
	{"/admin/users/unit-1/sip-secret", ""},
	{"/admin/users/unit-1/delete", ""},
	{"/admin/groups", "name=night&kind=chat"},
	{"/admin/groups/crew", "kind=chat"},
	{"/admin/groups/crew/delete", ""},
	{"/admin/upstream", "remove=far.example"},
}

// guarded is a server whose state, credentials included, must be the same at the test's end.
func guarded(t *testing.T) (s *servertest.Server, link string) {
	t.Helper()
	s = servertest.Start(t)
	peer := store.Peer{Domain: "far.example", Addr: silentPeer(t), Transport: "udp"}
	servertest.Must(t, s.Store().Edit(t.Context(), func(e *store.Edit) error { return e.PutPeer(peer) }))
	link, err := s.Store().IssueToken(t.Context(), store.SignInLink, "unit-1", time.Hour)
	servertest.Must(t, err)
	s.Unchanged(t)
	secret, _, _ := s.Store().SIPSecret("unit-1")
	ctx := context.WithoutCancel(t.Context())
	t.Cleanup(func() {
		_, err := s.Store().TokenUser(ctx, store.SignInLink, link)
		servertest.Must(t, err, s.Store().CheckPassword(ctx, "unit-1", servertest.Password))
		if now, _, _ := s.Store().SIPSecret("unit-1"); now != secret {
			t.Error("the SIP secret changed")
		}
	})
	return s, link
}

func TestForgedFormsChangeNothing(t *testing.T) {
	s, link := guarded(t)
	admin, stranger := s.Browser(t, "admin"), s.Browser(t, servertest.Nobody)
	forms := slices.Concat(adminForms, []submission{
		{"/sign-in", "user=unit-2&password=" + servertest.Password}, {"/link", "token=" + link}, {"/sign-out", ""},
	})
	for _, c := range []struct {
		name   string
		token  []string
		header http.Header
	}{
		{"no token", nil, http.Header{"Origin": {s.Web.URL}}},
		{"an empty token", []string{""}, nil},
		{"another browser's token", []string{stranger.CSRF}, http.Header{"Origin": {s.Web.URL}}},
		{"a foreign origin", []string{admin.CSRF}, http.Header{"Origin": {servertest.Foreign}}},
		{"a sandboxed frame", []string{admin.CSRF}, http.Header{"Origin": {"null"}}},
		{"a neighbouring site", []string{admin.CSRF}, http.Header{"Sec-Fetch-Site": {"same-site"}}},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, f := range forms {
				form := servertest.Values(t, f.fields)
				form[auth.FormField] = c.token
				admin.Do(t, http.MethodPost, f.path, form, c.header).Is(t, http.StatusForbidden, "came from another site")
			}
			admin.Get(t, "/admin").Is(t, http.StatusOK, "") // neither signed out, nor in as another
		})
	}
}

func TestAnOversizedFormChangesNothing(t *testing.T) {
	s := servertest.Start(t)
	s.Unchanged(t)
	fields := "name=van-1&role=member&padding=" + strings.Repeat("x", 1<<20)
	s.Browser(t, "admin").Post(t, "/admin", fields).Is(t, http.StatusRequestEntityTooLarge, "too large")
}

func TestAdministrationIsForAdministrators(t *testing.T) {
	s, _ := guarded(t)
	pages := []string{"/admin", "/admin/users/unit-1", "/admin/groups", "/admin/groups/crew", "/admin/upstream", "/admin/audit"}
	admin := s.Browser(t, "admin")
	for _, path := range pages {
		admin.Get(t, path).Is(t, http.StatusOK, "Administration")
	}
	for name, user := range map[string]string{"nobody": servertest.Nobody, "a member": "unit-1", "a dispatcher": "dispatch-1"} {
		t.Run(name, func(t *testing.T) {
			b := s.Browser(t, user)
			var answers []servertest.Response
			for _, path := range pages {
				answers = append(answers, b.Get(t, path))
				b.Get(t, path+"?as=admin").LeadsTo(t, "/sign-in")
			}
			for _, f := range adminForms {
				answers = append(answers, b.Post(t, f.path, f.fields))
			}
			for _, r := range answers {
				if user == servertest.Nobody {
					r.LeadsTo(t, "/sign-in")
				} else {
					r.Is(t, http.StatusForbidden, "for administrators")
				}
			}
		})
	}
}

func TestSignInLeadsEachRoleHome(t *testing.T) {
	s := servertest.Start(t)
	for user, home := range map[string]string{"unit-1": "/", "+Dispatch-1": "/console", "admin": "/admin"} {
		b := s.Browser(t, servertest.Nobody)
		b.Get(t, home).LeadsTo(t, "/sign-in")
		b.Fill(t, "/sign-in", "user="+user+"&password="+servertest.Password).LeadsTo(t, home)
		b.Get(t, home).Is(t, http.StatusOK, "Talkburst")
	}
	s.Browser(t, "unit-1").Get(t, "/console").Is(t, http.StatusForbidden, "for dispatchers")
}

func TestAFailedSignInKeepsTheNameButNotThePassword(t *testing.T) {
	b := servertest.Start(t).Browser(t, servertest.Nobody)
	for _, user := range []string{"unit-1", `"><b>no such user`} {
		r := b.Post(t, "/sign-in", "password=guess&user="+url.QueryEscape(user))
		r.Is(t, http.StatusUnauthorized, "name or password is wrong")
		if form := r.Form(t, "/sign-in"); form.Get("user") != user || form.Get("password") != "" || b.SignedIn(t) {
			t.Errorf("the form holds %v; signed in: %v", form, b.SignedIn(t))
		}
	}
}

func TestSignInIsThrottled(t *testing.T) {
	const allowance, refill = 10, 6 * time.Second
	b, began := servertest.Start(t).Browser(t, servertest.Nobody), time.Now()
	refilled := func() int { return int(time.Since(began) / refill) }
	for guesses := 0; ; guesses++ {
		// A name is the same however it is typed.
		r := b.Post(t, "/sign-in", "password=guess&user="+[]string{"unit-1", "UNIT-1+"}[guesses%2])
		if r.Status == http.StatusUnauthorized && guesses < allowance+refilled() {
			continue
		}
		r.Is(t, http.StatusTooManyRequests, "Wait a minute")
		if guesses < allowance || r.Header.Get("Retry-After") == "" {
			t.Fatalf("refused after %d guesses, with the headers %v", guesses, r.Header)
		}
		// The right password must fare no better, unless an attempt has come free just now.
		if r = b.Post(t, "/sign-in", "user=unit-1&password="+servertest.Password); guesses == allowance+refilled() {
			r.Is(t, http.StatusTooManyRequests, "Wait a minute")
			break
		}
		guesses-- // this round used up none
	}
}

var secretShown = regexp.MustCompile(`<p class="secret">([^<]+)</p>`)

func newCredential(t *testing.T, b *servertest.Browser, user, kind string) string {
	t.Helper()
	r := b.Post(t, "/admin/users/"+user+"/"+kind, "")
	r.Is(t, http.StatusOK, `class="secret"`)
	return html.UnescapeString(secretShown.FindStringSubmatch(r.Body)[1])
}

func TestASignInLinkWorksOnce(t *testing.T) {
	s := servertest.Start(t)
	admin := s.Browser(t, "admin")
	replaced, link := newCredential(t, admin, "unit-1", "link"), newCredential(t, admin, "unit-1", "link")
	expired, err := s.Store().IssueToken(t.Context(), store.SignInLink, "unit-2", -time.Second)
	servertest.Must(t, err)
	// A link must not be good at the door that never spends one.
	s.Browser(t, servertest.Nobody).Get(t, "/demo-"+strings.TrimPrefix(link, s.Web.URL+"/")).Is(t, http.StatusUnauthorized, "no longer valid")
	for _, c := range []struct {
		name, link string
		works      bool
	}{
		{"replaced", replaced, false}, {"expired", "/link?token=" + expired, false}, {"empty", "/link", false},
		{"first use", link, true}, {"second use", link, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := s.Browser(t, servertest.Nobody)
			form := b.Get(t, strings.TrimPrefix(c.link, s.Web.URL)).Form(t, "/link")
			if b.SignedIn(t) {
				t.Fatal("a mere preview of the link signed in")
			}
			if r := b.Post(t, "/link", form.Encode()); c.works {
				r.LeadsTo(t, "/")
				b.Get(t, "/sign-out").Is(t, http.StatusOK, "<strong>unit-1</strong>")
			} else {
				r.Is(t, http.StatusUnauthorized, "has been used, or has expired")
				b.Get(t, "/").LeadsTo(t, "/sign-in")
			}
		})
	}
}

func TestAStaleFormUndoesNothing(t *testing.T) {
	for page, shownAfter := range map[string]url.Values{
		"/admin/groups/crew":  {"member": {"dispatch-1", "unit-1", "unit-2", "unit-3", "unit-4", "unit-5"}},
		"/admin/users/unit-5": {"group": {"crew", "fleet", "yard"}},
	} {
		t.Run(page, func(t *testing.T) {
			s := servertest.Start(t)
			admin := s.Browser(t, "admin")
			form := admin.Get(t, page).Form(t, page)
			servertest.Must(t, s.Store().EditRoster(t.Context(), func(e *store.Edit, roster store.Roster) error {
				roster.Groups["crew"].Members["unit-5"] = pocserver.Rights{}
				return e.PutGroup(roster.Groups["crew"])
			}))
			changed := s.Store().Roster()
			form.Set("display", "Typed")
			refusal := admin.Post(t, page, form.Encode())
			refusal.Is(t, http.StatusConflict, "another edit was saved")
			servertest.Equal(t, "the store", s.Store().Roster(), changed)

			form = refusal.Form(t, page)
			for name, want := range shownAfter {
				servertest.Equal(t, name, form[name], want)
			}
			// A form that was refused for bad input still notices a change.
			form.Set("display", strings.Repeat("x", 81))
			form = admin.Post(t, page, form.Encode()).Form(t, page)
			form.Set("display", "Typed")
			admin.Post(t, page, form.Encode()).LeadsTo(t, page)
			admin.Post(t, page, form.Encode()).Is(t, http.StatusConflict, "another edit was saved")
		})
	}
}
