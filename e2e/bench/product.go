//go:build linux

package main

import (
	"os"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// product is `talkburst serve`, on a new copy of a fleet's data folder. Only its addresses are set.
type product struct {
	*rig.Server
	t     *scope
	fleet *rig.Fleet
}

func serve(t *scope, on cores, fleet *rig.Fleet) product {
	data := t.TempDir()
	t.must(os.CopyFS(data, os.DirFS(fleet.Data)))
	return product{rig.Launch(t, data, on.pin(t, rig.Binary(), "serve"), "-media=:0"), t, fleet}
}

// group is a dispatcher's console, and a page for each member.
type group struct {
	t       *scope
	name    string
	desk    *page.Page
	members []*page.Page
	session page.SessionID
	calls   int
}

func (p product) connect(g rig.Group, heard page.Heard) *group {
	users, pages := append([]string{g.Dispatcher}, g.Members...), make([]*page.Page, 1+len(g.Members))
	p.t.each(len(users), func(i int) (err error) {
		pages[i], err = page.Open(p.t.ctx, page.Options{URL: p.URL, SignIn: p.fleet.SignIns[users[i]], Dispatcher: i == 0, Heard: heard})
		if err == nil {
			p.t.Cleanup(pages[i].Close)
		}
		return err
	})
	return &group{t: p.t, name: g.Name, desk: pages[0], members: pages[1:]}
}

// await waits until every member has had n messages of a type.
func (g *group) await(messageType string, n int) {
	for _, member := range g.members {
		_, err := member.Await(g.t.ctx, messageType, n)
		g.t.must(err)
	}
}

func (g *group) call() *group {
	result, err := g.desk.Ask(g.t.ctx, page.Fields{"type": "call", "group": g.name, "dispatcher": true})
	g.t.must(err)
	g.session, g.calls = result.Session, g.calls+1
	g.await("connect", g.calls)
	return g
}

func (g *group) releaseAll() {
	_, err := g.desk.Ask(g.t.ctx, page.Fields{"type": "expel", "session": g.session, "all": true})
	g.t.must(err)
	g.await("disconnect", g.calls)
}

// press returns the milliseconds until the grant, once every member knows who is talking.
func (g *group) press() float64 {
	taken := g.members[0].Count("taken")
	wait, err := g.desk.Press(g.t.ctx, g.session)
	g.t.must(err)
	g.await("taken", taken+1)
	return milliseconds(wait)
}

func (g *group) release() {
	idle := g.members[0].Count("idle")
	g.t.must(g.desk.Release(g.t.ctx, g.session))
	g.await("idle", idle+1)
}

func (g *group) mouth() mouth { return g.desk.Ear().Say }
