// Package splice joins two recordings of the same speech, one of which has holes.
package splice

import "math"

const (
	// minLikeness is the correlation, from 0 to 1, below which two sounds are not taken for the same.
	minLikeness = 0.3
	// farPenalty favours the expected place among equally good ones, as a steady tone has.
	farPenalty = 0.1
)

// Find returns the index in sound at which part starts. It is negative if part starts first.
// It looks up to reach samples to either side of expected, and returns expected if nothing there fits.
// The holes in sound must be zeros.
func Find(sound, part []int16, expected, reach int) int {
	from := min(max(expected-reach, 0), len(sound))
	to := min(max(expected+reach+len(part), from), len(sound))
	window := sound[from:to]
	if len(window) == 0 || len(part) == 0 {
		return expected
	}
	products := correlate(window, part)
	best, bestScore := expected, 0.0
	for at := max(expected-reach, from-len(part)+1); at <= min(expected+reach, to-1); at++ {
		distance := math.Abs(float64(at-expected)) / float64(reach)
		score := real(products[(at-from+len(products))%len(products)]) * (1 - farPenalty*distance)
		if score > bestScore {
			best, bestScore = at, score
		}
	}
	if likeness(sound, part, best) < minLikeness {
		return expected
	}
	return best
}

// likeness returns the normalised correlation of part, placed at an index, with sound outside its holes.
func likeness(sound, part []int16, at int) float64 {
	var product, soundEnergy, partEnergy float64
	for i := max(at, 0); i < min(at+len(part), len(sound)); i++ {
		if sound[i] == 0 {
			continue
		}
		s, p := float64(sound[i]), float64(part[i-at])
		product += s * p
		soundEnergy += s * s
		partEnergy += p * p
	}
	if product <= 0 {
		return 0
	}
	return product / math.Sqrt(soundEnergy*partEnergy)
}

// Lay writes over onto sound, from an index on. It fades in and out over so many samples, so that the joins do not click.
// sound must be long enough.
func Lay(sound, over []int16, at, fade int) {
	for i, sample := range over {
		weight := min(1, float64(i+1)/float64(fade+1), float64(len(over)-i)/float64(fade+1))
		sound[at+i] = int16(weight*float64(sample) + (1-weight)*float64(sound[at+i]))
	}
}
