package store

import (
	"compress/gzip"
	"crypto/md5"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
)

// oldBackup returns the path of a backup that the program wrote at an earlier format. Those files are never made again.
func oldBackup(t *testing.T, format int) string {
	packed, err := os.Open(fmt.Sprintf("testdata/format-%d.db.gz", format))
	must(t, err)
	defer packed.Close()
	reader, err := gzip.NewReader(packed)
	must(t, err)
	data, err := io.ReadAll(reader)
	backup := filepath.Join(t.TempDir(), fileName)
	must(t, err, os.WriteFile(backup, data, 0o600))
	return backup
}

func restored(t *testing.T, format int) *Store {
	dir := t.TempDir()
	must(t, Restore(t.Context(), oldBackup(t, format), dir))
	return open(t, dir)
}

func TestFormat4OpensWhole(t *testing.T) {
	s, ctx := restored(t, 4), t.Context()
	// holds takes a call's results, and returns a check that the printed value has some parts.
	holds := func(value any, err error) func(...string) {
		return func(parts ...string) {
			t.Helper()
			must(t, err)
			for _, part := range parts {
				if text := fmt.Sprintf("%+v", value); !strings.Contains(text, part) {
					t.Errorf("%q is not in %s", part, text)
				}
			}
		}
	}
	r := s.Roster()
	must(t, s.CheckPassword(ctx, "admin", "correct-horse"))
	holds([]int{len(r.Accounts), len(r.Groups), len(r.Groups["fleet"].Members)}, nil)("[12 5 10]")
	holds(r.Groups["fleet"], nil)("Kind:dispatch", "Record:true", "dispatch-2:{Dispatcher:true Anonymous:true")
	holds(r.Webhooks, nil)("https://cad.example/hook", "whsec_", "emergency.raised")
	secret, _, _ := s.SIPSecret("unit-7")
	holds(secret, nil)(fmt.Sprintf("%x", md5.Sum([]byte("unit-7:poc.example:correct-horse"))))
	holds(s.TokenUser(ctx, SignedIn, "D63C3CF5LTF4FGDK3YLSA7FFD3"))("unit-1")
	holds(s.KeyFor(ctx, "tbk_"+"ZXSBGBMCSWI5HVBN5BBM5QFB5V"))("Name:cad", "https://cad.example", "incidents")
	holds(s.Recognize(ctx, Identity{Issuer: "https://id.example", Subject: "42", Name: "renamed", Role: "dispatcher"}))("maria")
	holds((&Journal{store: s}).Registrations())(`unit-8:{"bindings":[{"contact":"sip:unit-8@127.0.0.1:53544"`)
	layout, err := s.Preference(ctx, "unit-1", "layout")
	holds(string(layout), err)("[1,2]")
	holds(s.Calls(ctx, "", 10))("Cause:dispatcher-left", "Participant:anonymous-1", "Incident:F-1")
	holds(s.AuditLog(ctx, 0, 10))("Action:expel", "Actor:dispatch-1", "User:unit-8 Alias:anonymous-1")
	holds(s.Activity(ctx, "dispatch-1", Search{Limit: 10}))("Mühlweg is closed", "Emergency raised", "Recorded:true")
	holds(s.Emergencies(ctx))("User:unit-1", "Latitude:52.5 Longitude:13.4")
	holds(s.Incident(ctx, "F-1"))("Title:Barn fire")
	events, err := s.Events(ctx, 0, 100)
	holds(fmt.Sprint(len(events), " events ", events), err)("19 events", "recording.stored", "incident.opened")
	_, pcm, err := s.Recording(ctx, "dispatch-1", nil, 1)
	if heard := tone.Duration(pcm, RecordingRate, 700); err != nil || heard < 480*time.Millisecond {
		t.Errorf("the recording has %v of its tone: %v", heard, err)
	}
}
