package pocserver

import (
	"slices"
	"time"
)

// mailboxSize bounds a controller's backlog. When it is full, commands wait
// and speech is dropped.
const mailboxSize = 256

// controller is the goroutine that owns all sessions of one group, or one
// session with no group. Having a single owner makes "one active dispatcher
// for a group" a local fact. It runs only while it has a session.
type controller struct {
	server   *Server
	name     string // of the group
	mailbox  chan func()
	retired  chan struct{}
	sessions []*session
	handover *handover
	ran      chan struct{} // of the command under way, until its caller is let go
	asker    *Participant  // whose floor message that command is
}

// startController needs s.mu held.
func (s *Server) startController(group string) *controller {
	c := &controller{server: s, name: group, mailbox: make(chan func(), mailboxSize), retired: make(chan struct{})}
	s.controllers[c] = struct{}{}
	if group != "" {
		s.groups[group] = c
	}
	s.running.Go(c.run)
	return c
}

func (c *controller) run() {
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for {
		select {
		case f := <-c.mailbox:
			f()
		case <-timer.C:
			c.each(func(s *session) { s.tick(time.Now()) })
			c.settle()
		}
		if len(c.sessions) == 0 {
			break
		}
		var next time.Time
		for _, s := range c.sessions {
			next = earliest(next, s.deadline())
		}
		timer.Reset(time.Until(next))
	}
	c.server.mu.Lock()
	delete(c.server.controllers, c)
	delete(c.server.groups, c.name)
	c.server.mu.Unlock()
	close(c.retired)
}

// do runs f on the controller's goroutine and waits until its effects are out.
// It reports false, without running f, if the controller has retired.
func (c *controller) do(f func()) bool {
	ran := make(chan struct{})
	select {
	case c.mailbox <- func() { c.ran = ran; f(); c.settle(); c.reply() }:
	case <-c.retired:
	}
	select {
	case <-ran:
	case <-c.retired:
	}
	select {
	case <-ran:
		return true
	default:
		return false
	}
}

func (c *controller) reply() {
	if c.ran != nil {
		close(c.ran)
		c.ran, c.asker = nil, nil
	}
}

// post is do for speech: it never waits, and reports whether there was room.
func (c *controller) post(f func()) bool {
	select {
	case c.mailbox <- func() { f(); c.settle() }:
		return true
	default:
		return false
	}
}

func (c *controller) inSessions(f func(*session)) {
	c.do(func() { c.each(f) })
}

// each visits the running sessions. Ended ones stay in the slice until settle,
// so f may end any of them.
func (c *controller) each(f func(*session)) {
	for _, s := range c.sessions {
		if !s.ended {
			f(s)
		}
	}
}

// settle draws the consequences of whatever just happened, in one place, so
// that no command can forget the release policy or leave a floor message unsent.
func (c *controller) settle() {
	c.each((*session).applyPolicy)
	c.advanceHandover()
	c.each((*session).syncFloors)
	c.sessions = slices.DeleteFunc(c.sessions, func(s *session) bool { return s.ended })
}

// find returns the first running session that matches, or nil.
func (c *controller) find(match func(*session) bool) *session {
	for _, s := range c.sessions {
		if !s.ended && match(s) {
			return s
		}
	}
	return nil
}

// activeDispatcher returns the user who holds the group's role, if anyone does.
func (c *controller) activeDispatcher() string {
	if s := c.find(func(s *session) bool { return s.dispatcher != nil }); s != nil {
		return s.dispatcher.user
	}
	return ""
}

// earliest treats the zero time as never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
