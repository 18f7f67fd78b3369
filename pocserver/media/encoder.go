package media

import (
	"fmt"
	"math/bits"

	"github.com/zaf/g711"

	"github.com/talkburst/talkburst/pocserver/media/internal/native"
	"github.com/talkburst/talkburst/pocserver/media/internal/resample"
)

// Encoder turns sound into the payloads of one stream.
type Encoder struct {
	format    Format
	codec     *native.Codec // nil for G.711
	resampler *resample.Resampler
	pcm       []int16  // sound that does not fill a frame yet
	frames    [][]byte // frames that do not fill an AMR packet yet
	used      bool     // since the last Flush
}

// NewEncoder returns an encoder for sound at a rate of 8, 16 or 48 kHz.
func NewEncoder(f Format, rate int) (*Encoder, error) {
	if err := checkRate(f, rate); err != nil {
		return nil, err
	}
	e := &Encoder{format: f, resampler: resample.New(rate, codecs[f.Codec].sampleRate)}
	if library := codecs[f.Codec].encoder; library != nil {
		e.codec = library.New()
		if e.codec == nil {
			return nil, fmt.Errorf("encoding %v needs %s", f.Codec, library.Package)
		}
		if f.isLean() {
			e.codec.Tune(leanBitRate, leanComplexity)
		}
	}
	return e, nil
}

// Encode returns the payloads that are now whole, and keeps the rest of the sound.
func (e *Encoder) Encode(pcm []int16) (payloads [][]byte) {
	if len(pcm) > 0 {
		e.used = true
	}
	e.pcm = e.resampler.Append(e.pcm, pcm)
	size := e.format.samples(e.format.frameTime())
	for len(e.pcm) >= size {
		frame := e.encodeFrame(e.pcm[:size])
		e.pcm = e.pcm[size:]
		if !e.format.isAMR() {
			payloads = append(payloads, frame)
			continue
		}
		e.frames = append(e.frames, frame)
		if len(e.frames) >= int(e.format.Frames) {
			payloads = append(payloads, e.packFrames())
		}
	}
	return payloads
}

// Flush returns the sound that is still inside, filled out with silence.
func (e *Encoder) Flush() [][]byte {
	if !e.used {
		return nil
	}
	size := e.format.samples(e.format.frameTime())
	e.pcm = e.resampler.Append(e.pcm, make([]int16, e.resampler.Delay()))
	if e.codec != nil {
		e.pcm = append(e.pcm, make([]int16, e.format.samples(frameTime/2))...) // these codecs look ahead
	}
	if partial := len(e.pcm) % size; partial > 0 {
		e.pcm = append(e.pcm, make([]int16, size-partial)...)
	}
	payloads := e.Encode(nil)
	if len(e.frames) > 0 {
		payloads = append(payloads, e.packFrames())
	}
	e.used = false
	return payloads
}

// packFrames turns the waiting AMR frames into a payload.
func (e *Encoder) packFrames() []byte {
	payload := e.format.framing().Pack(e.frames)
	e.frames = nil
	return payload
}

func (e *Encoder) encodeFrame(pcm []int16) []byte {
	if e.codec != nil {
		return e.codec.Encode(pcm, e.format.bestMode())
	}
	compress := g711.EncodeUlawFrame
	if e.format.Codec == PCMA {
		compress = g711.EncodeAlawFrame
	}
	frame := make([]byte, len(pcm))
	for i, sample := range pcm {
		frame[i] = compress(sample)
	}
	return frame
}

// bestMode is the AMR mode with the highest bit rate that is allowed.
func (f Format) bestMode() int {
	modes := uint16(1<<8 - 1) // AMR has 8 modes, and AMR-WB 9
	if f.Codec == AMRWB {
		modes = 1<<9 - 1
	}
	if f.ModeSet&modes != 0 {
		modes &= f.ModeSet
	}
	return bits.Len16(modes) - 1
}

// Close frees the encoder.
func (e *Encoder) Close() { e.codec.Close() }
