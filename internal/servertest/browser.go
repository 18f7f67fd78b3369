package servertest

import (
	"bytes"
	"encoding/xml"
	"errors"
	"html"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/store"
)

// Browser keeps cookies, and does not follow redirects.
type Browser struct {
	URL    string
	Client *http.Client
	CSRF   string // the token that its forms carry
}

// Browser signs in by a demo link, as hashing a password is slow.
func (s *Server) Browser(t *testing.T, user string) *Browser {
	t.Helper()
	jar, err := cookiejar.New(nil)
	Must(t, err)
	b := &Browser{URL: s.Web.URL, Client: &http.Client{
		Transport: s.Web.Client().Transport, Jar: jar, Timeout: Patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	b.CSRF = b.Get(t, "/sign-in").Form(t, "/sign-in").Get(auth.FormField)
	if user != Nobody {
		token, err := s.Store().IssueToken(t.Context(), store.DemoLink, user, time.Hour)
		Must(t, err)
		b.Get(t, "/demo-link?token="+token).Is(t, http.StatusSeeOther, "")
	}
	return b
}

// Response is a whole answer.
type Response struct {
	URL    *url.URL
	Status int
	Header http.Header
	Body   string
}

// Do sends a request, with a form as its body.
func (b *Browser) Do(t *testing.T, method, path string, form url.Values, header http.Header) Response {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, b.URL+path, strings.NewReader(form.Encode()))
	Must(t, err)
	if header != nil {
		req.Header = header.Clone()
	}
	if method == http.MethodPost {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	res, err := b.Client.Do(req)
	Must(t, err)
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	Must(t, err)
	return Response{req.URL, res.StatusCode, res.Header, string(body)}
}

// Get loads a page.
func (b *Browser) Get(t *testing.T, path string) Response {
	t.Helper()
	return b.Do(t, http.MethodGet, path, nil, nil)
}

// Post sends fields, written as a query, as one of the server's own pages would.
func (b *Browser) Post(t *testing.T, path, fields string) Response {
	t.Helper()
	form := Values(t, fields)
	form.Set(auth.FormField, b.CSRF)
	return b.Do(t, http.MethodPost, path, form, http.Header{"Origin": {b.URL}})
}

// Fill loads a page, changes some fields of the form that posts back to it, and submits that.
func (b *Browser) Fill(t *testing.T, path, changes string) Response {
	t.Helper()
	page := b.Get(t, path)
	form := page.Form(t, path)
	for name, typed := range Values(t, changes) {
		if !strings.Contains(page.Body, `name="`+name+`"`) {
			t.Fatalf("%s has no field named %s", path, name)
		}
		form[name] = typed
	}
	return b.Do(t, http.MethodPost, path, form, http.Header{"Origin": {b.URL}})
}

// SignedIn reports whether the browser gets the start page.
func (b *Browser) SignedIn(t *testing.T) bool {
	t.Helper()
	return b.Get(t, "/").Status == http.StatusOK
}

// Values parses a query.
func Values(t *testing.T, query string) url.Values {
	t.Helper()
	v, err := url.ParseQuery(query)
	Must(t, err)
	return v
}

// Is ends the test unless the answer has that status and holds that text.
func (r Response) Is(t *testing.T, status int, text string) {
	t.Helper()
	if r.Status != status || !strings.Contains(html.UnescapeString(r.Body), text) {
		t.Fatalf("%s answered %d, want %d with %q:\n%.1500s", r.URL.Path, r.Status, status, text, r.Body)
	}
}

// Resolve returns the path that a link on the page leads to.
func (r Response) Resolve(t *testing.T, link string) string {
	t.Helper()
	to, err := r.URL.Parse(link)
	Must(t, err)
	return to.Path
}

// LeadsTo ends the test unless the answer is a redirect to that path.
func (r Response) LeadsTo(t *testing.T, path string) {
	t.Helper()
	r.Is(t, http.StatusSeeOther, "")
	if got := r.Resolve(t, r.Header.Get("Location")); got != path {
		t.Fatalf("%s leads to %s, want %s", r.URL.Path, got, path)
	}
}

// Form returns what a browser would send for the page's last form with that action.
func (r Response) Form(t *testing.T, action string) (found url.Values) {
	t.Helper()
	page := xml.NewDecoder(strings.NewReader(r.Body))
	page.Strict, page.AutoClose, page.Entity = false, xml.HTMLAutoClose, xml.HTMLEntity
	form, selection := url.Values{}, ""
	for {
		token, err := page.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		Must(t, err)
		element, _ := token.(xml.StartElement)
		attr := make(map[string]string)
		for _, a := range element.Attr {
			attr[a.Name.Local] = a.Value
		}
		switch tag := element.Name.Local; {
		case tag == "form":
			form = url.Values{}
			if r.Resolve(t, attr["action"]) == action {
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
		t.Fatalf("%s has no form for %s:\n%.1500s", r.URL.Path, action, r.Body)
	}
	return found
}

// Upload sends a file to be previewed for import.
func (b *Browser) Upload(t *testing.T, file string) Response {
	t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	part, err := form.CreateFormFile("file", "roster.csv")
	Must(t, err)
	_, err = io.WriteString(part, file)
	Must(t, err, form.WriteField(auth.FormField, b.CSRF), form.Close())
	res, err := b.Client.Post(b.URL+"/admin/import", form.FormDataContentType(), &body)
	Must(t, err)
	defer res.Body.Close()
	page, err := io.ReadAll(res.Body)
	Must(t, err)
	return Response{res.Request.URL, res.StatusCode, res.Header, string(page)}
}
