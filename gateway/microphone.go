package gateway

import (
	"sync"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/uplink"
	"github.com/talkburst/talkburst/internal/instant"
)

// releaseTail is how long speech is still taken after a release: the last word
// is in the browser's audio pipeline, and travels apart from the message.
const releaseTail = 200 * time.Millisecond

// microphone routes a page's one incoming stream to the calls in which it is pressed.
// It gives an uplink.Switch its clock, and is safe for concurrent use.
type microphone struct {
	mu     sync.Mutex
	routes uplink.Switch
	timer  *time.Timer // nil until it is first needed
	wakeAt time.Time   // zero unless the timer is running
}

// do runs f, and then whatever is due.
func (m *microphone) do(f func(now time.Time)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	f(now)
	m.routes.Tick(now)
	at := instant.Earliest(m.wakeAt, m.routes.Deadline())
	if at.Equal(m.wakeAt) {
		return
	}
	m.wakeAt = at
	if m.timer == nil {
		m.timer = time.AfterFunc(at.Sub(now), func() { m.do(func(time.Time) { m.wakeAt = time.Time{} }) })
	} else {
		m.timer.Reset(at.Sub(now))
	}
}

func (m *microphone) speech(f uplink.Frame) {
	m.do(func(now time.Time) { m.routes.Push(now, f) })
}

// press sends p the speech since the key went down, and returns when that speech begins.
// ageMs is nil if the page has not said when the key went down.
func (m *microphone) press(p participant, ageMs *uint32) (from time.Time) {
	m.do(func(now time.Time) {
		from = m.routes.Start(now)
		if ageMs != nil {
			from = now.Add(-min(time.Duration(*ageMs)*time.Millisecond+uplink.Lead, uplink.MaxLate))
		}
		m.routes.Open(now, p, from)
	})
	return from
}

// grant sends p the speech from now on, after a wait in the queue.
func (m *microphone) grant(p participant) {
	m.do(func(now time.Time) { m.routes.Open(now, p, now) })
}

// release calls done, which must not block, once p has had the last word.
func (m *microphone) release(p participant, done func()) {
	m.do(func(now time.Time) { m.routes.End(p, now.Add(releaseTail), done) })
}

func (m *microphone) drop(p participant) {
	m.do(func(now time.Time) { m.routes.Drop(now, p) })
}

// spend keeps the speech so far from any later press.
func (m *microphone) spend() { m.do(m.routes.Spend) }
