package pocserver

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/instant"
)

// mailboxSize bounds a loop's backlog. When it is full, commands wait and speech is dropped.
const mailboxSize = 256

// loop is the goroutine that owns all the local sessions of one group. So "one
// active dispatcher for a group" needs no lock. Any other session has a loop to
// itself. A loop runs only while it has a session.
type loop struct {
	server   *Server
	group    string // of its sessions, or empty if they have none
	mailbox  chan func()
	stopped  chan struct{}
	sessions []*session
	handover *handover

	// These two describe the call of do that is under way.
	finished  chan struct{} // closing it lets do return
	requester *Participant  // who sent the floor message, if the call carries one
}

// startLoop needs srv.mu held.
func (srv *Server) startLoop(group string) *loop {
	l := &loop{server: srv, group: group, mailbox: make(chan func(), mailboxSize), stopped: make(chan struct{})}
	srv.loops[l] = struct{}{}
	srv.running.Go(l.run)
	return l
}

func (l *loop) run() {
	defer l.stop()
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	var due time.Time // zero unless the timer is set for a deadline
	for {
		select {
		case f := <-l.mailbox:
			f()
		case <-timer.C:
			due = time.Time{}
			l.each(func(s *session) { s.control.tick(time.Now()) })
			l.settle()
		}
		if len(l.sessions) == 0 {
			return
		}
		var next time.Time
		for _, s := range l.sessions {
			next = instant.Earliest(next, s.control.deadline())
		}
		if due.IsZero() || !next.Equal(due) { // a reset for each packet would keep the scheduler sorting its timers
			due = next
			timer.Reset(time.Until(next))
		}
	}
}

func (l *loop) stop() {
	srv := l.server
	srv.mu.Lock()
	delete(srv.loops, l)
	if srv.groupLoops[l.group] == l {
		delete(srv.groupLoops, l.group)
	}
	srv.mu.Unlock()
	close(l.stopped)
}

// do runs f on the loop's goroutine, and waits until its effects have reached the legs.
// It reports false, without running f, if the loop has stopped.
func (l *loop) do(f func()) bool {
	finished := make(chan struct{})
	task := func() {
		l.finished = finished
		f()
		l.settle()
		l.finishDo()
	}
	select {
	case l.mailbox <- task:
	case <-l.stopped:
		return false
	}
	select {
	case <-finished:
		return true
	case <-l.stopped:
	}
	// The loop may have stopped because f ended its last session.
	select {
	case <-finished:
		return true
	default:
		return false
	}
}

// finishDo lets the call of do that is under way return, if it has not yet.
func (l *loop) finishDo() {
	if l.finished == nil {
		return
	}
	close(l.finished)
	l.finished = nil
	l.requester = nil
}

// post is do for speech: it never waits, and reports whether there was room.
func (l *loop) post(f func()) bool {
	task := func() {
		f()
		l.settle()
	}
	select {
	case l.mailbox <- task:
		return true
	default:
		return false
	}
}

// inLocalSessions runs eachLocal on the loop's goroutine.
func (l *loop) inLocalSessions(f func(*localSession)) {
	l.do(func() { l.eachLocal(f) })
}

// each visits the running sessions. Ended ones stay in the slice until settle,
// so f may end any of them.
func (l *loop) each(f func(*session)) {
	for _, s := range l.sessions {
		if !s.ended {
			f(s)
		}
	}
}

// eachLocal is each for the sessions that are controlled here.
func (l *loop) eachLocal(f func(*localSession)) {
	l.each(func(s *session) {
		if local, ok := s.control.(*localSession); ok {
			f(local)
		}
	})
}

// find returns the first running local session that matches, or nil.
func (l *loop) find(match func(*localSession) bool) *localSession {
	var found *localSession
	l.eachLocal(func(s *localSession) {
		if found == nil && match(s) {
			found = s
		}
	})
	return found
}

// settle draws the consequences of whatever just happened, in one place, so
// that no command can forget the release policy or leave a floor message unsent.
func (l *loop) settle() {
	l.eachLocal((*localSession).applyPolicy)
	l.advanceHandover()
	l.eachLocal((*localSession).syncFloors)
	l.sessions = slices.DeleteFunc(l.sessions, func(s *session) bool { return s.ended })
}
