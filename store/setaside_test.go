package store

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/datadir"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver"
)

// logFile is the path of the log.
type logFile string

func capturedLog(t *testing.T) logFile {
	f, err := os.Create(filepath.Join(t.TempDir(), "log"))
	must(t, err)
	slog.SetDefault(slog.New(slog.NewTextHandler(f, nil)))
	t.Cleanup(func() {
		slog.SetDefault(slog.New(slog.NewTextHandler(os.Stderr, nil)))
		f.Close()
	})
	return logFile(f.Name())
}

func (l logFile) has(t *testing.T, pattern string) {
	t.Helper()
	text, err := os.ReadFile(string(l))
	must(t, err)
	if !regexp.MustCompile(pattern).Match(text) {
		t.Errorf("the log lacks %s:\n%s", pattern, text)
	}
}

func syncSoon(t *testing.T, j *Journal) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	must(t, j.Sync(ctx))
}

func TestAWriteThatCanNeverSucceedIsSetAsideAndTheRestKept(t *testing.T) {
	for name, refusal := range map[string]string{
		"at once":       `SELECT RAISE(ABORT, 'constraint of the test')`,
		"at the commit": `INSERT INTO orphans VALUES ('nobody')`,
	} {
		t.Run(name, func(t *testing.T) {
			s, log := fleet(t), capturedLog(t)
			execute(t, s, `CREATE TABLE orphans (name REFERENCES users DEFERRABLE INITIALLY DEFERRED);
				CREATE TRIGGER refuse AFTER INSERT ON activity WHEN new.body = 'bad' OR new.who = 'bob' BEGIN `+refusal+`; END`)
			j := s.Journal(Retention{})
			edit(t, s, func(*Edit) error { // which holds the journal up, so that these are one batch
				j.Record(message("desk", "fleet", "", "first"))
				j.Record(message("desk", "fleet", "", "bad"))
				j.Audit(pocserver.AuditEntry{Action: pocserver.AuditExpel})
				j.say("bob", 700, false, time.Now())
				j.Record(message("desk", "fleet", "", "last"))
				return nil
			})
			defer func() { j.Close() }()
			syncSoon(t, j)
			reads(t, s, map[string]string{"desk": "first last"})
			if _, failing := j.Health(); failing || rows(t, s, "audit", "recordings") != "1 audit, 0 recordings" {
				t.Errorf("failing is %v, with %s", failing, rows(t, s, "audit", "recordings"))
			}
			log.has(t, `were set aside.*first=message.*constraint.*set-aside.jsonl`)

			path := filepath.Join(s.dir, datadir.SetAside)
			text, err := os.ReadFile(path)
			must(t, err)
			lines := bytes.Split(bytes.TrimSpace(text), []byte("\n"))
			if len(lines) != 2 || !bytes.Contains(lines[0], []byte(`"Body":"bad"`)) {
				t.Fatalf("the file holds %.1000s", text)
			}
			var line struct{ Entry burst }
			must(t, json.Unmarshal(lines[1], &line))
			pcm, err := playTape(line.Entry.Audio)
			must(t, err)
			if line.Entry.Who != "bob" || tone.Duration(pcm, RecordingRate, 700) < 480*time.Millisecond {
				t.Errorf("the burst was set aside as %.300s", lines[1])
			}

			warned := j.Trouble()
			j.Close()
			j = s.Journal(Retention{})
			if !strings.Contains(warned, "set them aside") || j.Trouble() != warned {
				t.Errorf("dispatchers are told %q, and after a restart %q", warned, j.Trouble())
			}
			must(t, os.Remove(path))
			j.tidy()
			if j.Trouble() != "" {
				t.Errorf("with the file gone they are told %q", j.Trouble())
			}
		})
	}
}

func TestAFullSetAsideFileTakesNoMoreAndSaysSo(t *testing.T) {
	s, log := fleet(t), capturedLog(t)
	path := filepath.Join(s.dir, datadir.SetAside)
	must(t, os.WriteFile(path, nil, 0o600), os.Truncate(path, maxSetAside))
	execute(t, s, `DROP TABLE audit_subjects; DROP TABLE audit`)
	j := journal(t, s, Retention{})
	j.Audit(pocserver.AuditEntry{Action: pocserver.AuditExpel})
	syncSoon(t, j)
	log.has(t, `are lost.*limit of 64 MiB`)
	info, err := os.Stat(path)
	must(t, err)
	if info.Size() != maxSetAside || !strings.Contains(j.Trouble(), "could not store some entries, so") {
		t.Errorf("the file has %d bytes, and dispatchers are told %q", info.Size(), j.Trouble())
	}
}

func TestWhatStillWaitsAtShutdownIsSetAside(t *testing.T) {
	s := fleet(t)
	execute(t, s, `PRAGMA query_only = on`)
	j := s.Journal(Retention{})
	j.Audit(pocserver.AuditEntry{Action: pocserver.AuditExpel, Actor: "desk"})
	j.Close()
	text, err := os.ReadFile(filepath.Join(s.dir, datadir.SetAside))
	must(t, err)
	if bytes.Count(text, []byte("\n")) != 1 || !bytes.Contains(text, []byte(`"Actor":"desk"`)) {
		t.Errorf("the file holds %s", text)
	}
}
