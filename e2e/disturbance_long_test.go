//go:build long

package e2e

import (
	"fmt"
	"testing"
)

func TestLongDisturbancesWithOtherSeeds(t *testing.T) {
	for seed := uint64(2); seed <= 6; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { disturbances(t, seed, 30) })
	}
}
