package service

// The rules of who may send a take, and when.

import (
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	// maxTakeAge is how long after it was spoken a take of a recorded call may arrive.
	maxTakeAge = 24 * time.Hour
	// clockSlack allows for a page that knows the server's clock only roughly.
	clockSlack = 2 * time.Second
	// endingTime is the longest that a call takes to remove its participants, once it ends.
	endingTime = time.Second

	// A user may send uploadBurst takes at once, and then one for each uploadInterval.
	uploadBurst    = 40
	uploadInterval = 3 * time.Second
	// maxUploads limits the uploads that one user has under way. Those that a gap cut off linger for a while.
	maxUploads = 4
)

var errNotInThatCall = forbidden("You were not in that call when you spoke.")

func badRequest(text string) error { return &pocserver.Error{Code: "bad-request", Text: text} }

// checkSender says whether the actor still has the rights with which they could talk in a stay.
func checkSender(directory *pocserver.Directory, a Actor, stay take.Stay) error {
	if !a.Covers(stay.Group) {
		return ErrNotGranted
	}
	if stay.Talker.Anonymous && !a.hasRight(store.RightAnonymous) {
		return ErrNotGranted
	}
	if stay.Dispatcher && !a.MayDispatch() {
		return ErrNotGranted
	}
	if stay.Cause == pocserver.CauseExpelled || stay.LatestCause == pocserver.CauseExpelled {
		return forbidden("You were removed from the call.")
	}
	if stay.Group == "" {
		return nil
	}
	rights, isMember := directory.Groups[stay.Group].Members[a.name]
	if !isMember {
		return forbidden("You are no longer in that group, or the group is closed.")
	}
	if rights.ListenOnly || stay.Announcement {
		return forbidden("You may only listen in that call.")
	}
	if stay.Talker.Anonymous && !rights.Anonymous {
		return forbidden("That group no longer allows you to be anonymous.")
	}
	if stay.Dispatcher && !rights.Dispatcher {
		return forbidden("You are no longer a dispatcher of that group.")
	}
	return nil
}

// isRecorded says whether a take may go to the disk. A call stays recorded to its end.
// But a page with no link talks on after that end, when its group may have stopped recording.
func isRecorded(directory *pocserver.Directory, stay take.Stay, t take.Take) bool {
	if stay.CallEnded.IsZero() || t.Started.Before(stay.CallEnded) {
		return stay.Recorded
	}
	return stay.Recorded && directory.Groups[stay.Group].Record
}

// checkTime bounds the time that a page claims for a take.
func checkTime(now time.Time, stay take.Stay, t take.Take) error {
	if t.Length <= 0 {
		return badRequest("A take needs a length.")
	}
	age := now.Sub(t.Started)
	if age < -clockSlack {
		return badRequest("The time of the speech is in the future. The device's clock may have been changed.")
	}
	if age > maxTakeAge {
		return forbidden("The speech is more than 24 hours old.")
	}
	if age > take.MemoryTime && !stay.Recorded {
		return forbidden("The speech is more than five minutes old, and the call is not recorded.")
	}
	return nil
}

// checkDelayed says whether a take may become delayed speech. The talker must have been in the call, as far as their page could know.
func checkDelayed(stay take.Stay, t take.Take) error {
	if stay.Upstream {
		return forbidden("Another server controls that call, and it takes no delayed speech.")
	}
	if stay.Departed.IsZero() || !stay.Departed.Before(t.Started) {
		return nil
	}
	if stay.Cause == pocserver.CauseLostContact {
		return nil
	}
	endedWithCall := !stay.CallEnded.IsZero() && stay.CallEnded.Sub(stay.Departed) <= endingTime
	if endedWithCall && stay.Cause != pocserver.CauseLeft {
		return nil
	}
	return errNotInThatCall
}

// uploadLimits keeps a user from flooding a call with delayed speech, which needs no floor, and the server with files.
type uploadLimits struct {
	mu     sync.Mutex
	byUser map[string]*uploader
}

type uploader struct {
	running int
	rate    *rate.Limiter
}

// begin reports whether a user may start an upload. If so, end must follow.
func (l *uploadLimits) begin(now time.Time, user string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byUser == nil {
		l.byUser = make(map[string]*uploader)
	}
	for name, u := range l.byUser {
		if u.running == 0 && u.rate.TokensAt(now) >= uploadBurst {
			delete(l.byUser, name)
		}
	}
	u := l.byUser[user]
	if u == nil {
		u = &uploader{rate: rate.NewLimiter(rate.Every(uploadInterval), uploadBurst)}
		l.byUser[user] = u
	}
	if u.running >= maxUploads || !u.rate.AllowN(now, 1) {
		return false
	}
	u.running++
	return true
}

func (l *uploadLimits) end(user string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.byUser[user].running--
}
