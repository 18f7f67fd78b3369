package talkburst_test

import (
	"encoding/xml"
	"errors"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/demo"
	"github.com/talkburst/talkburst/store"
)

const (
	password = "correct horse"
	nobody   = ""
	// foreign is only ever the value of an Origin header.
	foreign = "https://elsewhere.example"
	// patience bounds a wait that should end at once, even on a busy machine.
	patience = 20 * time.Second
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got\n%+v, want\n%+v", what, got, want)
	}
}

// server has the demo's directory, in which unit-5 is in fleet and yard, but not in secure or crew.
type server struct {
	*talkburst.Server
	web *httptest.Server
}

func start(t *testing.T, adjust ...func(*talkburst.Config)) *server {
	t.Helper()
	cfg := talkburst.DefaultConfig()
	cfg.Data, cfg.SIP.Addr, cfg.Media = t.TempDir(), "127.0.0.1:0", "127.0.0.1:0"
	for _, f := range adjust {
		f(&cfg)
	}
	running, err := talkburst.Start(cfg)
	must(t, err)
	s := &server{running, httptest.NewServer(running)}
	t.Cleanup(func() {
		s.web.Close()
		must(t, s.Close())
	})
	must(t, demo.Seed(t.Context(), s.Store(), password))
	return s
}

// unchanged fails the test if the accounts, groups or upstream servers differ at its end.
func (s *server) unchanged(t *testing.T) {
	before := s.Store().Roster()
	t.Cleanup(func() {
		if after := s.Store().Roster(); !reflect.DeepEqual(before, after) {
			t.Errorf("the store changed from\n%+v\nto\n%+v", before, after)
		}
	})
}

// browser keeps cookies, and does not follow redirects.
type browser struct {
	url    string
	client *http.Client
	csrf   string
}

// browser signs in by a demo link, as hashing a password is slow.
func (s *server) browser(t *testing.T, user string) *browser {
	t.Helper()
	jar, err := cookiejar.New(nil)
	must(t, err)
	b := &browser{url: s.web.URL, client: &http.Client{
		Transport: s.web.Client().Transport, Jar: jar, Timeout: patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	b.csrf = b.get(t, "/sign-in").form(t, "/sign-in").Get(auth.FormField)
	if user != nobody {
		token, err := s.Store().IssueToken(t.Context(), store.DemoLink, user, time.Hour)
		must(t, err)
		b.get(t, "/demo-link?token="+token).is(t, http.StatusSeeOther, "")
	}
	return b
}

type response struct {
	url    *url.URL
	status int
	header http.Header
	body   string
}

func (b *browser) do(t *testing.T, method, path string, form url.Values, header http.Header) response {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, b.url+path, strings.NewReader(form.Encode()))
	must(t, err)
	if header != nil {
		req.Header = header.Clone()
	}
	if method == http.MethodPost {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	res, err := b.client.Do(req)
	must(t, err)
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	must(t, err)
	return response{req.URL, res.StatusCode, res.Header, string(body)}
}

func (b *browser) get(t *testing.T, path string) response {
	t.Helper()
	return b.do(t, http.MethodGet, path, nil, nil)
}

// post sends fields, written as a query, as one of the server's own pages would.
func (b *browser) post(t *testing.T, path, fields string) response {
	t.Helper()
	form := values(t, fields)
	form.Set(auth.FormField, b.csrf)
	return b.do(t, http.MethodPost, path, form, http.Header{"Origin": {b.url}})
}

// fill loads a page, changes some fields of the form that posts back to it, and submits that.
func (b *browser) fill(t *testing.T, path, changes string) response {
	t.Helper()
	page := b.get(t, path)
	form := page.form(t, path)
	for name, typed := range values(t, changes) {
		if !strings.Contains(page.body, `name="`+name+`"`) {
			t.Fatalf("%s has no field named %s", path, name)
		}
		form[name] = typed
	}
	return b.do(t, http.MethodPost, path, form, http.Header{"Origin": {b.url}})
}

func (b *browser) signedIn(t *testing.T) bool {
	t.Helper()
	return b.get(t, "/").status == http.StatusOK
}

func values(t *testing.T, query string) url.Values {
	t.Helper()
	v, err := url.ParseQuery(query)
	must(t, err)
	return v
}

func (r response) is(t *testing.T, status int, text string) {
	t.Helper()
	if r.status != status || !strings.Contains(html.UnescapeString(r.body), text) {
		t.Fatalf("%s answered %d, want %d with %q:\n%.1500s", r.url.Path, r.status, status, text, r.body)
	}
}

func (r response) resolve(t *testing.T, link string) string {
	t.Helper()
	to, err := r.url.Parse(link)
	must(t, err)
	return to.Path
}

func (r response) leadsTo(t *testing.T, path string) {
	t.Helper()
	r.is(t, http.StatusSeeOther, "")
	if got := r.resolve(t, r.header.Get("Location")); got != path {
		t.Fatalf("%s leads to %s, want %s", r.url.Path, got, path)
	}
}

// form returns what a browser would send for the page's last form with that action.
func (r response) form(t *testing.T, action string) (found url.Values) {
	t.Helper()
	page := xml.NewDecoder(strings.NewReader(r.body))
	page.Strict, page.AutoClose, page.Entity = false, xml.HTMLAutoClose, xml.HTMLEntity
	form, selection := url.Values{}, ""
	for {
		token, err := page.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		must(t, err)
		element, _ := token.(xml.StartElement)
		attr := make(map[string]string)
		for _, a := range element.Attr {
			attr[a.Name.Local] = a.Value
		}
		switch tag := element.Name.Local; {
		case tag == "form":
			if form = (url.Values{}); r.resolve(t, attr["action"]) == action {
				found = form
			}
		case tag == "input" && (attr["type"] != "checkbox" || attr["checked"] != ""):
			form.Add(attr["name"], attr["value"])
		case tag == "select":
			selection = attr["name"]
		case tag == "option" && (!form.Has(selection) || attr["selected"] != ""):
			form.Set(selection, attr["value"])
		}
	}
	if found == nil {
		t.Fatalf("%s has no form for %s:\n%.1500s", r.url.Path, action, r.body)
	}
	return found
}
