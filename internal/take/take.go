// Package take has what the gateway, the service and the store share about takes.
//
// A take is what a page recorded of one press. If the press had the floor, the take is a copy of
// a burst, and completes that burst's recording. If nobody heard the press, the take is delayed speech.
package take

import (
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

const (
	// MaxBytes limits a take's file.
	MaxBytes = 1 << 20
	// MaxLength limits its sound. What goes beyond is cut off.
	MaxLength = 5 * time.Minute
	// MemoryTime is how long the server holds the speech of a call that is not recorded.
	MemoryTime = 5 * time.Minute
)

// Take is what a page says of a take.
type Take struct {
	Session string
	Who     string    // the talker's user name or alias in that call
	Started time.Time // by the server's clock, as well as the page knows it
	Length  time.Duration
	Delayed bool // the press was never granted
}

// Stay is what the history knows of the talker's time in a take's call.
type Stay struct {
	Group    string
	Kind     pocserver.Kind
	Recorded bool
	// Upstream and Announcement are as in pocserver.Session.
	Upstream, Announcement bool
	CallEnded              time.Time // zero while the call runs

	Talker     pocserver.Identity
	Dispatcher bool      // the talker was the active dispatcher when the take started
	Departed   time.Time // zero while the talker is in the call
	Cause      pocserver.Cause
	// LatestCause ended the user's latest stay in the call, under any name.
	LatestCause pocserver.Cause
}

// Need says what the store would do with a take.
type Need int

// The needs.
const (
	// NeedNothing means that the store has this speech already, or keeps no sound of its burst.
	NeedNothing Need = iota
	// NeedTime means that the take's burst is still running, or is not stored yet.
	NeedTime
	// NeedCopy means that the take has sound which its burst lacks.
	NeedCopy
	// NeedDelayed means that nobody has heard any of the take.
	NeedDelayed
)

// Plan is a Need, with what the store has found out about the take.
type Plan struct {
	Need Need
	// Entry is the ID of the take's entry in the activity log, if it has one.
	Entry int64
	// Delayed says that this entry is delayed speech.
	Delayed bool
	// FloorLost is when the talker lost a floor on which no sound arrived. It is zero if there was none.
	FloorLost time.Time
}

// Playback chooses among the sound that is kept of a burst. The zero value is its whole recording.
type Playback struct {
	// LiveOnly leaves out what the talker's page has supplied.
	LiveOnly bool
	// FromMemory allows the sound of a call that is not recorded.
	FromMemory bool
}

// Gap is a time in which a listener's page was out of touch.
type Gap struct {
	From, To time.Time
	// DelayedOnly says that the page could hear, and has missed only the news of delayed speech.
	DelayedOnly bool
}
