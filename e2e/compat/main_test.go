package compat

import (
	"errors"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m.Run, "-race") }

const snapshots = "testdata"

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// run returns what a command prints. A release's binary runs only when its snapshots are taken.
func run(t *testing.T, binary string, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	cmd := exec.CommandContext(rig.Context(t), binary, args...)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("talkburst %q: %v\n%s", args, err, &complaints)
	}
	return strings.TrimSpace(string(out))
}

// find returns the first group of each match of a pattern in a source tree's files, apart from its tests.
func find(t *testing.T, tree, pattern string, globs ...string) (found []string) {
	t.Helper()
	for _, glob := range globs {
		files, err := filepath.Glob(filepath.Join(tree, glob))
		must(t, err)
		for _, file := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
			text, err := os.ReadFile(file)
			must(t, err)
			for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(text, -1) {
				found = append(found, string(match[1]))
			}
		}
	}
	if found == nil {
		t.Fatalf("nothing in %v matches %s", globs, pattern)
	}
	return found
}

// visitor keeps cookies, and follows no redirect.
type visitor struct {
	t      *testing.T
	url    string
	client *http.Client
	bearer string
}

func visit(t *testing.T, s *rig.Server, bearer string) visitor {
	jar, err := cookiejar.New(nil)
	must(t, err)
	return visitor{t, strings.TrimSuffix(s.URL, "/"), &http.Client{
		Jar: jar, Timeout: time.Minute, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, bearer}
}

// send takes a method and a path, as in "GET /healthz", and a body that is JSON or a form.
func (v visitor) send(route, body string) (status int, answer string) {
	v.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(v.t.Context(), method, v.url+path, strings.NewReader(body))
	must(v.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if strings.HasPrefix(body, "{") {
		request.Header.Set("Content-Type", "application/json")
	}
	if v.bearer != "" {
		request.Header.Set("Authorization", "Bearer "+v.bearer)
	}
	response, err := v.client.Do(request)
	must(v.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(v.t, err)
	return response.StatusCode, string(text)
}

// ok is send for a request that must succeed.
func (v visitor) ok(route, body string) string {
	v.t.Helper()
	status, answer := v.send(route, body)
	if status >= http.StatusBadRequest {
		v.t.Fatalf("%s answered %d: %.500s", route, status, answer)
	}
	return answer
}

var formToken = regexp.MustCompile(`name="csrf" value="([^"]+)"`)

// form adds the token without which no form is taken.
func (v visitor) form(fields url.Values) string {
	v.t.Helper()
	found := formToken.FindStringSubmatch(v.ok("GET /sign-in", ""))
	if found == nil {
		v.t.Fatal("the sign-in page has no form token")
	}
	fields.Set("csrf", found[1])
	return fields.Encode()
}

// signIn returns the cookie that a password earns.
func (v visitor) signIn(user, password string) string {
	v.t.Helper()
	v.ok("POST /sign-in", v.form(url.Values{"user": {user}, "password": {password}}))
	site, err := url.Parse(v.url)
	must(v.t, err)
	for _, cookie := range v.client.Jar.Cookies(site) {
		if cookie.Name == "talkburst" {
			return cookie.Value
		}
	}
	v.t.Fatalf("%s got no cookie", user)
	return ""
}
