package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
)

var session = pocserver.Session{ID: "s-1", Kind: pocserver.Dispatch, Group: "fleet"}

func journal(t *testing.T, s *Store, retention Retention) *Journal {
	j := s.Journal(retention)
	t.Cleanup(j.Close)
	return j
}

// note records an event about one participant of the session.
func (j *Journal) note(what pocserver.EventType, who string, at time.Time) {
	participant := pocserver.ParticipantInfo{Identity: pocserver.Identity{ID: who}}
	j.Record(pocserver.Event{Type: what, Time: at, Session: session, Participant: participant})
}

// say records half a second of a tone.
func (j *Journal) say(who string, hz float64, restricted bool, started time.Time) {
	talker := pocserver.Identity{ID: who, Name: who}
	tape := j.Tape(pocserver.Burst{Session: session, Talker: talker, Started: started, Restricted: restricted, Record: true})
	p := media.Packet{Format: media.Format{Codec: media.PCMU}}
	encoder, _ := media.NewEncoder(p.Format, 8000)
	for _, p.Payload = range encoder.Encode(tone.Sine(hz, 8000, 500*time.Millisecond)) {
		tape.Write(p)
		p = p.Next()
	}
	tape.Close()
}

// replayable returns the tones of the bursts that a user can play, oldest first.
func replayable(t *testing.T, s *Store, user string) (tones []int) {
	t.Helper()
	for id := range int64(8) {
		_, pcm, err := s.Recording(t.Context(), user, nil, id)
		if !errors.Is(err, ErrNotFound) {
			must(t, err)
		}
		for hz := 500; hz < 1000; hz += 100 {
			if tone.Duration(pcm, RecordingRate, float64(hz)) >= 480*time.Millisecond {
				tones = append(tones, hz)
			}
		}
	}
	return tones
}

func TestAUserReplaysOnlyWhatTheyWereEntitledToHear(t *testing.T) {
	s := fleet(t)
	j, now := journal(t, s, Retention{}), time.Now()
	j.note(pocserver.ParticipantJoined, "ann", now.Add(-time.Hour))
	j.note(pocserver.ParticipantJoined, "anonymous-1", now.Add(-time.Hour))
	bobsAlias := []pocserver.AuditSubject{{User: "bob", Alias: "anonymous-1"}}
	j.Audit(pocserver.AuditEntry{Action: pocserver.AuditAlias, Session: session.ID, Subjects: bobsAlias})
	j.note(pocserver.ParticipantJoined, "cy", now.Add(-time.Hour))
	j.note(pocserver.ParticipantLeft, "cy", now.Add(-time.Minute))
	j.say("desk", 500, false, now)
	j.say("ann", 600, true, now)
	j.say("anonymous-1", 700, true, now.Add(time.Hour))
	ann := pocserver.Identity{ID: "ann"}
	j.Record(pocserver.Event{Type: pocserver.TextSent, Text: pocserver.Text{Time: now, From: ann, Group: "fleet", Restricted: true}})
	j.Record(pocserver.Event{Type: pocserver.TextSent, Text: pocserver.Text{Time: now, From: ann, To: "cy"}})
	must(t, j.Sync(t.Context()))

	for user, want := range map[string][]int{"desk": {500, 600, 700}, "ann": {500, 600}, "bob": {500, 700}, "cy": nil} {
		if got := replayable(t, s, user); !slices.Equal(got, want) {
			t.Errorf("%s can replay %v, want %v", user, got, want)
		}
	}
	for _, c := range []struct {
		user   string
		search Search
		want   string
	}{
		{"desk", Search{}, "[4 3 2 1]"},
		{"ann", Search{Kind: KindText}, "[5 4]"},
		{"bob", Search{Kind: KindText}, "[]"},
		{"cy", Search{}, "[5]"},
		{"desk", Search{Unit: "ANON"}, "[3]"},
		{"desk", Search{Unit: "bob"}, "[]"},
		{"desk", Search{Unit: "%"}, "[]"},
		{"desk", Search{Group: "yard"}, "[]"},
		{"desk", Search{From: now.Add(time.Minute)}, "[3]"},
		{"desk", Search{To: now.Add(time.Minute), Before: 4}, "[2 1]"},
	} {
		c.search.Limit = 10
		entries, err := s.Activity(t.Context(), c.user, c.search)
		var ids []int64
		for _, e := range entries {
			ids = append(ids, e.ID)
		}
		must(t, err)
		if fmt.Sprint(ids) != c.want {
			t.Errorf("%s searching %+v found %v, want %s", c.user, c.search, ids, c.want)
		}
	}
}

func TestRetentionByAgeAndSize(t *testing.T) {
	for want, retention := range map[string]Retention{"[500 600 700]": {}, "[600 700]": {Age: time.Hour}, "[700]": {Bytes: 5000}} {
		s := fleet(t)
		j := journal(t, s, retention)
		j.say("desk", 500, false, time.Now().Add(-2*time.Hour))
		j.say("desk", 600, false, time.Now())
		j.say("desk", 700, false, time.Now())
		j.tidy()
		must(t, j.Sync(t.Context()))
		entries, _ := s.Activity(t.Context(), "desk", Search{Limit: 9})
		if got := fmt.Sprint(replayable(t, s, "desk")); got != want || len(entries) != 3 {
			t.Errorf("%+v kept %s of %d entries, want %s of 3", retention, got, len(entries), want)
		}
	}
}

func TestEntriesWaitOutALockAndInterruptedCallsAreClosed(t *testing.T) {
	s := fleet(t)
	j := s.Journal(Retention{})
	must(t, open(t, s.dir).Edit(t.Context(), func(*Edit) error {
		j.note(pocserver.SessionStarted, "", time.UnixMilli(1000))
		j.note(pocserver.ParticipantJoined, "ann", time.UnixMilli(2000))
		j.Audit(pocserver.AuditEntry{Action: pocserver.AuditExpel, Actor: "desk", Subjects: []pocserver.AuditSubject{{User: "bob"}}})
		impatient, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if j.Sync(impatient) == nil {
			t.Error("Sync returned while the database was locked")
		}
		return nil
	}), j.Sync(t.Context()))
	j.Close()

	must(t, journal(t, s, Retention{}).Sync(t.Context()))
	calls, err := s.Calls(t.Context(), "", 9)
	must(t, err)
	if len(calls) != 1 || calls[0].Cause != CauseInterrupted || calls[0].Stays[0].Departed.UnixMilli() != 2000 {
		t.Errorf("history is %+v", calls)
	}
	log, err := s.AuditLog(t.Context(), 0, 9)
	must(t, err)
	if len(log) != 1 || log[0].Subjects[0].User != "bob" {
		t.Errorf("the audit log is %+v", log)
	}
}
