package store

import (
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
)

// origin finds the latest time at which a burst's first sound can have been spoken.
// Packets can be seconds late, so it goes by the one that came most promptly for its timestamp.
type origin struct {
	first     media.Packet  // the first to arrive
	firstSaid time.Time     // the latest time at which that can have been spoken
	lead      time.Duration // how much sound came later that was spoken before it
}

func (o *origin) note(arrival time.Time, p media.Packet) {
	if o.firstSaid.IsZero() {
		o.first, o.firstSaid = p, arrival
	}
	if !sameSource(o.first, p) {
		return
	}
	ticks := int32(p.Timestamp - o.first.Timestamp)
	offset := time.Duration(ticks) * time.Second / time.Duration(p.Format.Codec.ClockRate())
	if offset.Abs() > maxGap {
		return // the timestamps may have restarted
	}
	o.lead = max(o.lead, -offset)
	if said := arrival.Add(-offset); said.Before(o.firstSaid) {
		o.firstSaid = said
	}
}

// time is zero if no packet has come.
func (o *origin) time() time.Time { return o.firstSaid.Add(-o.lead) }
