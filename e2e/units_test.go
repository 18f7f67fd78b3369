package e2e

import (
	"strings"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// unitsAre waits until the console's list of units has this title and these rows.
func unitsAre(desk *rig.Browser, title string, rows ...string) {
	desk.Until(`(() => {
		const text = (root, name) => root.querySelector('[data-part=' + name + ']').textContent;
		const panel = document.querySelector('[data-part=units]');
		const rows = [...panel.querySelectorAll('li')].map((row) => text(row, 'name') + ': ' + text(row, 'status'));
		return text(panel, 'title') === $1 && rows.join() === $2;
	})()`, title, strings.Join(rows, ","))
}

func TestTheListOfUnitsFollowsTheDirectoryAndClaimsNothingWhileOffline(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Run("group", "remove", "secure", "dispatch-2", "unit-3", "unit-4")
	proxy, desk := s.Proxy(), rig.NewBrowser(t, rig.Options{})
	desk.Go(proxy.Link("dispatch-1"))
	desk.Click("secure")
	unitsAre(desk, "Units of secure", "unit-1: Offline", "unit-2: Offline")
	desk.Click("unit-2")
	unitsAre(desk, "Units of secure: 1 chosen", "unit-1: Offline", "unit-2: Offline")

	s.Run("user", "delete", "unit-2")
	unitsAre(desk, "Units of secure", "unit-1: Offline")
	s.Run("user", "set", "unit-2", "-name", "Van")
	s.Run("group", "add", "secure", "unit-2")
	s.Open("unit-1", rig.Options{})
	unitsAre(desk, "Units of secure", "unit-1: Online", "Van: Offline")

	proxy.Cut(true)
	desk.Sees("No connection to the server.")
	desk.Click("fleet")
	unitsAre(desk, "Units of secure", "unit-1: Not known", "Van: Not known")
	desk.Until(`!rig.text().includes('No call')`)
	desk.Screenshot("console-units-not-known")
}
