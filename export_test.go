package talkburst_test

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/store"
)

// The columns of the CSV.
const unitColumn, nameColumn, textColumn, recordingColumn = 3, 4, 7, 8

// recordCall logs a call in secure without any media path. Entry 1 is dispatch-1
// talking to unit-1 and unit-2; entry 2 is unit-1's answer, which only dispatchers hear.
func (s *server) recordCall(t *testing.T) {
	t.Helper()
	journal := s.Store().Journal(store.Retention{})
	defer journal.Close()
	call := pocserver.Session{ID: "s-1", Kind: pocserver.Dispatch, Group: "secure"}
	for _, user := range []string{"dispatch-1", "unit-1", "unit-2"} {
		journal.Record(pocserver.Event{Type: pocserver.ParticipantJoined, Time: time.Now(), Session: call,
			Participant: pocserver.ParticipantInfo{Identity: pocserver.Identity{ID: user}}})
	}
	for _, user := range []string{"dispatch-1", "unit-1"} {
		tape := journal.Tape(pocserver.Burst{Session: call, Talker: pocserver.Identity{ID: user}, Started: time.Now(), Restricted: user == "unit-1", Record: true})
		tape.Write(media.Packet{Format: media.Format{Codec: media.PCMU}, Payload: bytes.Repeat([]byte{0x20}, 160)})
		tape.Close()
	}
	must(t, journal.Sync(t.Context()))
}

// rowsOf returns the rows under the heading, oldest first.
func rowsOf(t *testing.T, text string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if must(t, err); len(rows) == 0 || rows[0][textColumn] != "text" {
		t.Fatalf("there is no heading in %q", text)
	}
	slices.Reverse(rows[1:])
	return rows[1:]
}

func (b *browser) archive(t *testing.T) (archive *zip.Reader, index string) {
	t.Helper()
	r := b.get(t, "/activity.zip")
	r.is(t, http.StatusOK, "")
	archive, err := zip.NewReader(strings.NewReader(r.body), int64(len(r.body)))
	must(t, err)
	text, err := fs.ReadFile(archive, "activity.csv")
	must(t, err)
	return archive, string(text)
}

func TestExportsRefuseBadRequests(t *testing.T) {
	s := start(t)
	s.recordCall(t)
	for _, c := range []struct {
		user, path string
		status     int
		cause      string
	}{
		{nobody, "/recordings/1", http.StatusUnauthorized, "Sign in first"},
		{nobody, "/activity.csv", http.StatusUnauthorized, "Sign in first"},
		{nobody, "/activity.zip", http.StatusUnauthorized, "Sign in first"},
		{"unit-5", "/recordings/1?as=dispatch-1", http.StatusUnauthorized, "Sign in first"},
		{"dispatch-1", "/recordings/0", http.StatusNotFound, "no such recording"},
		{"dispatch-1", "/recordings/99", http.StatusNotFound, "no such recording"},
		{"dispatch-1", "/recordings/latest", http.StatusNotFound, "no such recording"},
		{"dispatch-1", "/activity.csv?search=fleet", http.StatusBadRequest, "search is malformed"},
		{"dispatch-1", "/activity.zip?search=" + url.QueryEscape(`{"from":"today"}`), http.StatusBadRequest, "today"},
	} {
		s.browser(t, c.user).get(t, c.path).is(t, c.status, c.cause)
	}
}

func TestExportsHoldOnlyWhatTheUserWasEntitledTo(t *testing.T) {
	s := start(t)
	s.recordCall(t)
	s.browser(t, "unit-3").connect(t).ask(t, `"type":"text","to":"crew","text":"to the crew"`).succeeds(t)
	s.browser(t, "unit-4").connect(t).ask(t, `"type":"text","to":"unit-5","text":"in private"`).succeeds(t)
	// Each entry has an author of its own, and so is known by them.
	for user, want := range map[string][]string{
		"dispatch-1": {"dispatch-1", "unit-1", "unit-3"},
		"dispatch-2": {"dispatch-1", "unit-1"},
		"unit-1":     {"dispatch-1", "unit-1", "unit-3"},
		"unit-2":     {"dispatch-1", "unit-3"},
		"unit-4":     {"unit-3", "unit-4"}, // in secure, but not in its call
		"unit-5":     {"unit-4"},
		"admin":      nil,
	} {
		t.Run(user, func(t *testing.T) {
			b := s.browser(t, user)
			table := b.get(t, "/activity.csv").body
			var authors []string
			files := []string{"activity.csv"}
			for _, row := range rowsOf(t, table) {
				if authors = append(authors, row[unitColumn]); row[recordingColumn] != "" {
					files = append(files, row[recordingColumn])
				}
			}
			if !slices.Equal(authors, want) {
				t.Errorf("the CSV has entries by %v, want %v", authors, want)
			}

			audible := 0
			for i, talker := range []string{"dispatch-1", "unit-1"} {
				if r := b.get(t, fmt.Sprint("/recordings/", i+1)); slices.Contains(want, talker) {
					r.is(t, http.StatusOK, "WAVE")
					audible++
				} else {
					r.is(t, http.StatusNotFound, "not yours to hear")
				}
			}

			archive, index := b.archive(t)
			packed, err := fs.Glob(archive, "*")
			slices.Sort(files)
			if must(t, err); index != table || !slices.Equal(packed, files) || len(packed) != audible+1 {
				t.Errorf("the archive holds %v, want %v with %d recordings; its index is\n%s", packed, files, audible, index)
			}
		})
	}
}

func TestTheCSVHoldsNoFormula(t *testing.T) {
	s := start(t)
	s.browser(t, "admin").fill(t, "/admin/users/unit-1", "display=%3DA1").leadsTo(t, "/admin/users/unit-1")
	b := s.browser(t, "unit-1")
	ws := b.connect(t)
	cases := []struct{ text, cell string }{
		{"=1+1", "'=1+1"}, {"+1", "'+1"}, {"-1", "'-1"}, {"@SUM(A1)", "'@SUM(A1)"}, {"\t =1+1", "'=1+1"},
		{"1+1=2", "1+1=2"}, {"a\",=1\n=2", "a\",=1\n=2"}, // these stay one harmless cell
	}
	for _, c := range cases {
		ws.ask(t, `"type":"text","to":"crew","text":%q`, c.text).succeeds(t)
	}
	_, index := b.archive(t)
	for _, table := range []string{b.get(t, "/activity.csv").body, index} {
		rows := rowsOf(t, table)
		if len(rows) != len(cases) {
			t.Fatalf("want %d rows in\n%s", len(cases), table)
		}
		for i, c := range cases {
			if rows[i][textColumn] != c.cell || rows[i][nameColumn] != "'=A1" {
				t.Errorf("%q is exported as %q, want the text %q and the name '=A1", c.text, rows[i], c.cell)
			}
		}
	}
}
