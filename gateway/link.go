package gateway

import (
	"log/slog"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// weakFor is how long a link still counts as weak after a gap, so that the warning can be read.
	weakFor = 2 * time.Second
	// pathLag is how much later than the socket the media path may come back after a gap.
	pathLag = 1200 * time.Millisecond
)

// How soon an unanswered datagram is sent again, by either end.
const (
	cleanRepeat  = 160 * time.Millisecond // more than most round trips
	lossyRepeat  = 40 * time.Millisecond  // about as long as a fade
	narrowRepeat = 600 * time.Millisecond // each takes room from speech
)

// cleanLink is what a page assumes of a new media path.
var cleanLink = message.Link{RepeatMs: cleanRepeat.Milliseconds()}

// link is how a page's connection is doing, since its media path was made.
type link struct {
	told      message.Link // what the page and its sessions know
	late      bool         // the media path has a gap just now
	weakUntil time.Time
	lastGap   peer.Gap

	// These tell of the present gap in the media path.
	socketWorked time.Time // when the socket first showed that it has none, or zero
	socketIsNew  bool
}

// spaced returns the time to leave between two datagrams of a kind, for which least would do on any link.
func (l *link) spaced(least time.Duration) time.Duration {
	return max(least, time.Duration(l.told.RepeatMs)*time.Millisecond)
}

func repeatInterval(path peer.Status) time.Duration {
	switch {
	case path.Narrow:
		return narrowRepeat
	case path.LossyTalker || path.ListenBuffer > 0:
		return lossyRepeat
	}
	return cleanRepeat
}

func (l *link) noteSocketWorks() {
	if l.late && l.socketWorked.IsZero() {
		l.socketWorked = time.Now()
	}
}

func (l *link) noteNewSocket() {
	l.socketWorked, l.socketIsNew = time.Time{}, l.late
	l.noteSocketWorks()
}

// hasFailed reports whether a media path should be replaced. A gap is ridden out for as long as the socket shares it.
// A new socket that works where the media path does not is likely to be on a new network, so that is not waited for.
func (l *link) hasFailed(path peer.Status) bool {
	if path.State == peer.Down {
		return true
	}
	onlyMediaIsOut := !l.socketWorked.IsZero() && time.Since(l.socketWorked) >= pathLag
	return onlyMediaIsOut && (l.socketIsNew || path.Overdue >= rideOut)
}

// followLink tells the page and its sessions of a change in its link.
func (c *client) followLink(path peer.Status) {
	if path.State != peer.Up {
		c.link.late = false
		return
	}
	l, now := &c.link, time.Now()
	wasLate := l.late
	l.late = path.Late
	if !l.late {
		l.socketWorked, l.socketIsNew = time.Time{}, false
	}
	if l.late && c.chaser == nil {
		c.after(&c.chaser, chaseInterval, c.chase)
	}
	if wasLate && !l.late && c.reachable && now.Sub(c.answered) < lateAnswer {
		c.reportAlive() // the socket's answer overtook the news that the media path is back
	}
	if l.late || wasLate || c.socket == nil {
		l.weakUntil = now.Add(weakFor)
	}
	if path.LastGap != l.lastGap && c.socket != nil {
		l.lastGap = path.LastGap
		if c.channel.wanted && len(c.legs) > 0 {
			c.send(message.Gap(path.LastGap))
		}
	}

	next := message.Link{
		Weak: now.Before(l.weakUntil), Narrow: path.Narrow,
		BufferMs: path.ListenBuffer.Milliseconds(), RepeatMs: repeatInterval(path).Milliseconds(),
	}
	if next == l.told {
		return
	}
	l.told = next
	c.sendLink()
	c.reportHealth()
	if next.Narrow && !media.Opus.Usable() {
		c.gateway.narrowWarning.Do(func() {
			go slog.Warn("a page's link is too narrow for speech, and lean speech needs libopus0", "user", c.user) // the log may block
		})
	}
}

func (c *client) sendLink() {
	if c.channel.wanted {
		c.sendUrgent(subject{kind: linkSubject}, message.Encode(c.link.told))
	}
}
