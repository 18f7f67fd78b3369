package gateway

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// maxFailures is how often a page tries to enter a place before it tells its user and gives up.
const maxFailures = 5

// causeElsewhere is not the end of a call: the user has it on another device.
const causeElsewhere = "elsewhere"

var errTooLongAgo = &pocserver.Error{Code: "too-long-ago", Text: "It was lost more than 15 minutes ago."}

// passing are the refusals that may be over at the next try.
var passing = []error{
	pocserver.ErrUnavailable, pocserver.ErrBusy, pocserver.ErrOverloaded, pocserver.ErrGroupBusy, pocserver.ErrNotFound, errTooManyCalls, errTooManyRequests,
}

// absenceView is a running call that the page is not in, although its user is or was.
type absenceView struct {
	Session sessionView `json:"session"`
	Cause   string      `json:"cause"`
	Text    string      `json:"text"`
}

// reviewCalls brings a page into the calls that its user belongs in, and tells it why it is out of the others.
func (c *client) reviewCalls() {
	all := c.gateway.core.Whereabouts(c.user)
	for _, w := range all {
		if l := c.legs[w.Session.ID]; l != nil && w.Cause == "" {
			c.gateway.places.hold(l, w)
		} else if c.rejoins && c.absentFrom(w.Session) {
			c.takeOver(w)
		}
	}
	if c.rejoins && c.reachable {
		for _, p := range c.gateway.places.vacant(c.user) {
			c.enter(p, all)
		}
	}
	c.sendAbsences()
}

func (c *client) sendAbsences() {
	absences := []absenceView{}
	for _, w := range c.gateway.core.Whereabouts(c.user) {
		if c.absentFrom(w.Session) {
			absences = append(absences, absenceOf(w))
		}
	}
	if len(absences) > 0 || c.sent["absences"] != nil {
		c.sendIfChanged("absences", fields{"absences": absences})
	}
}

func absenceOf(w pocserver.Whereabouts) absenceView {
	if w.Cause == "" {
		return absenceView{viewOf(w.Session), causeElsewhere, "This call is on another device or window. You cannot hear it here."}
	}
	return absenceView{viewOf(w.Session), string(w.Cause), w.Cause.Text()}
}

// absentFrom reports whether the page could be in a session, but neither is nor is on its way.
func (c *client) absentFrom(s pocserver.Session) bool {
	if s.Announcement || !c.grant().Covers(s.Group) {
		return false
	}
	return !slices.ContainsFunc(c.slots[:], func(l *leg) bool {
		return l != nil && (l.session.ID == s.ID || l.session.ID == "" && l.session.Group == s.Group)
	})
}

// takeOver moves a call here from another of the user's devices, once that has stopped answering.
func (c *client) takeOver(w pocserver.Whereabouts) {
	// The wait lets a page that is only reloading keep its calls.
	wait := c.gateway.core.Settings().StillAlive.Probe * 3 / 4
	if w.Cause != "" || w.Unresponsive.IsZero() || time.Since(w.Unresponsive) < wait {
		return
	}
	if c.concealed && !w.Anonymous {
		return // someone who means to be anonymous is not put into a call under their name
	}
	r := request{Session: w.Session.ID, Anonymous: w.Anonymous, Dispatcher: w.Dispatcher || w.Standby}
	if !w.Session.Upstream && c.canEnter(r) {
		c.place(r, func(fields, error) {}) // the page goes on showing where the call is
	}
}

// canEnter reports whether the page could take a call that it has not asked for.
func (c *client) canEnter(r request) bool {
	if r.Dispatcher && (!c.dispatcher || !c.hearing) {
		return false
	}
	return c.reachable && c.mayCall(r)
}

// enter calls into one of the user's places, if this page suits it and the time has come.
func (c *client) enter(p store.Place, whereabouts []pocserver.Whereabouts) {
	r := request{Group: p.Group, Users: p.SubGroup, Anonymous: p.Anonymous || c.concealed, Dispatcher: p.Role != roleMember}
	if !c.canEnter(r) || slices.ContainsFunc(whereabouts, func(w pocserver.Whereabouts) bool { return occupies(w, p) }) {
		return
	}
	if p.Role != roleMember && len(p.SubGroup) == 0 {
		r.Session = c.gateway.entireGroupSession(p.Group)
	}
	ps := c.gateway.places
	switch {
	case p.Role == roleMember || r.Session != "":
	case time.Since(p.Seen) > reopenWithin+seenInterval:
		ps.change(p, func(*place) bool { return false })
		c.tellNotRejoined(p, errTooLongAgo)
		return
	case p.Role == roleStandby:
		return // it is for the active dispatcher to reopen the call
	}
	claimed := false
	ps.change(p, func(p *place) bool {
		if claimed = p.isVacant(); claimed {
			p.caller = c
		}
		return true
	})
	if claimed {
		c.place(r, func(_ fields, err error) { c.entered(p, err) })
	}
}

// occupies reports whether the user is in a place's call already, on whatever device.
func occupies(w pocserver.Whereabouts, p store.Place) bool {
	return w.Cause == "" && w.Session.Group == p.Group && !w.Session.Announcement &&
		slices.Equal(slices.Sorted(slices.Values(w.SubGroup)), p.SubGroup) && (w.Session.Scope == pocserver.SubGroup) == (len(p.SubGroup) > 0)
}

// entered takes the outcome of enter.
func (c *client) entered(of store.Place, err error) {
	failed := err != nil && !errors.Is(err, errCancelled) && !errors.Is(err, pocserver.ErrClosed)
	mayPass := slices.ContainsFunc(passing, func(e error) bool { return errors.Is(err, e) })
	gaveUp := false
	c.gateway.places.change(of, func(p *place) bool {
		p.caller = nil
		if failed && p.holder == nil {
			p.failures++
			gaveUp = !mayPass || p.failures >= maxFailures
		}
		return !gaveUp
	})
	if gaveUp {
		c.tellNotRejoined(of, err)
	}
}

func (c *client) tellNotRejoined(p store.Place, why error) {
	name := titleOf(c.gateway.core.Directory().Groups[p.Group])
	c.send("not-rejoined", fields{"group": p.Group, "error": problem{problemOf(why).Code, fmt.Sprintf("You are not back in your call to %s. %s", name, problemOf(why).Text)}})
}

// entireGroupSession returns the id of a dispatch group's call for everyone, or "" if none is controlled here.
func (g *Gateway) entireGroupSession(group string) string {
	for _, s := range g.core.Sessions() {
		if s.Group == group && s.Scope == pocserver.EntireGroup && !s.Upstream {
			return s.ID
		}
	}
	return ""
}

// followRoles keeps a dispatcher's places in step with a handover, which an accident must not undo.
func (g *Gateway) followRoles(e pocserver.Event) {
	if e.Type == pocserver.ParticipantChanged && (e.Participant.Dispatcher || e.Participant.Standby) {
		for _, c := range g.clientsOf(e.Participant.ID) {
			c.post(c.reviewCalls)
		}
	}
}
