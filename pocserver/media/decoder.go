package media

import (
	"errors"
	"fmt"
	"time"

	"github.com/pion/opus"
	"github.com/zaf/g711"

	"github.com/talkburst/talkburst/pocserver/media/internal/amr"
	"github.com/talkburst/talkburst/pocserver/media/internal/native"
	"github.com/talkburst/talkburst/pocserver/media/internal/resample"
)

var errMalformed = errors.New("malformed payload")

// Decoder turns the payloads of one stream into sound.
type Decoder struct {
	format    Format
	opus      *opus.Decoder
	amr       *native.Codec
	resampler *resample.Resampler
	last      []int16 // the latest frame, which stands in for lost ones
}

// NewDecoder returns a decoder whose sound has a rate of 8, 16 or 48 kHz.
func NewDecoder(f Format, rate int) (*Decoder, error) {
	if err := checkRate(f, rate); err != nil {
		return nil, err
	}
	d := &Decoder{format: f, resampler: resample.New(codecs[f.Codec].sampleRate, rate)}
	if f.isAMR() {
		library := codecs[f.Codec].decoder
		d.amr = library.New()
		if d.amr == nil {
			return nil, fmt.Errorf("decoding %v needs %s", f.Codec, library.Package)
		}
	}
	return d, nil
}

func checkRate(f Format, rate int) error {
	knownRate := rate == 8000 || rate == 16000 || rate == 48000
	if f.Codec == 0 || !knownRate {
		return fmt.Errorf("cannot convert between %v and sound at %d Hz", f.Codec, rate)
	}
	return nil
}

// Decode returns the sound in a payload.
func (d *Decoder) Decode(payload []byte) (pcm []int16, err error) {
	switch d.format.Codec {
	case Opus:
		pcm, err = d.decodeOpus(payload)
	case PCMU, PCMA:
		expand := g711.DecodeUlawFrame
		if d.format.Codec == PCMA {
			expand = g711.DecodeAlawFrame
		}
		pcm = make([]int16, len(payload))
		for i, b := range payload {
			pcm[i] = expand(b)
		}
	default:
		var frames [][]byte
		frames, err = d.format.framing().Unpack(payload)
		for _, frame := range frames {
			pcm = d.amr.Decode(pcm, frame)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("decoding %v: %w", d.format.Codec, err)
	}
	d.last = pcm[max(len(pcm)-d.format.samples(frameTime), 0):]
	return d.resampler.Append(nil, pcm), nil
}

// decodeOpus uses Go code, never libopus: this is input from the network.
func (d *Decoder) decodeOpus(payload []byte) (pcm []int16, err error) {
	defer func() {
		if recover() != nil {
			d.opus = nil // its state cannot be trusted after a panic
			pcm, err = nil, errMalformed
		}
	}()
	if d.opus == nil {
		decoder, err := opus.NewDecoderWithOutput(codecs[Opus].sampleRate, 1)
		if err != nil {
			return nil, err
		}
		d.opus = &decoder
	}
	pcm = make([]int16, d.format.samples(opusDuration(payload)))
	if len(pcm) == 0 {
		return nil, errMalformed
	}
	n, err := d.opus.DecodeToInt16(payload, pcm)
	return pcm[:n], err
}

// conceal returns sound to stand in for a loss. AMR has its own way; the others
// repeat the last frame, fading out.
func (d *Decoder) conceal(lost time.Duration) []int16 {
	var pcm []int16
	samples := d.format.samples(lost)
	for d.amr != nil && len(pcm) < samples {
		pcm = d.amr.Decode(pcm, amr.NoData)
	}
	fade := d.format.samples(3 * frameTime)
	for i := len(pcm); i < samples; i++ {
		sample := 0
		if i < fade && len(d.last) > 0 {
			sample = int(d.last[i%len(d.last)]) * (fade - i) / fade
		}
		pcm = append(pcm, int16(sample))
	}
	return d.resampler.Append(nil, pcm)
}

// Close frees the decoder.
func (d *Decoder) Close() { d.amr.Close() }
