package floor

import (
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// state is the message that tells a listener who has the floor, if anyone has.
func (f *Floor) state() tbcp.Message {
	if f.burst == nil {
		return tbcp.Idle{}
	}
	p := f.burst.from
	return tbcp.Taken{SSRC: p.SSRC, URI: p.URI, Name: p.Name, Participants: tbcp.CountOf(len(f.participants))}
}

func (f *Floor) granted() tbcp.Granted {
	m := tbcp.Granted{StopTalking: tbcp.Unlimited, Participants: tbcp.CountOf(len(f.participants))}
	if f.timers.TalkLimit > 0 {
		m.StopTalking = seconds(f.timers.TalkLimit)
	}
	return m
}

func (f *Floor) revocation() tbcp.Revoke {
	m := tbcp.Revoke{Reason: f.burst.revoked}
	if m.Reason == tbcp.RevokeTooLong {
		m.RetryAfter = seconds(f.timers.RetryAfter)
	}
	return m
}

func (f *Floor) send(to *participant, m tbcp.Message) {
	f.out = append(f.out, Send{to.SSRC, m})
}

func (f *Floor) broadcast(m tbcp.Message, except *participant) {
	for _, p := range f.participants {
		if p != except {
			f.send(p, m)
		}
	}
}

// seconds rounds up, to a finite number that fits in a message.
func seconds(d time.Duration) uint16 {
	return uint16(min((d+time.Second-1)/time.Second, tbcp.Unlimited-1))
}
