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
	// gatherPoll is how often it looks whether they have come.
	gatherPoll = 50 * time.Millisecond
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

func (a Announcement) check(talkLimit time.Duration) error {
	if len(a.Sound) == 0 || !slices.Contains([]int{8000, 16000, 48000}, a.Rate) {
		return &Error{"invalid", "An announcement needs sound, at 8, 16 or 48 kHz."}
	}
	if talkLimit > 0 && a.length() > talkLimit {
		return &Error{"too-long", "The sound is longer than the talk limit, " + talkLimit.String() + "."}
	}
	return nil
}

func (a Announcement) length() time.Duration {
	return time.Duration(len(a.Sound)) * time.Second / time.Duration(a.Rate)
}

// Announce asks for a group's floor as a member would, plays to everyone, and
// returns when that is over. With no call running for the whole group, it makes
// one of its own. Only an Operator may announce.
func (srv *Server) Announce(ctx context.Context, actor string, a Announcement) (Session, error) {
	group, ok := srv.Directory().Groups[a.Group]
	if !ok {
		return Session{}, ErrNotFound
	}
	if err := group.mayAnnounce(actor); err != nil {
		return Session{}, err
	}
	if err := a.check(srv.settings.Floor.TalkLimit); err != nil {
		return Session{}, err
	}
	an := announcer{Announcement: a, actor: actor}
	if err := an.findSession(srv); err != nil {
		return Session{}, err
	}
	if an.session == nil {
		if err := an.openSession(srv, group); err != nil {
			return Session{}, err
		}
		defer an.endSession(ctx)
	}
	if err := an.waitForListeners(ctx); err != nil {
		return Session{}, err
	}
	return an.session.Session, an.play(ctx)
}

// announcer carries out one call of Announce. Its methods run outside the session's loop.
type announcer struct {
	Announcement
	actor   string
	session *localSession
}

// findSession looks for a call to the whole group that has been answered.
func (an *announcer) findSession(srv *Server) error {
	return srv.inGroup(an.Group, func(l *loop) error {
		an.session = l.find(func(s *localSession) bool { return s.Scope != SubGroup && s.caller == nil })
		return nil
	})
}

// openSession starts a session on a loop of its own, so that nobody who calls the group lands in it.
func (an *announcer) openSession(srv *Server, group Group) error {
	return srv.inNewLoop(an.Group, func(l *loop) error {
		s, err := l.openWithoutCaller(Session{Kind: Prearranged, Announcement: true}, group, an.actor, an.Name)
		if err != nil {
			return err
		}
		s.applyDirectory() // it may have been edited since group was read
		an.session = s
		return nil
	})
}

func (an *announcer) endSession(ctx context.Context) {
	_ = an.pause(ctx, leadTime) // the session ends even if the pause is cut short
	an.session.loop.do(func() { an.session.end(CauseAnnounced, an.actor) })
}

func (an *announcer) pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-an.session.done:
		return ErrInterrupted
	case <-ctx.Done():
		return ctx.Err()
	}
}

// waitForListeners is needed in a running session too, as an incident's can be new or empty.
func (an *announcer) waitForListeners(ctx context.Context) error {
	s := an.session
	justJoined := s.Announcement
	for {
		var ringing, present int
		s.loop.do(func() {
			ringing = s.invitations.unanswered
			present = len(s.participants)
		})
		if ringing == 0 && present == 0 {
			return ErrUnavailable
		}
		waitedEnough := ringing == 0 || time.Since(s.Started) >= gatherTime
		if present > 0 && waitedEnough {
			break
		}
		if err := an.pause(ctx, gatherPoll); err != nil {
			return err
		}
		justJoined = true
	}
	if justJoined {
		return an.pause(ctx, leadTime)
	}
	return nil
}

// play queues for the floor as a guest, and then plays the sound.
func (an *announcer) play(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	leg := announcerLeg{granted: make(chan struct{}, 1), stop: stop}
	player := an.requestFloor(leg)
	if player == nil {
		return ErrUnavailable
	}
	defer player.leaveAsGuest()
	go func() {
		select {
		case <-an.session.done:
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
	end := time.Now().Add(an.length())
	err := player.play(ctx, an.Sound, an.Rate)
	if !errors.Is(err, context.Canceled) {
		return err
	}
	if time.Now().Before(end) {
		return context.Cause(ctx)
	}
	return nil // only the encoder's padding was cut, as it is at the talk limit
}

// requestFloor returns the guest that has asked, or nil if the session has ended.
func (an *announcer) requestFloor(leg Leg) *Participant {
	s := an.session
	identity := s.server.identityOf(an.actor)
	identity.Name = an.Name
	var player *Participant
	s.loop.do(func() {
		if s.ended {
			return
		}
		player = s.admitGuest(guest{Identity: identity, user: an.actor, rank: floor.RankMember}, leg)
		s.floor.Receive(time.Now(), player.SSRC, tbcp.Request{Priority: an.Priority})
	})
	return player
}

// announcerLeg tells an announcer what the floor has decided.
type announcerLeg struct {
	nopLeg
	granted chan struct{}
	stop    context.CancelCauseFunc
}

func (l announcerLeg) TBCP(m tbcp.Message) {
	switch m.(type) {
	case tbcp.Granted:
		select {
		case l.granted <- struct{}{}:
		default: // a repeat
		}
	case tbcp.Deny:
		l.stop(ErrUnavailable)
	case tbcp.Revoke:
		l.stop(ErrInterrupted)
	}
}

// End is all that a guest learns of being cut off at once: it is gone before the Revoke goes out.
func (l announcerLeg) End(Cause) { l.stop(ErrInterrupted) }
