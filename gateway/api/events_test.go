package api_test

import (
	"bufio"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/talkburst/talkburst/gateway/api"
	"github.com/talkburst/talkburst/store"
)

type stream struct {
	client
	lines *bufio.Scanner
}

func (c client) stream(query string, headers ...string) stream {
	c.t.Helper()
	res := c.send("GET", api.Prefix+"/events/stream"+query, "", headers...)
	c.t.Cleanup(func() { res.Body.Close() })
	equal(c.t, "the stream's type", res.Header.Get("Content-Type"), "text/event-stream")
	return stream{c, bufio.NewScanner(res.Body)}
}

func (s stream) next() value {
	s.t.Helper()
	for before := ""; s.lines.Scan(); before = s.lines.Text() {
		if data, ok := strings.CutPrefix(s.lines.Text(), "data: "); ok {
			event := s.conforms("Event", data)
			equal(s.t, "the line before the data", before, "id: "+event.text("id"))
			return event
		}
	}
	s.t.Fatalf("the stream ended: %v", s.lines.Err())
	return value{}
}

type delivery struct {
	header http.Header
	body   []byte
}

// receiver takes deliveries, once it has given the answers that are queued.
type receiver struct {
	*httptest.Server
	api        client
	id, secret string
	answers    chan int
	got        chan delivery
	redirected atomic.Bool
}

func newReceiver(s *server) *receiver {
	r := &receiver{api: s.client, answers: make(chan int, 8), got: make(chan delivery, 1000)}
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.URL.Path == "/moved" {
			r.redirected.Store(true)
		}
		body, _ := io.ReadAll(req.Body) // one cut short does not verify
		select {
		case status := <-r.answers:
			w.Header().Set("Location", "/moved")
			w.WriteHeader(status)
		default:
		}
		r.got <- delivery{req.Header, body}
	}))
	s.t.Cleanup(r.Close)
	return r
}

// receiver takes any further members of the request, each after a comma.
func (s *server) receiver(more string) *receiver {
	s.t.Helper()
	r := newReceiver(s)
	made := s.do("POST /webhooks", `{"url":"`+r.URL+`"`+more+`}`).is(201)
	r.id, r.secret = made.text("id"), made.text("secret")
	return r
}

func (r *receiver) next() value {
	t := r.api.t
	t.Helper()
	verifier, err := standardwebhooks.NewWebhook(r.secret)
	must(t, err)
	select {
	case d := <-r.got:
		must(t, verifier.Verify(d.body, d.header))
		event := r.api.conforms("Event", string(d.body))
		equal(t, "Webhook-Id", d.header.Get("Webhook-Id"), "evt_"+event.text("id"))
		return event
	case <-bounded(t).Done():
		t.Fatal("nothing was delivered")
		return value{}
	}
}

func TestStreamResumes(t *testing.T) {
	s := start(t)
	for _, text := range []string{"one", "two", "three"} {
		s.message("fleet", text)
	}
	ids := s.awaitItems("/events", 3).each("items", "id")
	streams := map[string]stream{
		"one two three four": s.stream("?cursor=0"),
		"two three four":     s.stream("?cursor=" + ids[0]),
		"three four":         s.stream("?cursor="+ids[0], "Last-Event-ID", ids[1]),
		"four":               s.stream(""),
	}
	s.message("fleet", "four")
	for want, feed := range streams {
		for text := range strings.FieldsSeq(want) {
			equal(t, "of "+want, feed.next().text("data.text"), text)
		}
	}
}

func TestStreamEndsWithItsKey(t *testing.T) {
	s := start(t)
	feed := s.key("reader", "read").stream("")
	s.revoke("reader")
	for feed.lines.Scan() {
		if line := feed.lines.Text(); line != "" && !strings.HasPrefix(line, "id: ") {
			t.Fatalf("the stream went on with %q", line)
		}
	}
	must(t, feed.lines.Err())
	feed.do("GET /events/stream", "").fails(401, "unauthorized", "")
}

func TestWebhooksRetryInOrder(t *testing.T) {
	s := start(t)
	hook, choosy := s.receiver(""), s.receiver(`,"types":["incident.opened"]`)
	hook.answers <- http.StatusInternalServerError
	hook.answers <- http.StatusTemporaryRedirect
	for _, text := range []string{"one", "two", "three"} {
		s.message("fleet", text)
	}
	for _, text := range []string{"one", "one", "one", "two", "three"} {
		equal(t, "the next delivery", hook.next().text("data.text"), text)
	}
	equal(t, "a redirect was followed", hook.redirected.Load(), false)
	log := s.awaitItems("/webhooks/"+hook.id+"/deliveries", 5)
	equal(t, "the log", log.each("items", "status"), []string{"200", "200", "200", "307", "500"})
	equal(t, "its errors", log.each("items", "error")[2:4], []string{"", "it answered 307, where 2xx is needed"})
	equal(t, "secrets in the list", s.get("/webhooks").each("items", "secret"), []string{"", ""})

	s.do("POST /incidents", `{"id":"one","units":[]}`).is(201)
	equal(t, "the type asked for", choosy.next().text("type"), "incident.opened")
}

func TestARestoreRepeatsNoEventID(t *testing.T) {
	s := start(t)
	s.message("fleet", "kept")
	backup := filepath.Join(t.TempDir(), "backup.db")
	must(t, s.running.Store().Backup(t.Context(), backup))
	s.message("fleet", "lost")
	ids := s.awaitItems("/events", 2).each("items", "id")
	s.close()
	s.config.Data = t.TempDir()
	must(t, store.Restore(t.Context(), backup, s.config.Data))
	s.open()

	s.message("fleet", "new")
	after := s.awaitItems("/events?cursor="+ids[0], 1)
	if after.text("items.0.data.text") != "new" || slices.Contains(ids, after.text("items.0.id")) {
		t.Errorf("the events were %v, and after the restore come %s", ids, after.raw)
	}
	for _, path := range []string{"/events", "/events/stream"} {
		s.do("GET "+path+"?cursor="+ids[1], "").fails(410, "cursor-expired", "")
	}
}
