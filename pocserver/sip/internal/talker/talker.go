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
	pending tbcp.Message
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
	left := tries - 1
	var timer *time.Timer
	timer = time.AfterFunc(interval, func() {
		r.mu.Lock()
		current := r.timer == timer
		if left--; current && left >= 0 {
			r.Write(m)
			timer.Reset(interval)
		}
		gaveUp := current && left < 0
		r.mu.Unlock()
		if gaveUp && m.Subtype() == tbcp.SubtypeRequest {
			r.Unanswered()
		}
	})
	r.pending, r.timer = m, timer
}

// Received stops the repeats if a message from the server answers them.
func (r *Repeater) Received(m tbcp.Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, requesting := r.pending.(tbcp.Request)
	switch m.(type) {
	case tbcp.Granted, tbcp.Deny, tbcp.QueueStatus:
		if requesting {
			r.stop()
		}
	case tbcp.Idle, tbcp.Taken:
		if !requesting {
			r.stop()
		}
	}
}

// Stop ends the repeats.
func (r *Repeater) Stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stop()
}

func (r *Repeater) stop() {
	if r.timer != nil {
		r.timer.Stop()
	}
	r.pending, r.timer = nil, nil
}
