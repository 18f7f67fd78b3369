package talkburst_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func TestASecondStartLeavesALiveFolderAlone(t *testing.T) {
	var cfg talkburst.Config
	s := start(t, func(c *talkburst.Config) { cfg = *c })
	journal := s.Store().Journal(store.Retention{})
	journal.Record(pocserver.Event{Type: pocserver.SessionStarted, Time: time.Now(), Session: pocserver.Session{ID: "s-1", Group: "yard"}})
	journal.Close()

	second, err := talkburst.Start(cfg)
	if err == nil {
		second.Close()
	}
	if err == nil || !strings.Contains(err.Error(), "in use by another server") {
		t.Errorf("the second start gives %v", err)
	}
	calls, err := s.Store().Calls(t.Context(), "", 10)
	must(t, err)
	equal(t, "the call's end", calls[0].Ended, time.Time{})

	must(t, s.Close())
	second, err = talkburst.Start(cfg)
	must(t, err)
	must(t, second.Close())
}

func TestAnAgeWithNoUnitDeletesNothing(t *testing.T) {
	var cfg talkburst.Config
	s := start(t, func(c *talkburst.Config) { cfg = *c })
	s.recordCall(t)
	must(t, s.Close())
	cfg.Recordings.Age = 30
	again, err := talkburst.Start(cfg)
	must(t, err)
	must(t, again.Close())
	db, err := store.Open(cfg.Data)
	must(t, err)
	defer db.Close()
	_, _, err = db.Recording(t.Context(), "dispatch-1", nil, 1)
	must(t, err)
}

func TestAStaleFormUndoesNothing(t *testing.T) {
	for page, shownAfter := range map[string]url.Values{
		"/admin/groups/crew":  {"member": {"dispatch-1", "unit-1", "unit-2", "unit-3", "unit-4", "unit-5"}},
		"/admin/users/unit-5": {"group": {"crew", "fleet", "yard"}},
	} {
		t.Run(page, func(t *testing.T) {
			s := start(t)
			admin := s.browser(t, "admin")
			form := admin.get(t, page).form(t, page)
			must(t, s.Store().EditRoster(t.Context(), func(e *store.Edit, roster store.Roster) error {
				roster.Groups["crew"].Members["unit-5"] = pocserver.Rights{}
				return e.PutGroup(roster.Groups["crew"])
			}))
			changed := s.Store().Roster()
			form.Set("display", "Typed")
			refusal := admin.post(t, page, form.Encode())
			refusal.is(t, http.StatusConflict, "another edit was saved")
			equal(t, "the store", s.Store().Roster(), changed)

			form = refusal.form(t, page)
			for name, want := range shownAfter {
				equal(t, name, form[name], want)
			}
			// A form that was refused for bad input still notices a change.
			form.Set("display", strings.Repeat("x", 81))
			form = admin.post(t, page, form.Encode()).form(t, page)
			form.Set("display", "Typed")
			admin.post(t, page, form.Encode()).leadsTo(t, page)
			admin.post(t, page, form.Encode()).is(t, http.StatusConflict, "another edit was saved")
		})
	}
}

func TestTheCSVKeepsDifferentTextsApart(t *testing.T) {
	b := start(t).browser(t, "unit-1")
	ws := b.connect(t)
	for _, text := range []string{"-5 degrees", "'-5 degrees", "'tis cold"} {
		ws.ask(t, `"type":"text","to":"crew","text":%q`, text).succeeds(t)
	}
	var cells []string
	for _, row := range rowsOf(t, b.get(t, "/activity.csv").body) {
		cells = append(cells, row[textColumn])
	}
	equal(t, "the cells", cells, []string{"'-5 degrees", "''-5 degrees", "'tis cold"})
}
