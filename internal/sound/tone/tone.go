// Package tone makes pure tones, and finds them again in decoded sound.
package tone

import (
	"math"
	"time"
)

// Sine returns a tone at a quarter of full scale.
func Sine(hz float64, rate int, d time.Duration) []int16 {
	pcm := make([]int16, int(d*time.Duration(rate)/time.Second))
	for i := range pcm {
		pcm[i] = int16(8192 * math.Sin(2*math.Pi*hz*float64(i)/float64(rate)))
	}
	return pcm
}

// Level returns the amplitude of one frequency, as a share of full scale.
func Level(pcm []int16, rate int, hz float64) float64 {
	var re, im float64
	for i, sample := range pcm {
		sin, cos := math.Sincos(2 * math.Pi * hz * float64(i) / float64(rate))
		re, im = re+float64(sample)*cos, im+float64(sample)*sin
	}
	return 2 * math.Hypot(re, im) / float64(max(len(pcm), 1)) / 32768
}

// RMS returns the loudness of all of the sound, as a share of full scale.
func RMS(pcm []int16) float64 {
	var sum float64
	for _, sample := range pcm {
		sum += float64(sample) * float64(sample)
	}
	return math.Sqrt(sum/float64(max(len(pcm), 1))) / 32768
}

// Duration returns for how long a tone is plainly audible and most of the
// sound, in steps of 10 ms. Tones must be 100 Hz apart to be told apart.
func Duration(pcm []int16, rate int, hz float64) (d time.Duration) {
	for step := rate / 100; len(pcm) >= step; pcm = pcm[step:] {
		if level := Level(pcm[:step], rate, hz); level > 0.02 && level > RMS(pcm[:step]) {
			d += 10 * time.Millisecond
		}
	}
	return d
}
