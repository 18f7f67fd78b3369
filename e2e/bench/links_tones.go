//go:build linux

package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

const (
	// toneCount is how many numbered tones links.js has. Bursts go round them, so that no two in a row are alike.
	toneCount = 30
	toneMs    = 100
	pieceMs   = 10 // the ear judges this much sound at a time
	// firstWord is how many tones stand for the first word of a burst.
	firstWord = 2
	// playingOut is how long the last tones are waited for, once the floor is free.
	playingOut = time.Second
)

// toneBurst is a press in which numbered tones were said. Its times are in milliseconds.
type toneBurst struct {
	First  int     `json:"first"`
	Count  int     `json:"count"`
	ToneMs float64 `json:"toneMs"`
	Timed  bool    `json:"timed"`

	At       float64 `json:"at"`       // of the press, since 1970
	PermitMs float64 `json:"permitMs"` // from the press to the permit tone
	AnswerMs float64 `json:"answerMs"` // from the press to the answer on the direct call, if the press was timed
}

// piece is 10 ms of sound in which an ear found a tone.
type piece struct {
	At   float64
	Tone int
}

// say makes a burst, and fills in its times.
func (s station) say(burst toneBurst) toneBurst {
	s.read(&burst, `links.sayTones($1)`, burst)
	return burst
}

// toneRun is some bursts, with the tones in the talker's microphone and those that the listener decoded.
type toneRun struct {
	bursts []toneBurst
	mouth  []piece
	heard  map[string][]piece // by way
}

// sayTones makes some bursts of so many tones each.
func (c conversation) sayTones(bursts, tones int, timed bool) (run toneRun) {
	const start, stop = `links.listening = true; links.heard = {mouth: [], through: [], direct: []}`, `links.listening = false; links.heard`
	awaitFreeFloor(c.listener, c.talker)
	time.Sleep(playingOut) // or the end of the last speech could pass for a tone
	c.talker.Eval(start)
	c.listener.Eval(start)
	for i := range bursts {
		run.bursts = append(run.bursts, c.talker.say(toneBurst{First: i * tones % toneCount, Count: tones, ToneMs: toneMs, Timed: timed}))
		awaitFreeFloor(c.listener, c.talker)
		time.Sleep(100*time.Millisecond + rand.N(200*time.Millisecond))
	}
	time.Sleep(playingOut)
	c.talker.read(&run.mouth, stop+`.mouth`)
	c.listener.read(&run.heard, stop)
	return run
}

// fate is what became of one tone of a burst.
type fate struct {
	share   float64 // of it that came out of the decoder, from 0 to 1
	delayMs float64 // from its start in the microphone to its start in the decoder, or NaN
}

// fates returns, for each burst, what became of each of its tones by one way.
func (r toneRun) fates(way string) (all [][]fate) {
	for i, burst := range r.bursts {
		var tones []fate
		for n := range burst.Count {
			tone := (burst.First + n) % toneCount
			until := nextUse(r.bursts[i+1:], tone)
			from := burst.At + float64(n)*burst.ToneMs
			spoken, heard := piecesOf(r.mouth, tone, from, until), piecesOf(r.heard[way], tone, from, until)
			f := fate{share: shareOfTone(float64(len(heard)*pieceMs), burst.ToneMs), delayMs: math.NaN()}
			if len(spoken) > 0 && f.share >= 0.5 {
				f.delayMs = heard[0].At - spoken[0].At
			}
			tones = append(tones, f)
		}
		all = append(all, tones)
	}
	return all
}

// shareOfTone allows for the piece at each end of a tone, which the ear may give to neither neighbour.
func shareOfTone(foundMs, lengthMs float64) float64 { return min(foundMs/(lengthMs-2*pieceMs), 1) }

// nextUse returns when one of some bursts first says a tone.
func nextUse(bursts []toneBurst, tone int) float64 {
	for _, burst := range bursts {
		if n := (tone - burst.First + toneCount) % toneCount; n < burst.Count {
			return burst.At + float64(n)*burst.ToneMs
		}
	}
	return math.Inf(1)
}

func piecesOf(all []piece, tone int, from, until float64) (found []piece) {
	for _, p := range all {
		if p.Tone == tone && p.At >= from && p.At < until {
			found = append(found, p)
		}
	}
	return found
}

func meanShare(tones []fate) float64 {
	var sum float64
	for _, f := range tones {
		sum += f.share
	}
	return sum / float64(len(tones))
}

// heardPercent returns how much of all the tones came out.
func heardPercent(bursts [][]fate) float64 { return 100 * meanShare(slices.Concat(bursts...)) }

// firstWordLostPercent returns how many of the bursts had less than half of their first word come out.
func firstWordLostPercent(bursts [][]fate) float64 {
	lost := 0
	for _, tones := range bursts {
		if meanShare(tones[:firstWord]) < 0.5 {
			lost++
		}
	}
	return percent(lost, len(bursts))
}

// addDelay adds the median delay of the tones that came out. If none did, the delay counts as the benchmark's patience.
func (r *report) addDelay(figure string, bursts [][]fate) {
	var delays []float64
	for _, f := range slices.Concat(bursts...) {
		if !math.IsNaN(f.delayMs) {
			delays = append(delays, f.delayMs)
		}
	}
	if delays == nil {
		delays = []float64{milliseconds(patience)}
	}
	r.add(figure, median(delays))
}
