package rig

import (
	"context"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// Radio is a handset's call, in a test.
type Radio struct {
	*handset.Call
	t T
}

// Context returns a context that ends with the test, or when the rig has lost patience.
func Context(t T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

// Answered waits for a handset's next call.
func Answered(t T, h *handset.Handset) Radio {
	t.Helper()
	call, err := h.Answered(Context(t))
	if err != nil {
		t.Fatal(err)
	}
	return Radio{call, t}
}

// Dial makes a handset call a group or a user.
func Dial(t T, h *handset.Handset, name string) Radio {
	t.Helper()
	call, err := h.Call(Context(t), name)
	if err != nil {
		t.Fatal(err)
	}
	return Radio{call, t}
}

// Say talks a tone.
func (r Radio) Say(hz int, d time.Duration) {
	r.t.Helper()
	if err := r.Talk(Context(r.t), tone.Sine(float64(hz), handset.Rate, d)); err != nil {
		r.t.Fatal(err)
	}
}

// Heard returns for how long a tone has come out of the handset's decoder.
func (r Radio) Heard(hz int) time.Duration {
	return tone.Duration(r.Call.Heard(), handset.Rate, float64(hz))
}

// Ended waits for the BYE, and checks its cause.
func (r Radio) Ended(cause string) {
	r.t.Helper()
	select {
	case <-r.Done():
	case <-time.After(patience):
	}
	if r.Cause() != cause {
		r.t.Fatalf("the handset's call ended with %q, want %q", r.Cause(), cause)
	}
}

// Listener is a page, a handset or a loudspeaker whose sound is measured.
type Listener interface {
	Heard(hz int) time.Duration
}

// Hears waits until each listener has heard a tone for some time.
func Hears(t T, hz int, d time.Duration, listeners ...Listener) {
	t.Helper()
	for i, l := range listeners {
		if !eventually(func() bool { return l.Heard(hz) >= d }) {
			t.Fatalf("listener %d heard %v of %d Hz, want %v", i+1, l.Heard(hz), hz, d)
		}
	}
}

// NeverHeard checks that a tone has reached none of the listeners.
func NeverHeard(t T, hz int, listeners ...Listener) {
	t.Helper()
	for i, l := range listeners {
		if d := l.Heard(hz); d > 0 {
			t.Errorf("listener %d heard %v of %d Hz", i+1, d, hz)
		}
	}
}
