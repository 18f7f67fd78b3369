package gateway

import (
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
	"github.com/talkburst/talkburst/store"
)

// releaseTail is how long speech is still taken after a release: the last word
// is in the browser's audio pipeline, and travels apart from the message.
const releaseTail = 200 * time.Millisecond

// key is the TBCP client that a leg runs for its page. The socket is reliable,
// so it repeats nothing.
type key struct {
	state keyState
	press int         // the page's number for this press, echoed in the answers
	tail  *time.Timer // running between the page's release and ours
}

type keyState uint8

const (
	keyUp keyState = iota
	keyRequested
	keyQueued
	keyGranted
)

var (
	denials = map[tbcp.DenyReason]problem{
		tbcp.DenyFloorTaken: {"floor-taken", "Someone else is talking."},
		tbcp.DenyAlone:      {"alone", "Nobody else is in the call."},
		tbcp.DenyRetryAfter: {"retry-after", "Wait a few seconds before you talk again."},
		tbcp.DenyListenOnly: {"listen-only", "You may only listen in this call."},
	}
	revocations = map[tbcp.RevokeReason]problem{
		tbcp.RevokeAlone:     denials[tbcp.DenyAlone],
		tbcp.RevokeTooLong:   {"too-long", "You reached the talk time limit."},
		tbcp.RevokePreempted: {"preempted", "Someone with priority interrupted you."},
	}
	reasonConnection = problem{"connection", "The connection was interrupted."}
	reasonNoSound    = problem{"no-sound", "No sound came from your microphone."}
	reasonOther      = problem{"no-permission", "You cannot talk in this call just now."}
)

func (l *leg) press(r request) {
	c, k := l.client, &l.key
	k.press = r.Press
	if !c.reachable {
		l.tell("deny", fields{"error": reasonConnection})
		return
	}
	if !c.grant().Has(store.RightTalk) {
		l.tell("deny", fields{"error": denials[tbcp.DenyListenOnly]})
		return
	}
	for _, other := range c.legs {
		if other != l && other.key.tail != nil {
			other.letGo() // or these words would also go to the call just left
		}
	}
	k.stopTail()
	if k.state != keyGranted {
		k.state = keyRequested
	}
	l.participant.Alive()
	l.participant.TBCP(tbcp.Request{Priority: tbcp.Priority(r.Priority)})
	c.microphone.route(l.participant, true)
}

func (l *leg) release() {
	switch k := &l.key; {
	case k.state == keyQueued:
		l.letGo()
	case k.state != keyUp && k.tail == nil:
		var tail *time.Timer
		tail = time.AfterFunc(releaseTail, func() {
			l.client.post(func() {
				if k.tail == tail {
					l.letGo()
				}
			})
		})
		k.tail = tail
	}
}

// letGo gives up the floor or the queue now. Speech and Release reach the
// session in order, so there is no last packet to name.
func (l *leg) letGo() {
	l.unkey()
	l.participant.TBCP(tbcp.Release{IgnoreSeq: true})
}

// cut ends a press that the page has not ended, and says why.
func (l *leg) cut(why problem) {
	if l.key.state != keyUp {
		l.tell("revoke", fields{"error": why})
		l.letGo()
	}
}

func (l *leg) unkey() {
	l.key.stopTail()
	l.key.state = keyUp
	l.client.microphone.unroute(l.participant)
}

func (k *key) stopTail() {
	if k.tail != nil {
		k.tail.Stop()
		k.tail = nil
	}
}

// receive takes a message from the floor.
func (l *leg) receive(m tbcp.Message) {
	k := &l.key
	switch m := m.(type) {
	case tbcp.Idle, tbcp.Taken:
		if k.state == keyGranted {
			l.cut(reasonNoSound) // only T1 ends a burst with no Revoke
		}
		if m != l.floor {
			l.floor = m
			l.showFloor(m)
		}
	case tbcp.Granted:
		l.granted(m)
	case tbcp.QueueStatus:
		if k.tail != nil {
			l.letGo()
		} else if m.Position > 0 && (k.state == keyRequested || k.state == keyQueued) {
			k.state = keyQueued
			l.client.microphone.unroute(l.participant)
			l.tell("queued", fields{"position": m.Position})
		}
	case tbcp.Deny:
		if k.state != keyUp {
			l.unkey()
			l.tell("deny", fields{"error": reasonFor(denials, m.Reason)})
		}
	case tbcp.Revoke:
		l.cut(reasonFor(revocations, m.Reason))
	}
}

func (l *leg) granted(m tbcp.Granted) {
	l.floor = nil
	if l.key.state == keyUp {
		l.letGo()
		return
	}
	l.key.state = keyGranted
	l.client.microphone.route(l.participant, false)
	limit := int(m.StopTalking)
	if limit == tbcp.Unlimited {
		limit = 0
	}
	l.tell("granted", fields{"limitSeconds": limit, "participants": m.Participants.N})
}

func (l *leg) tell(messageType string, f fields) {
	f["session"], f["press"] = l.session.ID, l.key.press
	l.client.send(messageType, f)
}

func reasonFor[R comparable](known map[R]problem, reason R) problem {
	if p, ok := known[reason]; ok {
		return p
	}
	return reasonOther
}
