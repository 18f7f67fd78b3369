package gateway

import (
	"cmp"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// releaseTail is how long speech is still taken after a release: the last word
// is in the browser's audio pipeline, and travels apart from the message.
const releaseTail = 200 * time.Millisecond

// press is the state of the TBCP client that a leg runs for its page. The socket is reliable,
// so it repeats nothing.
type press struct {
	state  pressState
	number int         // the page's, which the answers echo
	tail   *time.Timer // running between the page's release and ours
}

type pressState uint8

const (
	pressNone pressState = iota
	pressRequested
	pressQueued
	pressGranted
)

var (
	reasonAlone      = message.Problem{Code: "alone", Text: "Nobody else is in the call."}
	reasonListenOnly = message.Problem{Code: "listen-only", Text: "You may only listen in this call."}
	reasonConnection = message.Problem{Code: "connection", Text: "The connection was interrupted."}
	reasonNoSound    = message.Problem{Code: "no-sound", Text: "No sound came from your microphone."}
	reasonOther      = message.Problem{Code: "no-permission", Text: "You cannot talk in this call just now."}

	denyReasons = map[tbcp.DenyReason]message.Problem{
		tbcp.DenyFloorTaken: {Code: "floor-taken", Text: "Someone else is talking."},
		tbcp.DenyAlone:      reasonAlone,
		tbcp.DenyRetryAfter: {Code: "retry-after", Text: "Wait a few seconds before you talk again."},
		tbcp.DenyListenOnly: reasonListenOnly,
	}
	revokeReasons = map[tbcp.RevokeReason]message.Problem{
		tbcp.RevokeAlone:     reasonAlone,
		tbcp.RevokeTooLong:   {Code: "too-long", Text: "You reached the talk time limit."},
		tbcp.RevokePreempted: {Code: "preempted", Text: "Someone with priority interrupted you."},
	}
)

func (c *client) press(m message.Press) error {
	l := c.legs[m.Session]
	if l == nil {
		return errNotInCall
	}
	c.answered = time.Now()
	l.press.number = m.Press
	if !c.reachable {
		l.sendDeny(reasonConnection)
		return nil
	}
	if !c.actor().MayTalk() {
		l.sendDeny(reasonListenOnly)
		return nil
	}
	for _, other := range c.legs {
		if other != l && other.press.tail != nil {
			other.releaseNow() // or these words would also go to the call just left
		}
	}
	l.press.stopTail()
	if l.press.state != pressGranted {
		l.press.state = pressRequested
	}
	l.participant.Alive()
	l.participant.TBCP(tbcp.Request{Priority: tbcp.Priority(m.Priority)})
	c.microphone.route(l.participant, true)
	return nil
}

func (c *client) release(m message.Release) {
	l := c.legs[m.Session]
	if l == nil {
		return // the call ended as the page let go
	}
	if l.press.state == pressQueued {
		l.releaseNow()
	} else if l.press.state != pressNone && l.press.tail == nil {
		l.releaseAfterTail()
	}
}

func (l *leg) releaseAfterTail() {
	var tail *time.Timer
	tail = time.AfterFunc(releaseTail, func() {
		l.client.post(func() {
			if l.press.tail == tail { // or else the page has pressed again
				l.releaseNow()
			}
		})
	})
	l.press.tail = tail
}

// releaseNow gives up the floor or the queue. Speech and Release reach the
// session in order, so there is no last packet to name.
func (l *leg) releaseNow() {
	l.endPress()
	l.participant.TBCP(tbcp.Release{IgnoreSeq: true})
}

// revoke ends a press that the page has not ended, and says why.
func (l *leg) revoke(why message.Problem) {
	if l.press.state == pressNone {
		return
	}
	l.client.send(message.Revoke{Session: l.session.ID, Press: l.press.number, Error: why})
	l.releaseNow()
}

// endPress stops the page's speech from going to the leg. It tells neither the page nor the session.
func (l *leg) endPress() {
	l.press.stopTail()
	l.press.state = pressNone
	l.client.microphone.unroute(l.participant)
}

func (p *press) stopTail() {
	if p.tail != nil {
		p.tail.Stop()
		p.tail = nil
	}
}

// receive takes a message from the floor.
func (l *leg) receive(m tbcp.Message) {
	switch m := m.(type) {
	case tbcp.Idle, tbcp.Taken:
		l.receiveFloor(m)
	case tbcp.Granted:
		l.receiveGranted(m)
	case tbcp.QueueStatus:
		l.receiveQueueStatus(m)
	case tbcp.Deny:
		if l.press.state != pressNone {
			l.endPress()
			l.sendDeny(cmp.Or(denyReasons[m.Reason], reasonOther))
		}
	case tbcp.Revoke:
		l.revoke(cmp.Or(revokeReasons[m.Reason], reasonOther))
	}
}

// receiveFloor takes an Idle or a Taken.
func (l *leg) receiveFloor(m tbcp.Message) {
	if l.press.state == pressGranted {
		l.revoke(reasonNoSound) // the floor ends a burst with no Revoke only when no speech comes (timer T1)
	}
	if m != l.floor {
		l.floor = m
		l.sendFloor()
	}
}

func (l *leg) receiveGranted(m tbcp.Granted) {
	l.floor = nil
	if l.press.state == pressNone {
		l.releaseNow() // the page has let go meanwhile
		return
	}
	l.press.state = pressGranted
	l.client.microphone.route(l.participant, false)
	limit := int(m.StopTalking)
	if limit == tbcp.Unlimited {
		limit = 0
	}
	l.client.send(message.Granted{Session: l.session.ID, Press: l.press.number, LimitSeconds: limit, Participants: m.Participants.N})
}

func (l *leg) receiveQueueStatus(m tbcp.QueueStatus) {
	if l.press.tail != nil {
		l.releaseNow() // the page has let go, so it must not wait in the queue
		return
	}
	waiting := l.press.state == pressRequested || l.press.state == pressQueued
	if !waiting || m.Position == 0 {
		return
	}
	l.press.state = pressQueued
	l.client.microphone.unroute(l.participant)
	l.client.send(message.Queued{Session: l.session.ID, Press: l.press.number, Position: m.Position})
}

func (l *leg) sendDeny(why message.Problem) {
	l.client.send(message.Deny{Session: l.session.ID, Press: l.press.number, Error: why})
}
