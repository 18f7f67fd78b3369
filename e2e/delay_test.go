package e2e

import (
	"fmt"
	"testing"
)

// On an idle machine, the jitter buffer's mean delay over 20 bursts wanders between about 14 and 32 ms.
const (
	maxMeanDelayMs   = 36
	maxDelayGrowthMs = 15
)

// checkDelays judges a series of delays in milliseconds. One delay says little,
// so it judges their mean, and the growth along the straight line that fits them best.
func checkDelays(delays []float64) error {
	var sum float64
	for _, delay := range delays {
		sum += delay
	}
	mean := sum / float64(len(delays))
	if mean > maxMeanDelayMs {
		return fmt.Errorf("the mean delay is %.0f ms, want at most %d", mean, maxMeanDelayMs)
	}

	steps := float64(len(delays) - 1)
	var covariance, variance float64
	for i, delay := range delays {
		fromMiddle := float64(i) - steps/2
		covariance += fromMiddle * (delay - mean)
		variance += fromMiddle * fromMiddle
	}
	growth := covariance / variance * steps
	if growth > maxDelayGrowthMs {
		return fmt.Errorf("the delay grew by %.0f ms, want at most %d", growth, maxDelayGrowthMs)
	}
	return nil
}

func TestTheDelayCheckRefusesADoublingOrAClimb(t *testing.T) {
	for _, c := range []struct {
		name   string
		delays []float64
		passes bool
	}{
		{"wandering", []float64{21, 14, 23, 32, 17, 25, 19, 28, 16, 24}, true},
		{"one hiccup", []float64{21, 14, 23, 32, 17, 25, 60, 28, 16, 24}, true},
		{"doubled throughout", []float64{42, 28, 46, 64, 34, 50, 38, 56, 32, 48}, false},
		{"doubled halfway", []float64{21, 14, 23, 32, 17, 50, 38, 56, 32, 48}, false},
		{"climbing", []float64{14, 16, 18, 20, 22, 24, 26, 28, 30, 32}, false},
	} {
		if err := checkDelays(c.delays); (err == nil) != c.passes {
			t.Errorf("%s: the check gives %v", c.name, err)
		}
	}
}
