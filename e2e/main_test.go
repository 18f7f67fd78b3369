package e2e

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// Most tests wait for sound or for a limit, and so are parallel. Each of the others says why it is not.
func TestMain(m *testing.M) { rig.Main(m.Run, "-race") }

const (
	ms = time.Millisecond
	// Each party's microphone.
	deskHz, annHz, bobHz, radioHz = 500, 700, 900, 1100
	// enough is how much of a tone shows that it came through.
	enough = 300 * ms
)

// callFleet opens dispatch-1's console and calls the fleet.
func callFleet(s *rig.Server) *rig.Browser {
	desk := s.Open("dispatch-1", rig.Options{Hz: deskHz})
	desk.Click("Call group fleet")
	desk.Sees("You are the dispatcher")
	return desk
}

// talk holds the key until every listener has heard the tone.
func talk(t *testing.T, b *rig.Browser, hz int, listeners ...rig.Listener) {
	t.Helper()
	before := make([]time.Duration, len(listeners))
	for i, l := range listeners {
		before[i] = l.Heard(hz)
	}
	release := b.Hold("Push to talk")
	for i, l := range listeners {
		rig.Hears(t, hz, before[i]+enough, l)
	}
	release()
	b.Sees("Nobody is talking")
}

// roster waits until the console's roster is these rows, in any order.
func roster(desk *rig.Browser, rows ...string) {
	desk.Until(`[...document.querySelectorAll('[aria-label=Roster] li')].map((row) =>
		['name', 'status'].map((name) => row.querySelector('[data-part=' + name + ']').textContent).join(': ')).sort().join() === $1.sort().join()`, append([]string{}, rows...))
}
