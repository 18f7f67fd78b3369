//go:build !portable

package udp

import (
	"testing"
	"time"
)

func TestTrafficIsHeavyOnlyWhileManyTalk(t *testing.T) {
	var m trafficMeter
	now := time.Now()
	for _, step := range []struct {
		talkers int
		want    bool
	}{{1, false}, {50, false}, {100, true}, {1, false}, {100, true}} {
		heavy := false
		for range 60 {
			now = now.Add(20 * time.Millisecond)
			heavy = m.isHeavy(now, step.talkers)
		}
		if heavy != step.want {
			t.Errorf("with %d talkers, heavy is %v", step.talkers, heavy)
		}
	}
	if m.isHeavy(now.Add(time.Minute), 1) {
		t.Error("the first packet after a silence would wait")
	}
}
