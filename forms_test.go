package talkburst_test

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
func guarded(t *testing.T) (s *server, link string) {
	t.Helper()
	s = start(t)
	peer := store.Peer{Domain: "far.example", Addr: silentPeer(t), Transport: "udp"}
	must(t, s.Store().Edit(t.Context(), func(e *store.Edit) error { return e.PutPeer(peer) }))
	link, err := s.Store().IssueToken(t.Context(), store.SignInLink, "unit-1", time.Hour)
	must(t, err)
	s.unchanged(t)
	secret, _, _ := s.Store().SIPSecret("unit-1")
	ctx := context.WithoutCancel(t.Context())
	t.Cleanup(func() {
		_, err := s.Store().TokenUser(ctx, store.SignInLink, link)
		must(t, err, s.Store().CheckPassword(ctx, "unit-1", password))
		if now, _, _ := s.Store().SIPSecret("unit-1"); now != secret {
			t.Error("the SIP secret changed")
		}
	})
	return s, link
}

func TestForgedFormsChangeNothing(t *testing.T) {
	s, link := guarded(t)
	admin, stranger := s.browser(t, "admin"), s.browser(t, nobody)
	forms := slices.Concat(adminForms, []submission{
		{"/sign-in", "user=unit-2&password=" + password}, {"/link", "token=" + link}, {"/sign-out", ""},
	})
	for _, c := range []struct {
		name   string
		token  []string
		header http.Header
	}{
		{"no token", nil, http.Header{"Origin": {s.web.URL}}},
		{"an empty token", []string{""}, nil},
		{"another browser's token", []string{stranger.csrf}, http.Header{"Origin": {s.web.URL}}},
		{"a foreign origin", []string{admin.csrf}, http.Header{"Origin": {foreign}}},
		{"a sandboxed frame", []string{admin.csrf}, http.Header{"Origin": {"null"}}},
		{"a neighbouring site", []string{admin.csrf}, http.Header{"Sec-Fetch-Site": {"same-site"}}},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, f := range forms {
				form := values(t, f.fields)
				form[auth.FormField] = c.token
				admin.do(t, http.MethodPost, f.path, form, c.header).is(t, http.StatusForbidden, "came from another site")
			}
			admin.get(t, "/admin").is(t, http.StatusOK, "") // neither signed out, nor in as another
		})
	}
}

func TestAnOversizedFormChangesNothing(t *testing.T) {
	s := start(t)
	s.unchanged(t)
	fields := "name=van-1&role=member&padding=" + strings.Repeat("x", 1<<20)
	s.browser(t, "admin").post(t, "/admin", fields).is(t, http.StatusRequestEntityTooLarge, "too large")
}

func TestAdministrationIsForAdministrators(t *testing.T) {
	s, _ := guarded(t)
	pages := []string{"/admin", "/admin/users/unit-1", "/admin/groups", "/admin/groups/crew", "/admin/upstream", "/admin/audit"}
	admin := s.browser(t, "admin")
	for _, path := range pages {
		admin.get(t, path).is(t, http.StatusOK, "Administration")
	}
	for name, user := range map[string]string{"nobody": nobody, "a member": "unit-1", "a dispatcher": "dispatch-1"} {
		t.Run(name, func(t *testing.T) {
			b := s.browser(t, user)
			var answers []response
			for _, path := range pages {
				answers = append(answers, b.get(t, path))
				b.get(t, path+"?as=admin").leadsTo(t, "/sign-in")
			}
			for _, f := range adminForms {
				answers = append(answers, b.post(t, f.path, f.fields))
			}
			for _, r := range answers {
				if user == nobody {
					r.leadsTo(t, "/sign-in")
				} else {
					r.is(t, http.StatusForbidden, "for administrators")
				}
			}
		})
	}
}

func TestSignInLeadsEachRoleHome(t *testing.T) {
	s := start(t)
	for user, home := range map[string]string{"unit-1": "/", "+Dispatch-1": "/console", "admin": "/admin"} {
		b := s.browser(t, nobody)
		b.get(t, home).leadsTo(t, "/sign-in")
		b.fill(t, "/sign-in", "user="+user+"&password="+password).leadsTo(t, home)
		b.get(t, home).is(t, http.StatusOK, "Talkburst")
	}
	s.browser(t, "unit-1").get(t, "/console").is(t, http.StatusForbidden, "for dispatchers")
}

func TestAFailedSignInKeepsTheNameButNotThePassword(t *testing.T) {
	b := start(t).browser(t, nobody)
	for _, user := range []string{"unit-1", `"><b>no such user`} {
		r := b.post(t, "/sign-in", "password=guess&user="+url.QueryEscape(user))
		r.is(t, http.StatusUnauthorized, "name or password is wrong")
		if form := r.form(t, "/sign-in"); form.Get("user") != user || form.Get("password") != "" || b.signedIn(t) {
			t.Errorf("the form holds %v; signed in: %v", form, b.signedIn(t))
		}
	}
}

func TestSignInIsThrottled(t *testing.T) {
	const allowance, refill = 10, 6 * time.Second
	b, began := start(t).browser(t, nobody), time.Now()
	refilled := func() int { return int(time.Since(began) / refill) }
	for guesses := 0; ; guesses++ {
		// A name is the same however it is typed.
		r := b.post(t, "/sign-in", "password=guess&user="+[]string{"unit-1", "UNIT-1+"}[guesses%2])
		if r.status == http.StatusUnauthorized && guesses < allowance+refilled() {
			continue
		}
		r.is(t, http.StatusTooManyRequests, "Wait a minute")
		if guesses < allowance || r.header.Get("Retry-After") == "" {
			t.Fatalf("refused after %d guesses, with the headers %v", guesses, r.header)
		}
		// The right password must fare no better, unless an attempt has come free just now.
		if r = b.post(t, "/sign-in", "user=unit-1&password="+password); guesses == allowance+refilled() {
			r.is(t, http.StatusTooManyRequests, "Wait a minute")
			break
		}
		guesses-- // this round used up none
	}
}

var secretShown = regexp.MustCompile(`<p class="secret">([^<]+)</p>`)

func (b *browser) newCredential(t *testing.T, user, kind string) string {
	t.Helper()
	r := b.post(t, "/admin/users/"+user+"/"+kind, "")
	r.is(t, http.StatusOK, `class="secret"`)
	return html.UnescapeString(secretShown.FindStringSubmatch(r.body)[1])
}

func TestASignInLinkWorksOnce(t *testing.T) {
	s := start(t)
	admin := s.browser(t, "admin")
	replaced, link := admin.newCredential(t, "unit-1", "link"), admin.newCredential(t, "unit-1", "link")
	expired, err := s.Store().IssueToken(t.Context(), store.SignInLink, "unit-2", -time.Second)
	must(t, err)
	// A link must not be good at the door that never spends one.
	s.browser(t, nobody).get(t, "/demo-"+strings.TrimPrefix(link, s.web.URL+"/")).is(t, http.StatusUnauthorized, "no longer valid")
	for _, c := range []struct {
		name, link string
		works      bool
	}{
		{"replaced", replaced, false}, {"expired", "/link?token=" + expired, false}, {"empty", "/link", false},
		{"first use", link, true}, {"second use", link, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := s.browser(t, nobody)
			form := b.get(t, strings.TrimPrefix(c.link, s.web.URL)).form(t, "/link")
			if b.signedIn(t) {
				t.Fatal("a mere preview of the link signed in")
			}
			if r := b.post(t, "/link", form.Encode()); c.works {
				r.leadsTo(t, "/")
				b.get(t, "/sign-out").is(t, http.StatusOK, "<strong>unit-1</strong>")
			} else {
				r.is(t, http.StatusUnauthorized, "has been used, or has expired")
				b.get(t, "/").leadsTo(t, "/sign-in")
			}
		})
	}
}
