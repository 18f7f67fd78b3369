package e2e

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

func TestAMemberBehindASlowLinkHearsAndIsHeard(t *testing.T) {
	t.Parallel()
	link := rig.NewLink(t)
	s := rig.Demo(t, rig.Reachable(t)...)
	ann := s.Open("unit-1", rig.Options{Hz: annHz, Behind: link})
	desk := callFleet(s)
	link.Set(rig.Conditions{Delay: 150 * ms})
	talk(t, desk, deskHz, ann)
	talk(t, ann, annHz, desk)

	// Both TCP and UDP take the link's round trip.
	if took := ann.Eval(`{
		const start = performance.now();
		fetch('/healthz').then(() => performance.now() - start);
	}`).(float64); took < 300 {
		t.Errorf("a request took %v ms", took)
	}
	ann.Until(`rig.connections.at(-1).getStats().then((stats) => [...stats.values()].some((s) => s.currentRoundTripTime >= 0.3))`)
	if up, down := link.Traffic(); up.Bytes <= up.TCPBytes || down.TCPBytes == 0 || up.Lost+down.Lost > 0 {
		t.Errorf("the link counted %+v up and %+v down", up, down)
	}
}
