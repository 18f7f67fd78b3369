//go:build linux

package main

import (
	"sync"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
)

// lostAfter is how long the last packets are waited for, before they count as lost.
const lostAfter = 2 * time.Second

// audience keeps the delay of every frame that any of its listeners has decrypted.
type audience struct {
	mu     sync.Mutex
	delays []float64 // milliseconds
}

// heard is the page.Heard of every listener in the audience.
func (a *audience) heard(payload []byte, arrived time.Time) {
	if len(payload) != frameSize {
		return
	}
	delay := arrived.Sub(sentAt(payload))
	a.mu.Lock()
	defer a.mu.Unlock()
	a.delays = append(a.delays, milliseconds(delay))
}

func (a *audience) count() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return len(a.delays)
}

// collect waits for so many frames. It returns the delays of those that came, and forgets them.
func (a *audience) collect(expected int) []float64 {
	deadline := time.Now().Add(lostAfter)
	poll := time.Tick(frameTime / 4)
	for a.count() < expected && time.Now().Before(deadline) {
		<-poll
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	delays := a.delays
	a.delays = nil
	return delays
}

// connectEar connects one listener or talker to a baseline. reply takes its answer to the baseline.
func connectEar(t *scope, options page.EarOptions, offer string, reply func(answer string) error) (*page.Ear, error) {
	ear, err := page.NewEar(options)
	if err != nil {
		return nil, err
	}
	t.Cleanup(ear.Close)
	answer, err := ear.Answer(offer)
	if err != nil {
		return nil, err
	}
	if err := reply(answer); err != nil {
		return nil, err
	}
	return ear, ear.Connected(t.ctx)
}
