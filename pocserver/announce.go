package pocserver

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/floor"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const (
	// gatherTime is how long after a session's start an announcement waits for those still ringing.
	gatherTime = 3 * time.Second
	// leadTime lets a listener's media path open before the first word, and drain after the last.
	leadTime = 500 * time.Millisecond
	// floorWait is how long an announcement queues.
	floorWait = time.Minute
)

// Announcement is sound for a whole group.
type Announcement struct {
	Group    string
	Name     string // shown as the talker's
	Sound    []int16
	Rate     int // 8, 16 or 48 kHz
	Priority tbcp.Priority
}

// Announce asks for a group's floor as a member would, plays to everyone, and
// returns when that is over. With no call running for the whole group, it makes
// one of its own. Only an Operator may.
func (s *Server) Announce(ctx context.Context, actor string, a Announcement) (Session, error) {
	group, ok := s.Directory().Groups[a.Group]
	switch limit := s.settings.Floor.TalkLimit; {
	case !ok:
		return Session{}, ErrNotFound
	case !IsOperator(actor) || group.Upstream != "":
		return Session{}, ErrForbidden
	case len(a.Sound) == 0 || !slices.Contains([]int{8000, 16000, 48000}, a.Rate):
		return Session{}, &Error{"invalid", "An announcement needs sound, at 8, 16 or 48 kHz."}
	case limit > 0 && time.Duration(len(a.Sound))*time.Second > limit*time.Duration(a.Rate):
		return Session{}, &Error{"too-long", "The sound is longer than the talk limit, " + limit.String() + "."}
	}
	var ss *session
	err := s.inGroup(a.Group, func(c *controller) error {
		ss = c.find(func(ss *session) bool { return ss.Scope != SubGroup && ss.caller == nil })
		return nil
	})
	if err == nil && ss == nil {
		// A controller of its own, so that nobody who calls the group lands in it.
		err = s.inGroup("", func(c *controller) (err error) {
			ss, err = c.openFor(Session{Kind: Prearranged, Announcement: true}, group, actor, a.Name)
			return err
		})
		if err == nil {
			defer ss.do(func() { ss.end(CauseAnnounced, actor) })
			defer func() { _ = ss.pause(ctx, leadTime) }()
		}
	}
	if err == nil {
		err = ss.gather(ctx)
	}
	if err != nil {
		return Session{}, err
	}
	return ss.Session, ss.announce(ctx, actor, a)
}

// pause, gather and announce run outside the session's goroutine.
func (s *session) pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-s.over:
		return ErrInterrupted
	case <-ctx.Done():
		return ctx.Err()
	}
}

// gather waits for listeners. A running session may lack them too: an incident's can be new or empty.
func (s *session) gather(ctx context.Context) error {
	for waited := s.Announcement; ; waited = true {
		var ringing, present int
		s.do(func() { ringing, present = s.unsettled, len(s.participants) })
		switch {
		case ringing == 0 && present == 0:
			return ErrUnavailable
		case present > 0 && (ringing == 0 || time.Since(s.Started) >= gatherTime):
			if waited {
				return s.pause(ctx, leadTime)
			}
			return nil
		}
		if err := s.pause(ctx, 50*time.Millisecond); err != nil {
			return err
		}
	}
}

func (s *session) announce(ctx context.Context, actor string, a Announcement) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	leg := announcer{granted: make(chan struct{}, 1), stop: stop}
	var guest *Participant
	s.do(func() {
		if s.ended {
			return
		}
		who := s.server.identityOf(actor)
		who.Name = a.Name
		guest = s.admitGuest(voice{user: actor, Identity: who, rank: floor.RankMember}, leg)
		s.floor.Receive(time.Now(), guest.SSRC, tbcp.Request{Priority: a.Priority})
	})
	if guest == nil {
		return ErrUnavailable
	}
	defer guest.do(func(s *session) { s.dismiss(guest) })
	go func() {
		select {
		case <-s.over:
			stop(ErrInterrupted)
		case <-ctx.Done():
		}
	}()
	select {
	case <-leg.granted:
	case <-time.After(floorWait):
		return ErrFloorTaken
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	end := time.Now().Add(time.Duration(len(a.Sound)) * time.Second / time.Duration(a.Rate))
	err := guest.play(ctx, a.Sound, a.Rate)
	switch {
	case !errors.Is(err, context.Canceled):
		return err
	case time.Now().Before(end):
		return context.Cause(ctx)
	}
	return nil // only the encoder's padding was cut, as it is at the talk limit
}

// announcer is the leg of a guest who waits its turn.
type announcer struct {
	deaf
	granted chan struct{}
	stop    context.CancelCauseFunc
}

func (a announcer) TBCP(m tbcp.Message) {
	switch m.(type) {
	case tbcp.Granted:
		select {
		case a.granted <- struct{}{}:
		default:
		}
	case tbcp.Deny:
		a.stop(ErrUnavailable)
	case tbcp.Revoke:
		a.stop(ErrInterrupted)
	}
}

// End is all that a guest learns of being cut off at once: it is gone before the Revoke goes out.
func (a announcer) End(Cause) { a.stop(ErrInterrupted) }
