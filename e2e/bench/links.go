//go:build linux

package main

import (
	_ "embed" // links.js
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

//go:embed links.js
var linksScript string

// fadeLengths are the mean lengths of fades. Rounds, or pages, take them in turn.
var fadeLengths = []time.Duration{20 * time.Millisecond, 40 * time.Millisecond, 80 * time.Millisecond}

// linkSettings are the settings that only the links measures have.
type linkSettings struct {
	binary      string // the path of the talkburst binary to measure, or empty for the checked-out build
	seed        uint64 // of the first round, or the first page
	pages       int    // each behind a link of its own, in links-alive and for the short gaps
	speech      time.Duration
	dispatching time.Duration // by all the pages together
	longGap     time.Duration
	idle        time.Duration
	aftermath   time.Duration // how long the effects of a gap, or of loading the app, are waited for
}

func (s *linkSettings) defineFlags() {
	flag.Func("binary", "take the links measures of another talkburst `binary`", func(path string) (err error) {
		s.binary, err = findBinary(path)
		return err
	})
	flag.Uint64Var(&s.seed, "seed", 1, "the first seed of the links' fades")
	flag.IntVar(&s.pages, "far-pages", 6, "pages behind links of their own, in links-alive and links-gaps")
	flag.DurationVar(&s.speech, "speech", 15*time.Second, "how long concealment is measured in a burst, in links-loss and links-narrow")
	flag.DurationVar(&s.dispatching, "dispatching", 10*time.Minute, "how long the far pages dispatch in all, in links-alive")
	flag.DurationVar(&s.longGap, "long-gap", time.Minute, "the gap that holds a whole burst, in links-gaps")
	flag.DurationVar(&s.idle, "idle", time.Minute, "how long an idle member's bytes are counted, in links-data")
	s.aftermath = 10 * time.Second
}

func (s *linkSettings) check() error {
	switch {
	case s.pages < 2:
		return errors.New("-far-pages must be at least 2")
	case s.speech < time.Second || s.speech > longestSpeech:
		return fmt.Errorf("-speech must be from 1s to %v", longestSpeech)
	case s.dispatching < time.Second:
		return errors.New("-dispatching must be at least 1s")
	case s.longGap < recordedBurstLength:
		return fmt.Errorf("-long-gap must be at least %v", recordedBurstLength)
	case s.idle < time.Second:
		return errors.New("-idle must be at least 1s")
	}
	return nil
}

// cellular returns the conditions of the nth round or page, with a share of the time in fades.
func (s *linkSettings) cellular(n int, loss float64) rig.Conditions {
	c := rig.Cellular
	c.Loss = loss
	c.Fade = fadeLengths[n%len(fadeLengths)]
	c.Seed = s.seed + uint64(n)
	return c
}

// serveLinks starts a server that can be reached through links. Each of its groups has a dispatcher and one member.
func (b *bench) serveLinks(t *scope, groups int) product {
	b.cores.useAll(t)
	fleet := rig.NewFleet(t, groups, 1)
	makeSignInsLast(t, fleet)
	binary := rig.Binary()
	if b.links.binary != "" {
		binary = b.links.binary
		fleet = fleetForBuild(t, fleet, binary)
	}
	return product{rig.Launch(t, fleet.Data, []string{binary, "serve"}, rig.Reachable(t)...), t, fleet}
}

// station is a browser that runs links.js.
type station struct {
	*rig.Browser
	t    *scope
	link *rig.Link // that it is behind, or nil
}

// signedInBrowser returns a blank page, in a new Chromium that has a user's cookie.
func (p product) signedInBrowser(user string, options rig.Options) *rig.Browser {
	options.Flags = map[string]any{"autoplay-policy": "no-user-gesture-required"}
	browser := rig.NewBrowser(p.t, options)
	browser.Do("Network.setCookie", rig.Params{"url": p.SecureURL(), "name": "talkburst", "value": p.fleet.SignIns[user]})
	return browser
}

// openStation connects a user of a group with the bare SDK, behind a link unless that is nil. A dispatcher keeps calling the group.
func (p product) openStation(g rig.Group, user string, link *rig.Link) station {
	s := station{p.signedInBrowser(user, rig.Options{Script: linksScript, Behind: link}), p.t, link}
	s.Go(p.SecureURL() + "healthz")
	s.Eval(`links.connect($1)`, user == g.Dispatcher)
	s.Until(`links.radio.state === 'ready' && links.radio.problems.length === 0`)
	if user == g.Dispatcher {
		s.Eval(`void links.keepCalling($1)`, g.Name)
	}
	return s
}

// callFarMember has the first group's dispatcher, who is beside the server, call its member behind a link.
func (p product) callFarMember() (member, dispatcher station) {
	g := p.fleet.Groups[0]
	member = p.openStation(g, g.Members[0], rig.NewLink(p.t))
	dispatcher = p.openStation(g, g.Dispatcher, nil)
	awaitFreeFloor(member, dispatcher)
	return member, dispatcher
}

// callFromAfar has a group's dispatcher, behind a link, call its member, who is beside the server.
func (p product) callFromAfar(g rig.Group) (dispatcher station, member *page.Page) {
	member = p.openPage(g, g.Members[0])
	dispatcher = p.openStation(g, g.Dispatcher, rig.NewLink(p.t))
	awaitFreeFloor(dispatcher)
	return dispatcher, member
}

// read stores the value of a script.
func (s station) read(into any, script string, args ...any) {
	text, err := json.Marshal(s.Eval(script, args...))
	s.t.must(err)
	s.t.must(json.Unmarshal(text, into))
}

// await is Until with the benchmark's patience, as a page on a bad link can be slow to come back.
func (s station) await(script string) {
	deadline := time.Now().Add(patience)
	for s.Eval(script) != true {
		if time.Now().After(deadline) {
			s.t.Fatalf("gave up waiting for %s; the page's problems are %v", script, s.Eval(`links.radio.problems`))
		}
		time.Sleep(frameTime)
	}
}

func awaitFreeFloor(stations ...station) {
	for _, s := range stations {
		s.await(`links.free()`)
	}
}

// troubles counts what has gone wrong for a station.
type troubles struct{ Drops, CallsLost int }

func (s station) troubles() (so troubles) {
	s.read(&so, `({drops: links.drops, callsLost: links.callsLost})`)
	return so
}

// bothWays returns the sum of what a link has counted in its two directions.
func bothWays(link *rig.Link) rig.Traffic {
	up, down := link.Traffic()
	return rig.Traffic{
		Packets:  up.Packets + down.Packets,
		Bytes:    up.Bytes + down.Bytes,
		TCPBytes: up.TCPBytes + down.TCPBytes,
		Lost:     up.Lost + down.Lost,
		Late:     up.Late + down.Late,
	}
}

// watchRelay notes what share of the links' packets are late from now until the scope ends.
func (b *bench) watchRelay(t *scope, measure string, links ...*rig.Link) {
	count := func() (delivered, late int) {
		for _, link := range links {
			traffic := bothWays(link)
			delivered += traffic.Packets - traffic.Lost
			late += traffic.Late
		}
		return delivered, late
	}
	deliveredBefore, lateBefore := count()
	t.Cleanup(func() {
		delivered, late := count()
		share := percent(late-lateBefore, delivered-deliveredBefore)
		b.add("Packets that the relay delivered late, %: "+measure, share)
		b.add(lateKey, share)
	})
}

// percent returns 0 if there is no whole.
func percent[N int | float64](part, whole N) float64 {
	if whole == 0 {
		return 0
	}
	return 100 * float64(part) / float64(whole)
}
