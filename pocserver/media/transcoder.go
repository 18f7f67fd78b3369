package media

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/media/internal/resample"
)

const (
	// reorderWindow is how much later speech is held while a packet is missing.
	// Packets that come in order are never held.
	reorderWindow = 60 * time.Millisecond
	maxReordered  = 8
	// maxConcealed is the longest gap that is filled. A longer one is a pause,
	// which shows in the timestamps.
	maxConcealed = 200 * time.Millisecond
	// maxPause is the longest that AppendSound makes silence of. Timestamps that jump further have restarted.
	maxPause = time.Minute
	// maxMisorder is how far back a sequence number is late rather than a restart.
	maxMisorder = 100
)

// Transcoder converts one talk burst. It decodes each packet once, encodes it
// once for each format, and does neither until a format is asked for. The zero
// value is ready to use.
type Transcoder struct {
	latest  [1]Packet // an array, so that As can return it as a slice without allocating
	flushed bool
	step    int // counts calls of Push and Flush

	expected    Packet // the header of the packet that comes next in order
	decoder     *Decoder
	decodedStep int
	waiting     []Packet // in order, behind a gap
	pieces      []piece  // decoded in this step
	outputs     []*output

	// For AppendSound.
	sound     *resample.Resampler
	soundRate int
}

// piece is decoded sound, and the pause before it.
type piece struct {
	pause time.Duration
	pcm   []int16
	rate  int
}

// Push takes the talker's next packet.
func (t *Transcoder) Push(p Packet) {
	t.latest[0] = p
	t.flushed = false
	t.step++
}

// Flush ends the burst. The method As then yields what was held back, so the last word is whole.
func (t *Transcoder) Flush() {
	t.flushed = true
	t.step++
}

// As returns what the latest Push or Flush yields in a format. It may be
// nothing, and is valid until the next of those calls.
func (t *Transcoder) As(f Format) []Packet {
	if f == t.latest[0].Format || t.latest[0].Format.Codec == 0 {
		if t.flushed || t.step == 0 {
			return nil
		}
		return t.latest[:]
	}
	t.decodeLatest()
	o := t.outputFor(f)
	if o.step != t.step {
		o.step = t.step
		o.packets = o.packets[:0]
		for _, piece := range t.pieces {
			o.encode(piece)
		}
		if t.flushed {
			o.flush()
		}
	}
	return o.packets
}

func (t *Transcoder) outputFor(f Format) *output {
	for _, o := range t.outputs {
		if o.next.Format == f {
			return o
		}
	}
	o := &output{next: Packet{Format: f, Burst: t.latest[0].Burst}}
	t.outputs = append(t.outputs, o)
	return o
}

// AppendSound appends what the latest Push or Flush yields as sound at 16 kHz.
// A pause of up to a minute becomes silence of the same length.
func (t *Transcoder) AppendSound(pcm []int16) []int16 {
	t.decodeLatest()
	for _, piece := range t.pieces {
		if piece.rate != t.soundRate {
			t.sound = resample.New(piece.rate, 16000)
			t.soundRate = piece.rate
		}
		if piece.pause > 0 && piece.pause <= maxPause {
			pcm = t.sound.Append(pcm, make([]int16, piece.pause*time.Duration(piece.rate)/time.Second))
		}
		pcm = t.sound.Append(pcm, piece.pcm)
	}
	return pcm
}

// decodeLatest fills pieces, once for each step.
func (t *Transcoder) decodeLatest() {
	if t.decodedStep != t.step {
		t.decodedStep = t.step
		t.pieces = t.pieces[:0]
		t.reorder()
	}
}

// Close frees the codecs.
func (t *Transcoder) Close() {
	if t.decoder != nil {
		t.decoder.Close()
	}
	for _, o := range t.outputs {
		if o.encoder != nil {
			o.encoder.Close()
		}
	}
}

// reorder puts the latest packet in its place among those that wait, and decodes what is ready.
func (t *Transcoder) reorder() {
	if t.flushed {
		t.drain(0)
		return
	}
	p := t.latest[0]
	ahead := int16(p.Seq - t.expected.Seq)
	sameSource := p.Format == t.expected.Format && p.SSRC == t.expected.SSRC
	if t.decoder == nil || !sameSource || ahead < -maxMisorder {
		t.restart(p)
	} else if ahead < 0 {
		return // too late
	}
	at, duplicate := slices.BinarySearchFunc(t.waiting, p, func(a, b Packet) int { return int(int16(a.Seq - b.Seq)) })
	if !duplicate && t.decoder != nil {
		t.waiting = slices.Insert(t.waiting, at, p)
		t.drain(reorderWindow)
	}
}

// restart finishes the old source, and takes p as the first packet of a new one.
func (t *Transcoder) restart(p Packet) {
	t.drain(0)
	if t.decoder != nil {
		t.decoder.Close()
	}
	// Without its library there is no decoder, and so nothing for other formats.
	t.decoder, _ = NewDecoder(p.Format, codecs[p.Format.Codec].sampleRate)
	t.expected = p
}

// drain decodes the waiting packets. It stops at a gap that is worth waiting for.
func (t *Transcoder) drain(window time.Duration) {
	for len(t.waiting) > 0 && !t.waitsForGap(window) {
		p := t.waiting[0]
		t.waiting = t.waiting[1:]
		t.decode(p)
	}
}

// waitsForGap says that a packet is missing before the first that waits, and that less than window of speech has come since.
func (t *Transcoder) waitsForGap(window time.Duration) bool {
	first := t.waiting[0]
	// Telephone events take sequence numbers but no time, so they leave no gap.
	if first.Seq == t.expected.Seq || first.Timestamp == t.expected.Timestamp {
		return false
	}
	if len(t.waiting) >= maxReordered {
		return false
	}
	var held time.Duration
	for _, later := range t.waiting[1:] {
		held += later.Format.Duration(later.Payload)
	}
	return held < window
}

// decode adds a packet's sound to pieces, after whatever stands in for the gap before it.
func (t *Transcoder) decode(p Packet) {
	next := piece{rate: codecs[p.Format.Codec].sampleRate}
	gap := time.Duration(int32(p.Timestamp-t.expected.Timestamp)) * time.Second / time.Duration(p.Format.Codec.ClockRate())
	if gap > maxConcealed {
		next.pause = gap
	} else if gap > 0 {
		next.pcm = t.decoder.conceal(gap)
	}
	pcm, err := t.decoder.Decode(p.Payload)
	if err != nil {
		pcm = t.decoder.conceal(p.Format.Duration(p.Payload))
	}
	next.pcm = append(next.pcm, pcm...)
	t.pieces = append(t.pieces, next)
	t.expected = p.Next()
}
