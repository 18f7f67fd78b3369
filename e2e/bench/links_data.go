//go:build linux

package main

import (
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// linksData counts the IP bytes, both ways, that the member's app takes to load and to do nothing.
func (b *bench) linksData(t *scope) {
	for round := range b.rounds {
		t.round(func(t *scope) {
			p := b.serveLinks(t, 1)
			link := rig.NewLink(t)
			link.Set(b.links.cellular(round, 0))
			browser := p.signedInBrowser(p.fleet.Groups[0].Members[0], rig.Options{Behind: link})
			b.watchRelay(t, "links-data", link)
			b.load(p, browser, link, "cold")

			// A restart closes the browser's connections, as some minutes away from the app would.
			browser.Go("about:blank")
			p.Stop()
			p.Restart()
			b.load(p, browser, link, "warm")
			if round == 0 {
				b.idleMember(link)
				browser.Sees("Online")
			}
		})
	}
}

// load counts every byte until the app is online, and then the TCP of
// the next seconds, in which a service worker may still be fetching files.
func (b *bench) load(p product, browser *rig.Browser, link *rig.Link, cache string) {
	start, before := time.Now(), bothWays(link)
	browser.Go(p.SecureURL())
	browser.Sees("Online")
	took, online := time.Since(start), bothWays(link)
	time.Sleep(b.links.aftermath / 3)
	untilOnline := float64(online.Bytes-before.Bytes) / 1000
	afterwards := float64(bothWays(link).TCPBytes-online.TCPBytes) / 1000
	b.add("Loading the app, "+cache+", ms until online", milliseconds(took))
	b.add("Loading the app, "+cache+", KB until online", untilOnline)
	b.add("link_load_"+cache+"_kb", untilOnline+afterwards)
}

// idleMember scales the bytes of a member in no call to a shift.
func (b *bench) idleMember(link *rig.Link) {
	const shift = 12 * time.Hour
	time.Sleep(b.links.aftermath) // a new connection is checked more often
	before := bothWays(link)
	time.Sleep(b.links.idle)
	after := bothWays(link)
	megabytes := func(bytes int) float64 { return float64(bytes) / 1e6 * float64(shift) / float64(b.links.idle) }
	b.add("An idle member, MB of TCP in 12 hours", megabytes(after.TCPBytes-before.TCPBytes))
	b.add("An idle member, packets a second", float64(after.Packets-before.Packets)/b.links.idle.Seconds())
	b.add("link_idle_mb", megabytes(after.Bytes-before.Bytes))
}
