package store

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

func writeToFleet(j *Journal, id string, at time.Time) {
	desk := pocserver.Identity{ID: "desk"}
	text := pocserver.Text{ID: id, Time: at, From: desk, Group: "fleet", Body: id, Readers: []string{"ann", "bob"}}
	j.Record(pocserver.Event{Type: pocserver.TextSent, Time: at, Text: text})
}

func missedTexts(t *testing.T, s *Store, user string, after time.Time) (bodies []string) {
	t.Helper()
	texts, err := s.MissedTexts(t.Context(), user, after)
	must(t, err)
	for _, text := range texts {
		bodies = append(bodies, text.Body)
	}
	return bodies
}

func TestAMessageIsMissedUntilADeviceHasItAndOnlyShownReceiptsReachItsSender(t *testing.T) {
	s := fleet(t)
	j, start := journal(t, s, Retention{}), time.Now().Add(time.Second)
	writeToFleet(j, "first", start)
	writeToFleet(j, "second", start.Add(time.Minute))
	j.KeepReceipt("second", "ann", true)
	j.KeepReceipt("second", "bob", false)
	j.KeepReceipt("second", "cy", true) // who is no reader
	must(t, j.Sync(t.Context()))

	for _, c := range []struct {
		user  string
		after time.Time
		want  string
	}{
		{"ann", time.Time{}, "[first]"},
		{"bob", time.Time{}, "[first]"},
		{"ann", start.Add(time.Second), "[first second]"},
		{"cy", start, "[]"},
	} {
		if got := fmt.Sprint(missedTexts(t, s, c.user, c.after)); got != c.want {
			t.Errorf("%s has missed %s after %v, want %s", c.user, got, c.after, c.want)
		}
	}

	entries, err := s.Activity(t.Context(), "desk", Search{Limit: 1})
	must(t, err)
	receipts, err := s.Receipts(t.Context(), "desk", entries)
	must(t, err)
	want := Receipts{Readers: 2, Received: 1, Have: []string{"ann"}, Lack: []string{"bob"}}
	if got := receipts[entries[0].ID]; !reflect.DeepEqual(got, want) {
		t.Errorf("the sender sees %+v, want %+v", got, want)
	}
	if others, err := s.Receipts(t.Context(), "ann", entries); err != nil || len(others) > 0 {
		t.Errorf("a reader sees %+v, %v", others, err)
	}
}

func TestAReturningUserGetsTheNewestMessagesUpToTheLimit(t *testing.T) {
	s := fleet(t)
	j := journal(t, s, Retention{})
	for n := range maxMissed + 5 {
		writeToFleet(j, fmt.Sprint(n), time.Now().Add(time.Second))
	}
	must(t, j.Sync(t.Context()))
	if got := missedTexts(t, s, "ann", time.Time{}); len(got) != maxMissed || got[0] != "5" {
		t.Errorf("got %q", got)
	}
}
