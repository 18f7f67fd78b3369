//go:build linux

package main

import (
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// linksAlive counts the calls that end because the server takes a dispatcher who is there for gone.
// Several dispatchers share the minutes, each in a browser of its own behind a link of its own.
func (b *bench) linksAlive(t *scope) {
	const loss, step = 0.3, 100 * time.Millisecond
	p := b.serveLinks(t, b.links.pages)
	var dispatchers []station
	var members []*page.Page
	var links []*rig.Link
	for _, g := range p.fleet.Groups {
		dispatcher, member := p.callFromAfar(g)
		dispatchers = append(dispatchers, dispatcher)
		members = append(members, member)
		links = append(links, dispatcher.link)
	}
	for i, link := range links {
		link.Set(b.links.cellular(i, loss))
	}
	b.watchRelay(t, "links-alive", links...)

	// Only time in a call counts, as no call can end in the rest.
	var inCalls time.Duration
	last := time.Now()
	deadline := last.Add(b.links.dispatching + patience)
	for inCalls < b.links.dispatching {
		if last.After(deadline) {
			t.Fatalf("the dispatchers were in their calls for only %v", inCalls)
		}
		time.Sleep(step)
		now := time.Now()
		for _, member := range members {
			if member.Count("connect") > member.Count("disconnect") {
				inCalls += now.Sub(last)
			}
		}
		last = now
	}

	var gone, ended, drops int
	for i, member := range members {
		gone += member.Endings("dispatcher-gone")
		ended += member.Count("disconnect")
		drops += dispatchers[i].troubles().Drops
	}
	inTenMinutes := func(n int) float64 { return float64(n) * 10 / b.links.dispatching.Minutes() }
	b.add("link_dispatcher_gone", inTenMinutes(gone))
	b.add("30% loss, calls ended for other causes in 10 minutes", inTenMinutes(ended-gone))
	b.add("30% loss, times that a console left ready in 10 minutes", inTenMinutes(drops))
}
