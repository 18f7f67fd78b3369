package gateway

import (
	"cmp"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// press is the state of the TBCP client that a leg runs for its page.
type press struct {
	state  pressState
	number int // the page's, which the answers echo
	// ending stands for the page's release, until the last of the speech has gone to the session.
	ending *release
	// answer is the latest answer to this press, or nil.
	answer []byte
	// awaitsFloor says that the page has pressed since it was last told who is talking.
	awaitsFloor bool
}

// release is told from other releases by its address.
type release struct{ _ byte }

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
	c.noteAnswer()
	if c.channel.wanted && m.Press < 1 {
		return message.BadRequest("A page that asks for datagrams must number its presses, from 1.")
	}
	if c.channel.wanted && m.Press <= l.press.number { // a copy, which may have been overtaken
		c.repeatAgain(subject{l, answerSubject}, l.press.answer)
		return nil
	}
	if c.channel.wanted && l.press.state == pressQueued {
		l.releaseNow() // this press has overtaken the release of the last
	}
	l.numberPress(m.Press)
	if !c.reachable {
		l.refusePress(reasonConnection)
		return nil
	}
	if !c.actor().MayTalk() {
		l.refusePress(reasonListenOnly)
		return nil
	}
	l.press.ending = nil
	l.press.awaitsFloor = true
	if l.press.state != pressGranted {
		l.press.state = pressRequested
	}
	l.participant.Alive()
	l.participant.TBCP(tbcp.Request{Priority: tbcp.Priority(m.Priority)})
	from := c.microphone.press(l.participant, m.AgeMs)
	if p := c.peer.Load(); p != nil {
		p.Pressed(from)
	}
	c.watchKey()
	return nil
}

func (l *leg) numberPress(number int) {
	l.press.number = number
	l.press.answer = nil
	l.client.lastPress = max(l.client.lastPress, number)
}

// forgetPresses lets a new page number its presses from 1.
func (c *client) forgetPresses() {
	c.lastPress = 0
	for _, l := range c.legs {
		l.numberPress(0)
	}
}

func (l *leg) refusePress(why message.Problem) {
	l.client.microphone.spend()
	l.sendDeny(why)
}

func (c *client) release(m message.Release) {
	numbered := c.channel.wanted && m.Press > 0
	if numbered {
		c.sendDatagram(message.Encode(message.Released(m)))
	}
	l := c.legs[m.Session]
	if l == nil {
		return // the call ended as the page let go
	}
	if numbered && m.Press < l.press.number {
		return // the page has pressed again since
	}
	if numbered && m.Press > l.press.number { // the page has given up on a press that may yet come
		l.numberPress(m.Press)
		c.microphone.spend()
	}
	if l.press.state == pressQueued {
		l.releaseNow()
	} else if l.press.state != pressNone && l.press.ending == nil {
		l.releaseAfterSpeech()
	}
}

func (l *leg) releaseAfterSpeech() {
	ending := new(release)
	l.press.ending = ending
	l.client.microphone.release(l.participant, func() {
		l.client.post(func() {
			if l.press.ending == ending { // or else the page has pressed again
				l.releaseNow()
			}
		})
	})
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
	l.answerPress(message.Revoke{Session: l.session.ID, Press: l.press.number, Error: why})
	l.releaseNow()
}

// endPress stops the page's speech from going to the leg. It tells neither the page nor the session.
func (l *leg) endPress() {
	l.press.ending = nil
	l.press.state = pressNone
	l.client.microphone.drop(l.participant)
}

// isKeyed reports whether the page holds its key in any call.
func (c *client) isKeyed() bool {
	for _, l := range c.legs {
		if l.press.state != pressNone && l.press.ending == nil {
			return true
		}
	}
	return false
}

func (l *leg) answerPress(m message.ToPage) {
	l.press.answer = l.client.sendUrgent(subject{l, answerSubject}, message.Encode(m))
}

// unlessLinkIsWeak returns the reason for a Revoke that a gap in the link would also bring about.
func (l *leg) unlessLinkIsWeak(why message.Problem) message.Problem {
	if l.client.link.told.Weak {
		return reasonConnection
	}
	return why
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
		l.revoke(cmp.Or(revokeReasons[m.Reason], l.unlessLinkIsWeak(reasonOther)))
	}
}

// receiveFloor takes an Idle or a Taken.
func (l *leg) receiveFloor(m tbcp.Message) {
	if l.press.state == pressGranted {
		l.revoke(l.unlessLinkIsWeak(reasonNoSound)) // the floor ends a burst with no Revoke only when no speech comes (timer T1)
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
	if l.press.state == pressQueued {
		l.client.microphone.grant(l.participant)
	}
	l.press.state = pressGranted
	limit := int(m.StopTalking)
	if limit == tbcp.Unlimited {
		limit = 0
	}
	l.answerPress(message.Granted{Session: l.session.ID, Press: l.press.number, LimitSeconds: limit, Participants: m.Participants.N})
}

func (l *leg) receiveQueueStatus(m tbcp.QueueStatus) {
	if l.press.ending != nil {
		l.releaseNow() // the page has let go, so it must not wait in the queue
		return
	}
	waiting := l.press.state == pressRequested || l.press.state == pressQueued
	if !waiting || m.Position == 0 {
		return
	}
	l.press.state = pressQueued
	l.client.microphone.drop(l.participant)
	l.answerPress(message.Queued{Session: l.session.ID, Press: l.press.number, Position: m.Position})
}

func (l *leg) sendDeny(why message.Problem) {
	l.answerPress(message.Deny{Session: l.session.ID, Press: l.press.number, Error: why})
}
