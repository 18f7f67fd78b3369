package gateway

import (
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/peer"
)

// On a lossy link, TCP holds a message back for hundreds of milliseconds. So the floor's messages also
// go on the media path's data channel, again and again until they are confirmed. The socket is what makes them sure.
const (
	// The first repeats come as often as the link allows. The others outlast a gap.
	quickRepeats, maxRepeats = 8, 24
	slowRepeatInterval       = 250 * time.Millisecond

	// maxUnconfirmed has room for two messages about each call, and some more.
	maxUnconfirmed = 3 * peer.MaxSlots

	// maxDatagrams is how many of a page's datagrams may wait. The page repeats those that matter.
	maxDatagrams = 16
)

var errNotADatagram = message.BadRequest("Only press, release, alive and got may be sent on the data channel.")

// channel is the server's side of a page's data channel.
type channel struct {
	wanted  bool // the page has asked for one
	seq     int  // of the latest numbered message
	repeats []repeat
	timer   *time.Timer
}

// subject is what a message is about. A later message on a subject makes the earlier one worthless.
type subject struct {
	leg  *leg
	kind subjectKind
}

type subjectKind uint8

const (
	linkSubject subjectKind = iota
	reachableSubject
	floorSubject  // who is talking, or that the call is over
	answerSubject // the answer to the page's press
)

// repeat is a numbered message that the page has not confirmed.
type repeat struct {
	subject
	seq     int
	encoded []byte
	sent    int
	made    time.Time
	due     time.Time // zero while the socket alone is trusted with it
}

// number gives a message the next number, if the page has asked for datagrams.
func (c *client) number(encoded []byte) []byte {
	if !c.channel.wanted {
		return encoded
	}
	c.channel.seq++
	return message.Number(encoded, c.channel.seq)
}

// sendNumbered sends a message on the socket, and returns it as sent. It goes by datagram too if the link is not clean, or turns
// out not to be. A session may have thousands of listeners, and the socket is enough for most.
func (c *client) sendNumbered(about subject, encoded []byte) []byte {
	return c.sendAndKeep(repeat{subject: about, encoded: encoded})
}

// sendUrgent is sendNumbered for a message that goes by datagram on any link.
func (c *client) sendUrgent(about subject, encoded []byte) []byte {
	return c.sendAndKeep(repeat{subject: about, encoded: encoded, due: time.Now()})
}

// sendAndKeep numbers a message, sends it on the socket, and keeps it until the page has confirmed it.
func (c *client) sendAndKeep(r repeat) []byte {
	r.encoded = c.number(r.encoded)
	c.socket.send(r.encoded)
	ch := &c.channel
	if !ch.wanted || c.peer.Load() == nil {
		return r.encoded
	}
	r.seq, r.made = ch.seq, time.Now()
	ch.repeats = slices.DeleteFunc(ch.repeats, func(older repeat) bool { return older.subject == r.subject })
	if len(ch.repeats) == maxUnconfirmed {
		ch.repeats = ch.repeats[1:]
	}
	ch.repeats = append(ch.repeats, r)
	switch {
	case c.link.told != cleanLink || c.socketIsLate():
		c.startRepeats()
	case !r.due.IsZero():
		c.sendRepeats()
	}
	return r.encoded
}

// startRepeats sends by datagram all that the page is not known to have.
func (c *client) startRepeats() {
	for i := range c.channel.repeats {
		if r := &c.channel.repeats[i]; r.due.IsZero() {
			r.due = r.made
		}
	}
	c.sendRepeats()
}

// repeatAgain sends a numbered message once more, if its repeats have run out. encoded may be nil.
func (c *client) repeatAgain(about subject, encoded []byte) {
	if encoded != nil && !slices.ContainsFunc(c.channel.repeats, func(r repeat) bool { return r.subject == about }) {
		c.sendDatagram(encoded)
	}
}

// sendRepeats sends the datagrams that are due.
func (c *client) sendRepeats() {
	ch, now := &c.channel, time.Now()
	wait := c.link.spaced(slowRepeatInterval)
	for i := range ch.repeats {
		r := &ch.repeats[i]
		if r.due.IsZero() {
			continue
		}
		if !now.Before(r.due) {
			c.sendDatagram(r.encoded)
			r.sent++
			r.due = now.Add(c.link.spaced(0))
			if r.sent > quickRepeats {
				r.due = now.Add(c.link.spaced(slowRepeatInterval))
			}
		}
		wait = min(wait, r.due.Sub(now))
	}
	ch.repeats = slices.DeleteFunc(ch.repeats, func(r repeat) bool { return r.sent > maxRepeats })
	if ch.isRepeating() {
		c.after(&ch.timer, wait, c.sendRepeats)
	}
}

func (ch *channel) confirm(seq int) {
	ch.repeats = slices.DeleteFunc(ch.repeats, func(r repeat) bool { return r.seq == seq })
	if !ch.isRepeating() {
		stopTimer(&ch.timer)
	}
}

// confirmUpTo takes the answer to a probe on the socket, which shows that the page has all that went before that probe.
func (ch *channel) confirmUpTo(probed time.Time) {
	ch.repeats = slices.DeleteFunc(ch.repeats, func(r repeat) bool { return r.made.Before(probed) })
}

func (ch *channel) isRepeating() bool {
	return slices.ContainsFunc(ch.repeats, func(r repeat) bool { return !r.due.IsZero() })
}

func (ch *channel) forget() {
	ch.repeats = nil
	stopTimer(&ch.timer)
}

func (c *client) sendDatagram(encoded []byte) {
	if p := c.peer.Load(); p != nil {
		p.SendDatagram(encoded)
	}
}

// datagramReceiver returns what takes a new media path's datagrams, on the port's goroutine.
func (c *client) datagramReceiver() func([]byte) {
	limiter := rate.NewLimiter(messageRate, messageBurst)
	return func(data []byte) {
		if !limiter.Allow() {
			return
		}
		select {
		case c.datagrams <- slices.Clone(data):
		default:
		}
	}
}

// handleDatagram acts on a message from the data channel. Only those that may be lost, late or repeated are taken.
func (c *client) handleDatagram(data []byte) {
	switch r := message.Decode(data); m := r.Body.(type) {
	case message.Alive:
		c.aliveByDatagram(m)
	case message.Got:
		c.channel.confirm(m.Seq)
	case message.Press:
		_ = c.press(m) // the copy on the socket gets any error
	case message.Release:
		c.release(m)
	case nil:
		c.reply(0, r.Err)
	default:
		c.reply(0, errNotADatagram)
	}
}
