package gateway

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// maxFailures is how often a page tries to enter a place before it tells its user and gives up.
const maxFailures = 5

// causeElsewhere is not the end of a call: the user has it on another device.
const causeElsewhere = "elsewhere"

// isTemporary reports whether a refusal may be over at the next try.
func isTemporary(err error) bool {
	temporary := []error{
		pocserver.ErrUnavailable, pocserver.ErrBusy, pocserver.ErrOverloaded, pocserver.ErrGroupBusy, pocserver.ErrNotFound,
		errTooManyCalls, errTooManyRequests,
	}
	return slices.ContainsFunc(temporary, func(e error) bool { return errors.Is(err, e) })
}

// reviewCalls brings a page into the calls that its user belongs in, and tells it why it is out of the others.
func (c *client) reviewCalls() {
	all := c.gateway.sessions.Whereabouts(c.user)
	for _, w := range all {
		if l := c.legs[w.Session.ID]; l != nil && w.Cause == "" {
			c.gateway.places.hold(l, w)
		} else if c.rejoins && c.absentFrom(w.Session) {
			c.takeOver(w)
		}
	}
	if c.rejoins && c.takesCalls() {
		for _, p := range c.gateway.places.vacant(c.user) {
			c.enter(p, all)
		}
	}
	c.sendAbsences()
}

func (c *client) sendAbsences() {
	absences := []message.Absence{}
	for _, w := range c.gateway.sessions.Whereabouts(c.user) {
		if c.absentFrom(w.Session) {
			absences = append(absences, absenceOf(w))
		}
	}
	if len(absences) > 0 || c.sent.absences != nil {
		c.sendIfChanged(&c.sent.absences, message.Absences{Absences: absences})
	}
}

func absenceOf(w pocserver.Whereabouts) message.Absence {
	absence := message.Absence{Session: message.SessionOf(w.Session), Cause: string(w.Cause), Text: w.Cause.Text()}
	if w.Cause == "" {
		absence.Cause = causeElsewhere
		absence.Text = "This call is on another device or window. You cannot hear it here."
	}
	return absence
}

// absentFrom reports whether the page could be in a session, but neither is nor is on its way.
func (c *client) absentFrom(s pocserver.Session) bool {
	if s.Announcement || !c.actor().Covers(s.Group) {
		return false
	}
	for _, l := range c.slots {
		if l == nil {
			continue
		}
		callingItsGroup := l.session.ID == "" && l.session.Group == s.Group
		if l.session.ID == s.ID || callingItsGroup {
			return false
		}
	}
	return true
}

// takeOver moves a call here from another of the user's devices, once that has stopped answering.
func (c *client) takeOver(w pocserver.Whereabouts) {
	if w.Cause != "" || w.Unresponsive.IsZero() || w.Session.Upstream {
		return
	}
	// The wait lets a page that is only reloading keep its calls.
	if time.Since(w.Unresponsive) < c.gateway.sessions.Settings().StillAlive.Probe*3/4 {
		return
	}
	if c.concealed && !w.Anonymous {
		return // someone who means to be anonymous is not put into a call under their name
	}
	m := message.Call{Session: w.Session.ID, Anonymous: w.Anonymous, Dispatcher: w.Dispatcher || w.Standby}
	if c.canEnter(m) {
		c.place(0, m, func(any, error) {}) // after a failure, the page goes on showing where the call is
	}
}

// canEnter reports whether the page could take a call that it has not asked for.
func (c *client) canEnter(m message.Call) bool {
	if m.Dispatcher && (!c.console || !c.hearing) {
		return false
	}
	return c.takesCalls() && c.checkCall(m) == nil
}

// enter calls into one of the user's places, if this page suits it and the time has come.
func (c *client) enter(p store.Place, whereabouts []pocserver.Whereabouts) {
	m := message.Call{Group: p.Group, Users: p.SubGroup, Anonymous: p.Anonymous || c.concealed, Dispatcher: p.Role != roleMember}
	if !c.canEnter(m) {
		return
	}
	if slices.ContainsFunc(whereabouts, func(w pocserver.Whereabouts) bool { return occupies(w, p) }) {
		return
	}
	if m.Dispatcher && len(p.SubGroup) == 0 {
		m.Session = c.gateway.entireGroupSession(p.Group)
	}
	places := c.gateway.places
	reopens := m.Dispatcher && m.Session == "" // so it would ring the fleet again
	if reopens && time.Since(p.Seen) > reopenWithin+seenInterval {
		places.giveUp(p)
		c.tellNotRejoined(p, errTooLongAgo)
		return
	}
	if reopens && p.Role == roleStandby {
		return // it is for the active dispatcher to reopen the call
	}
	if !places.claim(p, c) {
		return
	}
	c.place(0, m, func(_ any, err error) {
		if gaveUp := places.settle(p, err); gaveUp {
			c.tellNotRejoined(p, err)
		}
	})
}

// occupies reports whether the user is in a place's call already, on whatever device.
func occupies(w pocserver.Whereabouts, p store.Place) bool {
	if w.Cause != "" || w.Session.Group != p.Group || w.Session.Announcement {
		return false
	}
	if isSubGroup := w.Session.Scope == pocserver.SubGroup; isSubGroup != (len(p.SubGroup) > 0) {
		return false
	}
	return slices.Equal(slices.Sorted(slices.Values(w.SubGroup)), p.SubGroup)
}

func (c *client) tellNotRejoined(p store.Place, why error) {
	name := titleOf(c.gateway.sessions.Directory().Groups[p.Group])
	problem := problemOf(why)
	problem.Text = fmt.Sprintf("You are not back in your call to %s. %s", name, problem.Text)
	c.send(message.NotRejoined{Group: p.Group, Error: problem})
}

// entireGroupSession returns the id of a dispatch group's call for everyone, or "" if none is controlled here.
func (g *Gateway) entireGroupSession(group string) string {
	for _, s := range g.sessions.Sessions() {
		if s.Group == group && s.Scope == pocserver.EntireGroup && !s.Upstream {
			return s.ID
		}
	}
	return ""
}

// followRoles keeps a dispatcher's places in step with a handover, which an accident must not undo.
func (g *Gateway) followRoles(e pocserver.Event) {
	if e.Type == pocserver.ParticipantChanged && (e.Participant.Dispatcher || e.Participant.Standby) {
		for _, c := range g.clients.of(e.Participant.ID) {
			c.post(c.reviewCalls)
		}
	}
}
