package config

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/store"
)

func warnsOf(t *testing.T, c *Config, want string) {
	t.Helper()
	if got := fmt.Sprint(c.Warnings); !strings.Contains(got, want) || want == "" && len(c.Warnings) > 0 {
		t.Errorf("the warnings are %s, want %q", got, want)
	}
}

func TestABareNumberUnderADayDeletesNothingByAge(t *testing.T) {
	for value, want := range map[string]struct {
		age     time.Duration
		warning string
	}{
		"30":      {0, "keep-recordings = 30 needs a unit"},
		"86399":   {0, "Write 86399d for days"},
		"86400":   {day, ""},
		"2592000": {30 * day, ""},
		"0":       {0, ""},
		"30d":     {30 * day, ""},
		"12h":     {12 * time.Hour, ""},
		"6m":      {6 * time.Minute, "If you meant months"},
	} {
		t.Run(value, func(t *testing.T) {
			check := func(c *Config, err error) {
				t.Helper()
				if err != nil || c.Recordings.Age != want.age {
					t.Errorf("got %v, want %v: %v", c.Recordings.Age, want.age, err)
				}
				warnsOf(t, c, want.warning)
			}
			check(load(t, "keep-recordings = "+value))
			check(load(t, "", "-keep-recordings=1", "-keep-recordings="+value))
			t.Setenv("TALKBURST_KEEP_RECORDINGS", value)
			check(load(t, ""))
		})
	}
}

func TestTheTemplateShowsDays(t *testing.T) {
	if _, flags := define(); !strings.Contains(Template(flags), "\n#keep-recordings = 30d\n") {
		t.Error(Template(flags))
	}
}

func TestADefaultDoesNotReplaceAMoreGenerousLimit(t *testing.T) {
	for i, c := range []struct {
		last, want store.Retention
		args       []string
		warning    string
	}{
		{store.Retention{Age: 365 * day, Bytes: 100e6}, store.Retention{Age: 365 * day, Bytes: 2000e6}, nil, "keep-recordings is not set, so it stays at 365d"},
		{store.Retention{Age: day}, store.Retention{Age: 30 * day}, nil, "keep-recordings-mb is not set, so it stays at 0"},
		{store.Retention{}, store.Retention{Age: 30 * day, Bytes: 1e6}, []string{"-keep-recordings=30d", "-keep-recordings-mb=1"}, ""},
	} {
		dir := t.TempDir()
		s, err := store.Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		s.Journal(c.last).Close()
		s.Close()
		loaded, err := load(t, "", append(c.args, "-data", dir)...)
		if err != nil || loaded.Recordings != c.want {
			t.Errorf("case %d: got %+v, want %+v: %v", i, loaded.Recordings, c.want, err)
		}
		warnsOf(t, loaded, c.warning)
	}
}
