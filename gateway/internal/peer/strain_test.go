package peer

import (
	"testing"
	"time"
)

func TestOnlyALateTimerOrTwoSlowLinksAreStrain(t *testing.T) {
	now := time.Now()
	for name, c := range map[string]struct {
		signs func(*strain)
		want  bool
	}{
		"a timer on time":     {func(s *strain) { s.noteTimer(now, now.Add(-strainDelay/2)) }, false},
		"a late timer":        {func(s *strain) { s.noteTimer(now, now.Add(-2*strainDelay)) }, true},
		"one link, twice":     {func(s *strain) { s.noteSlowdown(now, "a"); s.noteSlowdown(now, "a") }, false},
		"two links, together": {func(s *strain) { s.noteSlowdown(now, "a"); s.noteSlowdown(now, "b") }, true},
		"two links, apart":    {func(s *strain) { s.noteSlowdown(now.Add(-time.Minute), "a"); s.noteSlowdown(now, "b") }, false},
	} {
		var s strain
		if c.signs(&s); s.isFelt(now) != c.want || s.isFelt(now.Add(strainLife)) {
			t.Errorf("%s: strain is %v, and %v later", name, s.isFelt(now), s.isFelt(now.Add(strainLife)))
		}
	}
}
