package e2e

import (
	"bufio"
	"crypto/tls"
	"io"
	"net/http"
	"net/url"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// secureURL returns the start page of a demo that has HTTPS.
func secureURL(t *testing.T, s *rig.Server) string {
	link, err := url.Parse(s.Link("unit-1"))
	must(t, err)
	return "https://" + link.Host + "/"
}

// The test of ACME checks HTTP/2 with that kind of certificate.
func TestHTTP2CompressesListsButNoSecretsAndNoStream(t *testing.T) {
	t.Parallel()
	pair := certificate(t)
	for _, flags := range [][]string{nil, {"-tls-cert=" + pair, "-tls-key=" + pair}} {
		s := rig.Demo(t, append(flags, "-https=127.0.0.1:0")...)
		key := strings.TrimSpace(s.Run("key", "add", "cad", "-scopes=read,calls"))
		cookie := "talkburst=" + s.SignIn("dispatch-1")
		client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, ForceAttemptHTTP2: true}}
		ask := func(method, path, body string, header http.Header) *http.Response {
			t.Helper()
			request, err := http.NewRequestWithContext(rig.Context(t), method, secureURL(t, s)+path, strings.NewReader(body))
			must(t, err)
			request.Header = header
			response, err := client.Do(request)
			must(t, err)
			if response.ProtoMajor != 2 || response.StatusCode >= 300 {
				t.Fatalf("%s gave %s over %s", path, response.Status, response.Proto)
			}
			return response
		}
		asProgram := http.Header{"Authorization": {"Bearer " + key}, "Content-Type": {"application/json"}}
		asUser := http.Header{"Cookie": {cookie}}

		stream := ask("GET", "api/v1/events/stream", "", asProgram)
		defer stream.Body.Close()
		events := bufio.NewScanner(stream.Body)
		text := strings.Repeat("Meet at the north gate. ", 40)
		for range 2 {
			ask("POST", "api/v1/groups/fleet/messages", `{"text":"`+text+`"}`, asProgram).Body.Close()
			for !strings.Contains(events.Text(), "north gate") {
				if !events.Scan() {
					t.Fatalf("the stream ended: %v", events.Err())
				}
			}
			events.Scan()
		}
		if stream.Uncompressed {
			t.Error("the stream was compressed")
		}

		for _, c := range []struct {
			path       string
			header     http.Header
			compressed bool
		}{
			{"", asUser, true},
			{"sdk/client.js", asUser, true},
			{"api/v1/events", asProgram, true},
			{"activity.csv", asUser, true},
			{"activity.csv", http.Header{"Cookie": {cookie}, "Sec-Fetch-Site": {"cross-site"}}, false},
			{"console", asUser, false},
			{"sign-in", asUser, false},
		} {
			response := ask("GET", c.path, "", c.header)
			body, err := io.ReadAll(response.Body)
			must(t, err)
			response.Body.Close()
			if response.Uncompressed != c.compressed || len(body) < 1024 {
				t.Errorf("/%s has %d bytes, and compressed is %v", c.path, len(body), response.Uncompressed)
			}
		}
		s.Stop() // with the stream still open
	}
}

// Not parallel: the page must be back before Chromium finds the connection dead, which takes it 20 s.
func TestAPageComesBackPastADeadHTTP2Connection(t *testing.T) {
	const address = "127.0.0.1:18443"
	s := rig.Demo(t, "-https="+address)
	b := s.Open("unit-1", rig.Options{Flags: anyCertificate, Script: `{
		const realFetch = fetch;
		window.requests = {begun: 0, answered: 0};
		window.fetch = (...args) => (requests.begun++, realFetch(...args).then((response) => (requests.answered++, response)));
	}`})
	b.Until(`fetch('healthz').then(({ok}) => ok && (requests = {begun: 0, answered: 0}, true))`)

	// The connections that are open go silent, as when a NAT forgets them. New ones work.
	open, err := exec.Command(rig.Need(t, "ss"), "-Htn", "state", "established", "dst", address).Output()
	must(t, err)
	for _, found := range regexp.MustCompile(`:(\d+) +`+address).FindAllSubmatch(open, -1) {
		port, err := strconv.ParseUint(string(found[1]), 10, 16)
		must(t, err)
		rig.Drop(t, "tcp", uint16(port))
	}
	s.Kill()
	b.Until(`requests.begun > 0`)
	s.Restart()
	b.Sees("Online")
	if answered := b.Eval(`requests.answered`); answered != 0.0 {
		t.Errorf("the page waited until the browser had replaced the connection, and %v requests were answered", answered)
	}
}
