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
	latest  [1]Packet
	flushed bool
	step    int // counts calls of Push and Flush

	source    Packet // the packet expected next
	decoder   *Decoder
	decodedAt int
	waiting   []Packet // in order, behind a gap
	pieces    []piece  // of this step
	outputs   []*output
	sound     *resample.Resampler
	soundRate int
}

// piece is decoded sound, and the pause before it.
type piece struct {
	pause time.Duration
	pcm   []int16
	rate  int
}

type output struct {
	next    Packet // all but the payload
	encoder *Encoder
	rate    int
	step    int
	packets []Packet
}

// Push takes the talker's next packet.
func (t *Transcoder) Push(p Packet) {
	t.latest[0], t.flushed = p, false
	t.step++
}

// Flush ends the burst. As then yields what was held back, so the last word is whole.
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
	at := slices.IndexFunc(t.outputs, func(o *output) bool { return o.next.Format == f })
	if at < 0 {
		at, t.outputs = len(t.outputs), append(t.outputs, &output{next: Packet{Format: f, Burst: t.latest[0].Burst}})
	}
	o := t.outputs[at]
	if o.step != t.step {
		o.step, o.packets = t.step, o.packets[:0]
		for _, piece := range t.pieces {
			o.encode(piece)
		}
		if t.flushed {
			o.flush()
		}
	}
	return o.packets
}

// AppendSound appends what the latest Push or Flush yields as sound at 16 kHz.
// A pause of up to a minute becomes silence of the same length.
func (t *Transcoder) AppendSound(pcm []int16) []int16 {
	t.decodeLatest()
	for _, piece := range t.pieces {
		if piece.rate != t.soundRate {
			t.sound, t.soundRate = resample.New(piece.rate, 16000), piece.rate
		}
		if piece.pause > 0 && piece.pause <= maxPause {
			pcm = t.sound.Append(pcm, make([]int16, piece.pause*time.Duration(piece.rate)/time.Second))
		}
		pcm = t.sound.Append(pcm, piece.pcm)
	}
	return pcm
}

func (t *Transcoder) decodeLatest() {
	if t.decodedAt != t.step {
		t.decodedAt, t.pieces = t.step, t.pieces[:0]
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

func (t *Transcoder) reorder() {
	if t.flushed {
		t.drain(0)
		return
	}
	p := t.latest[0]
	ahead := int16(p.Seq - t.source.Seq)
	if t.decoder == nil || p.Format != t.source.Format || p.SSRC != t.source.SSRC || ahead < -maxMisorder {
		t.restart(p)
	} else if ahead < 0 {
		return
	}
	at, duplicate := slices.BinarySearchFunc(t.waiting, p, func(a, b Packet) int { return int(int16(a.Seq - b.Seq)) })
	if !duplicate && t.decoder != nil {
		t.waiting = slices.Insert(t.waiting, at, p)
		t.drain(reorderWindow)
	}
}

func (t *Transcoder) restart(p Packet) {
	if t.drain(0); t.decoder != nil {
		t.decoder.Close()
	}
	// Without its library there is no decoder, and so nothing for other formats.
	t.decoder, _ = NewDecoder(p.Format, codecs[p.Format.Codec].sampleRate)
	t.source = p
}

// drain decodes what is next in order, and what has waited as long as patience.
func (t *Transcoder) drain(patience time.Duration) {
	for len(t.waiting) > 0 {
		p := t.waiting[0]
		// Telephone events take sequence numbers but no time, so they leave no gap.
		if p.Seq != t.source.Seq && p.Timestamp != t.source.Timestamp && len(t.waiting) < maxReordered {
			var held time.Duration
			for _, later := range t.waiting[1:] {
				held += later.Format.Duration(later.Payload)
			}
			if held < patience {
				return
			}
		}
		t.waiting = t.waiting[1:]
		t.decode(p)
	}
}

func (t *Transcoder) decode(p Packet) {
	next := piece{rate: codecs[p.Format.Codec].sampleRate}
	gap := time.Duration(int32(p.Timestamp-t.source.Timestamp)) * time.Second / time.Duration(p.Format.Codec.ClockRate())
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
	t.source = p.Next()
}

func (o *output) encode(p piece) {
	if p.pause > 0 || p.rate != o.rate {
		o.flush()
		o.next.Timestamp += o.next.Format.ticks(p.pause)
	}
	if p.rate != o.rate {
		if o.encoder != nil {
			o.encoder.Close()
		}
		o.encoder, _ = NewEncoder(o.next.Format, p.rate) // Choose offers only what can be made
		o.rate = p.rate
	}
	if o.encoder != nil {
		o.emit(o.encoder.Encode(p.pcm))
	}
}

func (o *output) flush() {
	if o.encoder != nil {
		o.emit(o.encoder.Flush())
	}
}

func (o *output) emit(payloads [][]byte) {
	for _, o.next.Payload = range payloads {
		o.packets, o.next = append(o.packets, o.next), o.next.Next()
	}
}
