package e2e

import (
	"errors"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
	"github.com/talkburst/talkburst/store"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func openPage(t *testing.T, s *rig.Server, user string) *page.Page {
	t.Helper()
	p, err := page.Open(t.Context(), page.Options{URL: s.URL, SignIn: s.SignIn(user)})
	must(t, err)
	t.Cleanup(p.Close)
	return p
}

// whole has a handset talk for a second, and checks that another hears all of it.
func whole(t *testing.T, hz int, talker, listener rig.Radio) {
	t.Helper()
	talker.Say(hz, time.Second)
	rig.Hears(t, hz, 980*ms, listener)
}

func status(t *testing.T, url string) int {
	t.Helper()
	response, err := http.Get(url)
	must(t, err)
	response.Body.Close()
	return response.StatusCode
}

func TestAPageThatStopsReadingLosesOnlyItsOwnSocket(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7, unit8 := rig.Dial(t, s.Handset(handset.Config{User: "unit-7"}), "yard"), rig.Dial(t, s.Handset(handset.Config{User: "unit-8"}), "yard")
	stalled := openPage(t, s, "unit-1")
	_, joinErr := stalled.Ask(t.Context(), page.Fields{"type": "call", "group": "yard"})
	_, saveErr := stalled.Ask(t.Context(), page.Fields{"type": "save", "key": "k", "value": strings.Repeat("x", 32000)})
	must(t, joinErr, saveErr)

	stalled.Reading.Lock()
	go func() {
		for range 600 { // more than the system's buffers and the server's queue hold
			stalled.Send(page.Fields{"type": "alive", "hearing": true})
			stalled.Send(page.Fields{"type": "load", "key": "k", "id": -1})
		}
	}()
	for hz := 400; s.Metric("talkburst_users_online") == 3; hz += 100 {
		if whole(t, hz, unit7, unit8); hz > 2400 {
			t.Fatal("the page is still online")
		}
	}
	whole(t, 300, unit8, unit7)
	stalled.Reading.Unlock()
	if _, err := stalled.Await(t.Context(), "result", 602); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the socket was not closed:", err)
	}
}

func TestALockedDatabaseStopsNoCallAndLosesNothing(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	link := s.Link("dispatch-1")
	desk := rig.NewBrowser(t, rig.Options{Hz: deskHz})
	desk.Go(link)
	s.Edit(func(*store.Edit) error { // which holds the lock
		unit7, unit8 := s.Handset(handset.Config{User: "unit-7"}), s.Handset(handset.Config{User: "unit-8"})
		desk.Reload()
		desk.Click("Call group fleet")
		converse(t, desk, rig.Answered(t, unit7))
		rig.Answered(t, unit8)
		whole(t, bobHz, rig.Dial(t, unit7, "unit-8"), rig.Answered(t, unit8))
		desk.Sees("Calls go on, but")
		if ready, alive := status(t, s.URL+"readyz"), status(t, s.URL+"healthz"); ready != http.StatusServiceUnavailable || alive != http.StatusOK {
			t.Errorf("/readyz gives %d, and /healthz %d", ready, alive)
		}
		s.Await("talkburst_database_failing", 1)
		return nil
	})
	replay(t, desk, "Replay unit-7 talked", radioHz)
	if ready := status(t, s.URL+"readyz"); ready != http.StatusOK {
		t.Errorf("/readyz gives %d", ready)
	}
}

func TestSIGTERMKeepsTheBurstThatItCutsShort(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	release := desk.Hold("Push to talk")
	rig.Hears(t, deskHz, 2*enough, radio)
	must(t, s.Process.Process.Signal(syscall.SIGTERM), s.Wait())
	radio.Ended("shutdown")
	release()
	if history := s.Run("history"); !strings.Contains(history, "shutdown") {
		t.Errorf("history:\n%s", history)
	}
	s.Restart()
	desk.Sees("You are the dispatcher")
	replay(t, desk, "Replay dispatch-1 talked", deskHz)
}
