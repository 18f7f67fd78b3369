// Package talker repeats a TBCP client's Request and Release until they are
// answered (timers T11 and T10), as UDP may lose either.
package talker

import (
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const (
	interval = 500 * time.Millisecond
	tries    = 5
)

// Repeater sends one client's messages. It is safe for concurrent use.
type Repeater struct {
	// Write sends a message once. It must not call the Repeater.
	Write func(tbcp.Message)
	// Unanswered is called when a Request has used up its tries.
	Unanswered func()

	mu      sync.Mutex
	pending *repeated // or nil
}

// repeated is a Request or Release that has not been answered yet.
type repeated struct {
	message tbcp.Message
	sent    int // how many times
	timer   *time.Timer
}

// Send sends a message. A Request or Release replaces the one being repeated.
func (r *Repeater) Send(m tbcp.Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.Write(m)
	if m.Subtype() != tbcp.SubtypeRequest && m.Subtype() != tbcp.SubtypeRelease {
		return
	}
	r.stop()
	pending := &repeated{message: m, sent: 1}
	pending.timer = time.AfterFunc(interval, func() {
		gaveUp := r.repeat(pending)
		if gaveUp && m.Subtype() == tbcp.SubtypeRequest {
			r.Unanswered()
		}
	})
	r.pending = pending
}

// repeat sends a message again, unless it has been answered or has used up its tries.
func (r *Repeater) repeat(pending *repeated) (gaveUp bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.pending != pending {
		return false // it was answered or replaced just as its timer fired
	}
	if pending.sent == tries {
		return true
	}
	r.Write(pending.message)
	pending.sent++
	pending.timer.Reset(interval)
	return false
}

// Received stops the repeats if a message from the server answers them.
func (r *Repeater) Received(m tbcp.Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.pending == nil {
		return
	}
	var answers tbcp.Subtype
	switch m.(type) {
	case tbcp.Granted, tbcp.Deny, tbcp.QueueStatus:
		answers = tbcp.SubtypeRequest
	case tbcp.Idle, tbcp.Taken:
		answers = tbcp.SubtypeRelease
	default:
		return
	}
	if r.pending.message.Subtype() == answers {
		r.stop()
	}
}

// Stop ends the repeats.
func (r *Repeater) Stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stop()
}

// stop needs r.mu held.
func (r *Repeater) stop() {
	if r.pending != nil {
		r.pending.timer.Stop()
		r.pending = nil
	}
}
