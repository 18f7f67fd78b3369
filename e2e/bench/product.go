//go:build linux

package main

import (
	"os"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// product is a running `talkburst serve`. Only its addresses are set.
type product struct {
	*rig.Server
	t     *scope
	fleet *rig.Fleet
}

// serve starts the build under test, on a new copy of a fleet's data folder.
func serve(t *scope, on cores, fleet *rig.Fleet) product {
	return serveBuild(t, on, fleet, rig.Binary())
}

func serveBuild(t *scope, on cores, fleet *rig.Fleet, binary string) product {
	data := t.TempDir()
	t.must(os.CopyFS(data, os.DirFS(fleet.Data)))
	server := rig.Launch(t, data, on.pin(t, binary, "serve"), "-media=:0")
	return product{server, t, fleet}
}

// contender has the members of the fleet's first group listen to its dispatcher.
func (p product) contender() contender {
	gather := func(_ int, heard page.Heard) talker {
		g := p.connect(p.fleet.Groups[0], heard)
		g.call()
		g.press()
		return g.talker()
	}
	return contender{p.Process, gather}
}

// group is a dispatcher's console, and a page for each member.
type group struct {
	t       *scope
	name    string
	console *page.Page
	members []*page.Page
	session page.SessionID // of the latest call
	calls   int            // how many there have been
}

// connect opens a page for each user of a group.
func (p product) connect(g rig.Group, heard page.Heard) *group {
	return p.connectEach(g, func(int) page.Heard { return heard })
}

// connectEach is connect for members whose sound goes to different places.
func (p product) connectEach(g rig.Group, heardBy func(member int) page.Heard) *group {
	members := make([]*page.Page, len(g.Members))
	console := p.openPage(g, g.Dispatcher)
	p.t.each(len(members), func(i int) (err error) {
		members[i], err = p.tryPage(g, g.Members[i], heardBy(i))
		return err
	})
	return &group{t: p.t, name: g.Name, console: console, members: members}
}

// openPage opens a page for a user of a group, whose sound is not measured.
func (p product) openPage(g rig.Group, user string) *page.Page {
	opened, err := p.tryPage(g, user, nil)
	p.t.must(err)
	return opened
}

func (p product) tryPage(g rig.Group, user string, heard page.Heard) (*page.Page, error) {
	options := page.Options{URL: p.URL, SignIn: p.fleet.SignIns[user], Dispatcher: user == g.Dispatcher, Heard: heard, Datagrams: true}
	opened, err := page.Open(p.t.ctx, options)
	if err != nil {
		return nil, err
	}
	p.t.Cleanup(opened.Close)
	return opened, nil
}

// callAll connects these groups, and has each dispatcher call theirs.
func (p product) callAll(groups []rig.Group, heard page.Heard) (called []*group) {
	for _, stored := range groups {
		g := p.connect(stored, heard)
		g.call()
		called = append(called, g)
	}
	return called
}

// pressAll gives each group's dispatcher the floor, and returns them.
func pressAll(groups []*group) (talkers []talker) {
	for _, g := range groups {
		g.press()
		talkers = append(talkers, g.talker())
	}
	return talkers
}

// await waits until every member has had n messages of a type.
func (g *group) await(messageType string, n int) {
	for _, member := range g.members {
		_, err := member.Await(g.t.ctx, messageType, n)
		g.t.must(err)
	}
}

// call returns once every member is in the call.
func (g *group) call() {
	result, err := g.console.Ask(g.t.ctx, page.Fields{"type": "call", "group": g.name, "dispatcher": true})
	g.t.must(err)
	g.session = result.Session
	g.calls++
	g.await("connect", g.calls)
}

// awaitSpareSlots waits for the second WebRTC offer, by which the server gives
// a page in its first call a spare audio slot. That work must not fall into a measurement.
func (g *group) awaitSpareSlots() { g.await("offer", 2) }

// endCall is the console's "Release all".
func (g *group) endCall() {
	_, err := g.console.Ask(g.t.ctx, page.Fields{"type": "expel", "session": g.session, "all": true})
	g.t.must(err)
	g.await("disconnect", g.calls)
}

// press asks for the floor as the dispatcher. It returns the milliseconds until
// the grant, but only once every member knows who is talking.
func (g *group) press() float64 {
	taken := g.members[0].Count("taken")
	wait, err := g.console.Press(g.t.ctx, g.session)
	g.t.must(err)
	g.await("taken", taken+1)
	return milliseconds(wait)
}

// releaseFloors has each group's dispatcher let go, and returns once every page knows that its floor is idle.
// The server takes 200 ms over each release, so they all go at once. Otherwise the last talkers would time out.
func releaseFloors(groups ...*group) {
	type idleCounts struct{ console, members int }
	before := make([]idleCounts, len(groups))
	for i, g := range groups {
		before[i] = idleCounts{g.console.Count("idle"), g.members[0].Count("idle")}
		g.console.LetGo(g.session)
	}
	for i, g := range groups {
		_, err := g.console.Await(g.t.ctx, "idle", before[i].console+1)
		g.t.must(err)
		g.await("idle", before[i].members+1)
	}
}

// talker returns the dispatcher's microphone.
func (g *group) talker() talker { return g.console.Ear().Say }
