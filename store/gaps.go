package store

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// minLoss is the shortest loss of packets that the log mentions. It could hide a short word.
	minLoss = 100 * time.Millisecond
	// maxQuiet is the longest pause, with no packet missing, that the log does not mention.
	// In silence, AMR leaves nearly that long between its packets.
	maxQuiet = 200 * time.Millisecond
	// maxGap is the longest gap that media.Transcoder fills with silence.
	maxGap = time.Minute
	// maxMisorder is how far a sequence number may go back and count as a late packet. Further back, the sender has restarted.
	maxMisorder = 100
)

func sameSource(a, b media.Packet) bool { return a.SSRC == b.SSRC && a.Format == b.Format }

// packetsOf returns a recording's packets in the order in which they were sent, without duplicates.
// So a packet that came too late for the listeners is still in the recording.
func packetsOf(audio []byte) ([]media.Packet, error) {
	type numbered struct {
		media.Packet
		run   int // rises whenever the source changes or restarts
		index int // a sequence number that does not wrap
	}
	var all []numbered
	var last numbered
	for len(audio) > 0 {
		p, rest, whole := nextPacket(audio)
		if !whole {
			return nil, errDamagedTape
		}
		audio = rest
		ahead := int(int16(p.Seq - last.Seq))
		if sameSource(p, last.Packet) && ahead >= -maxMisorder {
			last = numbered{p, last.run, last.index + ahead}
		} else {
			last = numbered{p, last.run + 1, 0}
		}
		all = append(all, last)
	}
	order := func(a, b numbered) int {
		if a.run != b.run {
			return cmp.Compare(a.run, b.run)
		}
		return cmp.Compare(a.index, b.index)
	}
	slices.SortStableFunc(all, order)
	all = slices.CompactFunc(all, func(a, b numbered) bool { return order(a, b) == 0 })
	packets := make([]media.Packet, len(all))
	for i, n := range all {
		packets[i] = n.Packet
	}
	return packets, nil
}

// gapBetween returns the time that the timestamps leave between two packets.
func gapBetween(before, after media.Packet) time.Duration {
	if !sameSource(before, after) {
		return 0
	}
	ticks := int32(after.Timestamp - before.Next().Timestamp)
	gap := time.Duration(ticks) * time.Second / time.Duration(after.Format.Codec.ClockRate())
	if gap < 0 || gap > maxGap {
		return 0
	}
	return gap
}

// gapMarker returns an empty packet that puts a gap before the first packet of a new source,
// whose timestamps say nothing of the time since the last source.
func gapMarker(first media.Packet, gap time.Duration) media.Packet {
	ticks := uint32(min(gap, maxGap) * time.Duration(first.Format.Codec.ClockRate()) / time.Second)
	return media.Packet{Format: first.Format, SSRC: first.SSRC, Seq: first.Seq - 1, Timestamp: first.Timestamp - ticks}
}

// describeGaps returns a sentence for the log about a recording's gaps, or "" if it has none.
func describeGaps(audio []byte) string {
	packets, _ := packetsOf(audio) // damage is reported when it is played
	var count int
	var position, first, total time.Duration
	for i := 1; i < len(packets); i++ {
		before, p := packets[i-1], packets[i]
		position += before.Format.Duration(before.Payload)
		gap := gapBetween(before, p)
		lost := p.Seq != before.Seq+1
		if gap > maxQuiet || (lost && gap >= minLoss) {
			if count == 0 {
				first = position
			}
			count++
			total += gap
		}
		position += gap
	}
	switch count {
	case 0:
		return ""
	case 1:
		return fmt.Sprintf("The recording has a gap of %.1f s at %.1f s, where no sound arrived.", total.Seconds(), first.Seconds())
	}
	return fmt.Sprintf("The recording has %d gaps, %.1f s in all, where no sound arrived. The first is at %.1f s.",
		count, total.Seconds(), first.Seconds())
}
