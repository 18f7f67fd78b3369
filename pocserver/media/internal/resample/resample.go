// Package resample changes a sample rate by a whole factor, with a polyphase
// low-pass filter.
package resample

import "math"

const (
	// halfWidth is the filter's reach in samples of the lower rate: 3 ms of delay at 8 kHz.
	halfWidth = 24
	// cutoff, as a share of the lower rate, puts the stop band below half of it.
	cutoff = 0.45
)

// Resampler converts one stream.
type Resampler struct {
	up, down int       // the factor; at least one of them is 1
	taps     []float32 // the filter, or nil if the rates are the same
	history  []float32 // the latest input, as far back as the filter reaches
	phase    int       // of the next output, in samples of the higher rate from the start of new input
}

// New returns a resampler between two rates, of which one must divide the other.
func New(from, to int) *Resampler {
	r := &Resampler{up: max(to/from, 1), down: max(from/to, 1)}
	if from == to {
		return r
	}
	factor := float64(r.up * r.down)
	r.taps = make([]float32, 2*halfWidth*r.up*r.down+1)
	for i := range r.taps {
		x := float64(i)/factor - halfWidth
		sinc := 2 * cutoff
		if x != 0 {
			sinc = math.Sin(2*math.Pi*cutoff*x) / (math.Pi * x)
		}
		blackman := 0.42 + 0.5*math.Cos(math.Pi*x/halfWidth) + 0.08*math.Cos(2*math.Pi*x/halfWidth)
		r.taps[i] = float32(sinc * blackman / float64(r.down))
	}
	r.history = make([]float32, 2*halfWidth*r.down)
	return r
}

// Delay returns how many input samples the output lags by.
func (r *Resampler) Delay() int { return len(r.history) / 2 }

// Append appends in, at the new rate, to out.
func (r *Resampler) Append(out, in []int16) []int16 {
	if r.taps == nil {
		return append(out, in...)
	}
	kept := len(r.history)
	for _, sample := range in {
		r.history = append(r.history, float32(sample))
	}
	for ; r.phase < len(in)*r.up; r.phase += r.down {
		var sum float32
		at := kept + r.phase/r.up
		for tap := r.phase % r.up; tap < len(r.taps); tap += r.up {
			sum += r.taps[tap] * r.history[at]
			at--
		}
		out = append(out, int16(max(min(sum, math.MaxInt16), math.MinInt16)))
	}
	r.phase -= len(in) * r.up
	r.history = append(r.history[:0], r.history[len(in):]...)
	return out
}
