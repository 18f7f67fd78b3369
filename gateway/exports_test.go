package gateway_test

import (
	"archive/zip"
	"encoding/csv"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/internal/servertest"
)

// The columns of the CSV.
const unitColumn, nameColumn, textColumn, recordingColumn = 3, 4, 7, 8

// rowsOf returns the rows under the heading, oldest first.
func rowsOf(t *testing.T, text string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if servertest.Must(t, err); len(rows) == 0 || rows[0][textColumn] != "text" {
		t.Fatalf("there is no heading in %q", text)
	}
	slices.Reverse(rows[1:])
	return rows[1:]
}

func archiveOf(t *testing.T, b *servertest.Browser) (archive *zip.Reader, index string) {
	t.Helper()
	r := b.Get(t, "/activity.zip")
	r.Is(t, http.StatusOK, "")
	archive, err := zip.NewReader(strings.NewReader(r.Body), int64(len(r.Body)))
	servertest.Must(t, err)
	text, err := fs.ReadFile(archive, "activity.csv")
	servertest.Must(t, err)
	return archive, string(text)
}

func TestExportsRefuseBadRequests(t *testing.T) {
	s := servertest.Start(t)
	s.RecordCall(t)
	for _, c := range []struct {
		user, path string
		status     int
		cause      string
	}{
		{servertest.Nobody, "/recordings/1", http.StatusUnauthorized, "Sign in first"},
		{servertest.Nobody, "/activity.csv", http.StatusUnauthorized, "Sign in first"},
		{servertest.Nobody, "/activity.zip", http.StatusUnauthorized, "Sign in first"},
		{"unit-5", "/recordings/1?as=dispatch-1", http.StatusUnauthorized, "Sign in first"},
		{"dispatch-1", "/recordings/0", http.StatusNotFound, "no such recording"},
		{"dispatch-1", "/recordings/99", http.StatusNotFound, "no such recording"},
		{"dispatch-1", "/recordings/latest", http.StatusNotFound, "no such recording"},
		{"dispatch-1", "/recordings/1?format=mp3", http.StatusBadRequest, "wav or opus"},
		{"dispatch-1", "/activity.csv?search=fleet", http.StatusBadRequest, "search is malformed"},
		{"dispatch-1", "/activity.zip?search=" + url.QueryEscape(`{"from":"today"}`), http.StatusBadRequest, "today"},
	} {
		s.Browser(t, c.user).Get(t, c.path).Is(t, c.status, c.cause)
	}
}

func TestExportsHoldOnlyWhatTheUserWasEntitledTo(t *testing.T) {
	s := servertest.Start(t)
	s.RecordCall(t)
	s.Browser(t, "unit-3").Connect(t).Ask(t, `"type":"text","to":"crew","text":"to the crew"`).Succeeds(t)
	s.Browser(t, "unit-4").Connect(t).Ask(t, `"type":"text","to":"unit-5","text":"in private"`).Succeeds(t)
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
			b := s.Browser(t, user)
			table := b.Get(t, "/activity.csv").Body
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
				if r := b.Get(t, fmt.Sprint("/recordings/", i+1)); slices.Contains(want, talker) {
					r.Is(t, http.StatusOK, "WAVE")
					audible++
				} else {
					r.Is(t, http.StatusNotFound, "not yours to hear")
				}
			}

			archive, index := archiveOf(t, b)
			packed, err := fs.Glob(archive, "*")
			slices.Sort(files)
			if servertest.Must(t, err); index != table || !slices.Equal(packed, files) || len(packed) != audible+1 {
				t.Errorf("the archive holds %v, want %v with %d recordings; its index is\n%s", packed, files, audible, index)
			}
		})
	}
}

func TestTheCSVHoldsNoFormula(t *testing.T) {
	s := servertest.Start(t)
	s.Browser(t, "admin").Fill(t, "/admin/users/unit-1", "display=%3DA1").LeadsTo(t, "/admin/users/unit-1")
	b := s.Browser(t, "unit-1")
	ws := b.Connect(t)
	cases := []struct{ text, cell string }{
		{"=1+1", "'=1+1"}, {"+1", "'+1"}, {"-1", "'-1"}, {"@SUM(A1)", "'@SUM(A1)"}, {"\t =1+1", "'=1+1"},
		{"1+1=2", "1+1=2"}, {"a\",=1\n=2", "a\",=1\n=2"}, // these stay one harmless cell
	}
	for _, c := range cases {
		ws.Ask(t, `"type":"text","to":"crew","text":%q`, c.text).Succeeds(t)
	}
	_, index := archiveOf(t, b)
	for _, table := range []string{b.Get(t, "/activity.csv").Body, index} {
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

func TestTheCSVKeepsDifferentTextsApart(t *testing.T) {
	b := servertest.Start(t).Browser(t, "unit-1")
	ws := b.Connect(t)
	for _, text := range []string{"-5 degrees", "'-5 degrees", "'tis cold"} {
		ws.Ask(t, `"type":"text","to":"crew","text":%q`, text).Succeeds(t)
	}
	var cells []string
	for _, row := range rowsOf(t, b.Get(t, "/activity.csv").Body) {
		cells = append(cells, row[textColumn])
	}
	servertest.Equal(t, "the cells", cells, []string{"'-5 degrees", "''-5 degrees", "'tis cold"})
}
