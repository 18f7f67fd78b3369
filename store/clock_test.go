package store

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

const day = 24 * time.Hour

func execute(t *testing.T, s *Store, statements string) {
	t.Helper()
	_, err := s.writer.Exec(statements)
	must(t, err)
}

// shift moves the stored times, which to the server is a jump of the system's clock the other way.
func shift(t *testing.T, s *Store, by time.Duration) {
	t.Helper()
	execute(t, s, fmt.Sprintf(`UPDATE clock SET trusted = trusted + %d; UPDATE recordings SET time = time + %[1]d;
		UPDATE events SET time = time + %[1]d; UPDATE activity SET time = time + %[1]d;
		UPDATE responses SET time = time + %[1]d`, by.Milliseconds()))
}

func rows(t *testing.T, s *Store, tables ...string) string {
	t.Helper()
	var counts []string
	for _, table := range tables {
		var n int
		must(t, s.readers.QueryRow(`SELECT count(*) FROM `+table).Scan(&n))
		counts = append(counts, fmt.Sprint(n, " ", table))
	}
	return strings.Join(counts, ", ")
}

func TestAJumpOfTheClockDeletesNothingUntilItIsBelieved(t *testing.T) {
	s, log, month := fleet(t), capturedLog(t), Retention{Age: 30 * day}
	j := s.Journal(month)
	j.say("desk", 500, false, time.Now())
	j.Record(message("desk", "fleet", "", "orders", "ann"))
	_, err := s.ClaimResponse(t.Context(), []byte("key"), []byte("request"))
	must(t, err)
	j.Close()
	left := func(want string) {
		t.Helper()
		if got := rows(t, s, "recordings", "events", "receipts", "responses"); got != want {
			t.Fatalf("%s are left, want %s", got, want)
		}
	}
	shift(t, s, -400*day)
	for range 2 { // a restart is no reason to believe it
		s.Journal(month).Close()
		left("1 recordings, 2 events, 1 receipts, 1 responses")
	}
	log.has(t, "clock has jumped")

	execute(t, s, fmt.Sprint(`UPDATE clock SET doubted = `, doubtPeriod.Milliseconds()))
	s.Journal(month).Close()
	left("0 recordings, 1 events, 0 receipts, 0 responses")
}

func TestAnOldBackupKeepsItsRecordingsWhenAServerStartsOnIt(t *testing.T) {
	s := open(t, filepath.Dir(oldBackup(t, 4)))
	shift(t, s, -400*day)
	s.Journal(Retention{Age: 30 * day}).Close()
	if _, _, err := s.Recording(t.Context(), "dispatch-1", nil, 1); err != nil {
		t.Error(err)
	}
}

func TestARecordingMadeWhileTheClockIsBehindIsNotOldOnceItIsSet(t *testing.T) {
	s, month := fleet(t), Retention{Age: 30 * day}
	s.Journal(month).Close()
	shift(t, s, 400*day)
	j := s.Journal(month)
	j.say("desk", 500, false, time.Now())
	j.Close()
	shift(t, s, -400*day)
	s.Journal(month).Close()
	replays(t, s, map[string][]int{"desk": {500}})
}

func TestTheClockFollowsAJumpOnlyAfterItsOwnPeriod(t *testing.T) {
	system := time.UnixMilli(0)
	c := clock{trusted: system}
	for i, step := range []struct{ jump, ran, wantBehind time.Duration }{
		{clockTolerance, time.Minute, 0},
		{10 * time.Hour, 0, 10 * time.Hour}, // stopped for a night
		{0, doubtPeriod - time.Minute, 10 * time.Hour},
		{400 * day, time.Minute, 400 * day}, // only the night is believed
		{0, time.Minute, 400 * day},
		{0, doubtPeriod - time.Minute, 400 * day},
		{-400 * day, time.Minute, 0}, // set right
		{-50 * day, time.Minute, -50 * day},
		{0, doubtPeriod, 0},
	} {
		system = system.Add(step.jump + step.ran)
		c = c.advance(step.ran, system)
		if behind := system.Sub(c.trusted); behind != step.wantBehind {
			t.Fatalf("after step %d it is %v behind the system's, want %v", i, behind, step.wantBehind)
		}
	}
}

func TestDeletionsAreLogged(t *testing.T) {
	s, log := fleet(t), capturedLog(t)
	j := s.Journal(Retention{Age: time.Hour, Bytes: 5000})
	for _, age := range []time.Duration{3 * time.Hour, 2 * time.Hour, time.Minute, 0} {
		j.say("desk", 500, false, time.Now().Add(-age))
	}
	j.tidy()
	j.Close()
	log.has(t, `deleted recordings" recordings=2 bytes=\d+ oldest=\S+ newest=\S+ keep-recordings=1h`)
	log.has(t, `deleted recordings" recordings=1 .* keep-recordings-mb=`)
}

func TestSomeoneAddedWhileTheClockWasAheadReadsOnOnceItIsSet(t *testing.T) {
	s := fleet(t)
	j := s.Journal(Retention{})
	post(t, j, "fleet", "before")
	j.Close()
	edit(t, s, func(e *Edit) error { return e.PutAccount(account("dan", pocserver.RoleMember)) })
	edit(t, s, func(e *Edit) error { return e.DeleteGroup("fleet") })
	putGroup(t, s, "fleet", "desk", "dan")
	execute(t, s, fmt.Sprintf(`UPDATE users SET created = created + %d WHERE name = 'dan';
		UPDATE groups SET created = created + %[1]d; UPDATE members SET created = created + %[1]d`, (400*day).Milliseconds()))
	post(t, journal(t, s, Retention{}), "fleet", "after")
	reads(t, s, map[string]string{"desk": "after", "dan": "after"})
}
