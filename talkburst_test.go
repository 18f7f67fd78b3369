package talkburst_test

import (
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestASecondStartLeavesALiveFolderAlone(t *testing.T) {
	var cfg talkburst.Config
	s := servertest.Start(t, func(c *talkburst.Config) { cfg = *c })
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
	servertest.Must(t, err)
	servertest.Equal(t, "the call's end", calls[0].Ended, time.Time{})

	servertest.Must(t, s.Close())
	second, err = talkburst.Start(cfg)
	servertest.Must(t, err)
	servertest.Must(t, second.Close())
}

func TestAnAgeWithNoUnitDeletesNothing(t *testing.T) {
	var cfg talkburst.Config
	s := servertest.Start(t, func(c *talkburst.Config) { cfg = *c })
	s.RecordCall(t)
	servertest.Must(t, s.Close())
	cfg.Recordings.Age = 30
	again, err := talkburst.Start(cfg)
	servertest.Must(t, err)
	servertest.Must(t, again.Close())
	db, err := store.Open(cfg.Data)
	servertest.Must(t, err)
	defer db.Close()
	_, _, err = db.Recording(t.Context(), "dispatch-1", nil, 1)
	servertest.Must(t, err)
}
