//go:build linux

package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"strings"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

const (
	pagesPerGroup    = 20 // a console, and the members' pages
	unitsPerIncident = 5
	openingsPerTurn  = 5
	// betweenEdits lets a server finish what the last edit left it to do.
	betweenEdits = 300 * time.Millisecond
)

// edit times the opening of an incident, which is an edit of the directory. Two
// servers have the same directory. One has a page for every user, and the other only for the first group.
func (b *bench) edit(t *scope) {
	groups := max(4*b.listeners/pagesPerGroup, 2)
	fleet := rig.NewFleet(t, groups, pagesPerGroup-1)
	apiKey := addAPIKey(t, fleet)
	figure := func(pages int) string { return fmt.Sprintf("Opening an incident, ms: %d pages", pages) }
	crowdedFigure, quietFigure := figure(groups*pagesPerGroup), figure(pagesPerGroup)
	for range b.rounds {
		t.round(func(t *scope) {
			quiet := newCAD(serve(t, b.cores.server(), fleet), apiKey, fleet.Groups[:1])
			crowded := newCAD(serve(t, b.cores.server(), fleet), apiKey, fleet.Groups)
			for len(crowded.times) < b.openings {
				openings := min(openingsPerTurn, b.openings-len(crowded.times))
				b.cores.giveTurn(t, quiet.server.Process, crowded.server.Process)
				quiet.timeOpenings(openings)
				b.cores.giveTurn(t, crowded.server.Process, quiet.server.Process)
				crowded.timeOpenings(openings)
			}
			quiet.checkPages()
			crowded.checkPages()
			b.add(crowdedFigure, median(crowded.times))
			b.add(quietFigure, median(quiet.times))
		})
	}
	b.ratio("edit_2000_vs_20", crowdedFigure, quietFigure)
}

func addAPIKey(t *scope, fleet *rig.Fleet) string {
	var stderr strings.Builder
	cmd := exec.Command(rig.Binary(), "key", "add", "cad", "-data", fleet.Data)
	cmd.Stderr = &stderr
	apiKey, err := cmd.Output()
	if err != nil {
		t.Fatalf("making an API key: %v\n%s", err, &stderr)
	}
	return strings.TrimSpace(string(apiKey))
}

// cad opens incidents on one server, as a computer-aided dispatch system would.
type cad struct {
	server product
	apiKey string
	pages  int
	units  []string
	// called holds the pages of the units, who are called into each incident.
	called *group
	times  []float64 // milliseconds, for each opening so far
}

// newCAD connects a page for each user of these groups. The units are members of the first group.
func newCAD(p product, apiKey string, groups []rig.Group) *cad {
	first := p.connect(groups[0], nil)
	for _, g := range groups[1:] {
		p.connect(g, nil)
	}
	return &cad{
		server: p,
		apiKey: apiKey,
		pages:  len(groups) * pagesPerGroup,
		units:  groups[0].Members[:unitsPerIncident],
		called: &group{t: p.t, members: first.members[:unitsPerIncident]},
	}
}

// timeOpenings opens incidents one after another. It closes each once its units are in the call.
func (c *cad) timeOpenings(openings int) {
	for range openings {
		serial := len(c.times) + 1
		id := fmt.Sprint("bench-", serial)
		body, err := json.Marshal(page.Fields{"id": id, "units": c.units})
		c.server.t.must(err)

		time.Sleep(betweenEdits)
		start := time.Now()
		c.ask(http.MethodPost, "incidents", string(body))
		c.times = append(c.times, milliseconds(time.Since(start)))

		c.called.await("connect", serial)
		c.ask(http.MethodDelete, "incidents/"+id, "")
		c.called.await("disconnect", serial)
	}
}

func (c *cad) ask(method, route, body string) {
	header := http.Header{"Authorization": {"Bearer " + c.apiKey}, "Content-Type": {"application/json"}}
	_, err := request(method, c.server.URL+"api/v1/"+route, header, body)
	c.server.t.must(err)
}

// checkPages fails the round if the server has lost pages, as its edits would then have been too cheap.
func (c *cad) checkPages() {
	if connected := c.server.Metric("talkburst_pages"); connected != c.pages {
		c.server.t.Fatalf("the server has %d pages, and should have %d", connected, c.pages)
	}
}
