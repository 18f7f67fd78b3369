package store

import (
	"database/sql"
	"errors"
	"testing"
	"time"
)

func TestOldEventsGoUnlessAWebhookStillLacksThem(t *testing.T) {
	s, err := Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	write := func(f func(*sql.Tx) error) {
		t.Helper()
		if err := transact(t.Context(), s.writer, f); err != nil {
			t.Fatal(err)
		}
	}
	oldest := func(want int64) {
		t.Helper()
		write(forgetEvents)
		if events, err := s.Events(t.Context(), 0, 1); err != nil || events[0].ID != want {
			t.Fatalf("the oldest kept is %v, %v; want %d", events, err, want)
		}
	}
	var hook Webhook
	write(func(tx *sql.Tx) (err error) {
		hook, err = (&Edit{tx: tx}).AddWebhook("http://127.0.0.1:1", nil)
		for _, days := range []int{31, 20, 10, 1} {
			err = errors.Join(err, writeEvent(tx, Event{Type: "incident.opened", Time: time.Now().AddDate(0, 0, -days)}))
		}
		return err
	})
	oldest(2)
	if err := s.LogDeliveries(t.Context(), hook.ID, 4, nil); err != nil {
		t.Fatal(err)
	}
	oldest(4)
	for cursor, want := range map[int64]error{2: ErrEventsGone, 3: nil, 4: nil, 5: ErrEventsGone} {
		if _, err := s.Events(t.Context(), cursor, 10); !errors.Is(err, want) {
			t.Errorf("after %d: %v, want %v", cursor, err, want)
		}
	}
}
