//go:build linux

package main

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// gapSeconds are the short gaps, which the pages of each role take in turn. Every other one is the longest.
var gapSeconds = []time.Duration{4, 1, 4, 2, 4, 3}

// The burst that must reach the recording, and the gap inside it.
const (
	recordedTones, recordedToneMs = 25, 200
	recordedBurstLength           = recordedTones * recordedToneMs * time.Millisecond
	gapInBurst                    = 2 * time.Second
)

// linksGaps cuts links that are otherwise good.
func (b *bench) linksGaps(t *scope) {
	t.round(b.shortGaps)
	t.round(b.recordingsAcrossGaps)
}

// farCall is a call between a station behind a link and a page beside the server.
type farCall struct {
	far  station
	near *page.Page
}

// troubles also counts the calls that ended for the near page.
func (c farCall) troubles() troubles {
	all := c.far.troubles()
	all.CallsLost += c.near.Count("disconnect")
	return all
}

// callToAfar has a group's dispatcher, who is beside the server, call its member behind a link.
func (p product) callToAfar(g rig.Group) (member station, dispatcher *page.Page) {
	member = p.openStation(g, g.Members[0], rig.NewLink(p.t))
	dispatcher = p.openPage(g, g.Dispatcher)
	_, err := dispatcher.Ask(p.t.ctx, page.Fields{"type": "call", "group": g.Name, "dispatcher": true})
	p.t.must(err)
	awaitFreeFloor(member)
	return member, dispatcher
}

// shortGaps gives each far page one gap in each round. Every other page is a dispatcher's.
func (b *bench) shortGaps(t *scope) {
	p := b.serveLinks(t, b.links.pages)
	calls := make([]farCall, b.links.pages)
	var links []*rig.Link
	for i, g := range p.fleet.Groups {
		connect := p.callFromAfar
		if i%2 == 1 {
			connect = p.callToAfar
		}
		calls[i].far, calls[i].near = connect(g)
		calls[i].far.link.Set(b.links.cellular(i, 0))
		links = append(links, calls[i].far.link)
	}
	b.watchRelay(t, "links-gaps", links...)

	var dropped, lost int
	for round := range b.rounds {
		var before []troubles
		for _, c := range calls {
			awaitFreeFloor(c.far)
			before = append(before, c.troubles())
		}
		var gaps sync.WaitGroup
		for i, link := range links {
			const probeInterval = 2 * time.Second
			length := gapSeconds[(i/2*b.rounds+round)%len(gapSeconds)] * time.Second
			gaps.Go(func() { cut(link, rand.N(probeInterval), length) })
		}
		gaps.Wait()
		time.Sleep(b.links.aftermath)
		for i, c := range calls {
			after := c.troubles()
			if after.Drops > before[i].Drops {
				dropped++
			}
			if after.CallsLost > before[i].CallsLost {
				lost++
			}
		}
	}
	b.add("Gaps of 1 to 4 s, how many there were", float64(b.rounds*len(calls)))
	b.add("link_gap_calls_lost", float64(lost))
	b.add("link_gap_pages_dropped", float64(dropped))
}

// cut waits, and then makes a gap in a link.
func cut(link *rig.Link, wait, length time.Duration) {
	time.Sleep(wait)
	mend := link.Cut()
	time.Sleep(length)
	mend()
}

// recordingsAcrossGaps has a far member talk through a short gap in each round, and at last inside a long gap.
func (b *bench) recordingsAcrossGaps(t *scope) {
	member, dispatcher := b.serveLinks(t, 1).callFarMember()
	member.link.Set(b.links.cellular(0, 0))
	b.watchRelay(t, "links-gaps", member.link)

	// The burst and the gap have the same middle.
	unrecorded := func(gap time.Duration) float64 {
		awaitFreeFloor(dispatcher, member)
		latest := dispatcher.Eval(`links.latestBurst()`)
		var cutting sync.WaitGroup
		cutting.Go(func() { cut(member.link, (recordedBurstLength-gap)/2, gap) })
		time.Sleep((gap - recordedBurstLength) / 2)
		member.say(toneBurst{Count: recordedTones, ToneMs: recordedToneMs})
		cutting.Wait()
		member.await(`links.radio.state === 'ready'`)
		return 100 - dispatcher.awaitRecording(latest, b.links.aftermath)
	}
	var sum float64
	for range b.rounds {
		missing := unrecorded(gapInBurst)
		b.add("A 2 s gap in a burst, missing from each recording, %", missing)
		sum += missing
	}
	b.add("link_short_gap_unrecorded_pct", sum/float64(b.rounds))
	b.add("link_long_gap_unrecorded_pct", unrecorded(b.links.longGap))
}

// awaitRecording returns the percentage of the burst that is in the recordings
// after an entry of the log, as soon as that is all of it, or else after a time.
func (s station) awaitRecording(after any, limit time.Duration) float64 {
	deadline := time.Now().Add(limit)
	for {
		var recordings [][]float64
		s.read(&recordings, `links.recordings($1)`, after)
		recorded := recordedPercent(recordings)
		if recorded == 100 || time.Now().After(deadline) {
			return recorded
		}
		time.Sleep(time.Second)
	}
}

// recordedPercent takes each recording's milliseconds of each tone. A tone counts once, where there is most of it.
func recordedPercent(recordings [][]float64) float64 {
	var sum float64
	for tone := range recordedTones {
		var most float64
		for _, ms := range recordings {
			most = max(most, ms[tone])
		}
		sum += shareOfTone(most, recordedToneMs)
	}
	return percent(sum, recordedTones)
}
