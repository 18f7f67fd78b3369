package e2e

import (
	"bufio"
	"crypto/tls"
	"io"
	"net/http"
	"net/url"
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
