//go:build linux

package main

import (
	"os"
	"path/filepath"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

const (
	// leadIn is the start of a burst of speech, in which concealment is not counted. Until
	// the first word has come, a browser counts the silence before it as concealed.
	leadIn = time.Second
	// longestSpeech keeps a burst within the talk limit.
	longestSpeech = 20 * time.Second
)

// synthesiseSpeech returns a WAV file. A tone would not do, as Opus spends fewer bits on it than on speech.
func synthesiseSpeech(t *scope) []byte {
	const words = "engine four is leaving the depot by the river bridge and will wait behind the school " +
		"until the police have closed the junction so please send the water tender round by the quarry"
	path := filepath.Join(t.TempDir(), "speech.wav")
	rig.Run(t, words, "espeak-ng", "-w", path)
	file, err := os.ReadFile(path)
	t.must(err)
	return file
}

// played is what a browser's statistics say of the sound that came by one way.
type played struct{ Samples, Concealed, Bytes, NACKs float64 }

func (p played) plus(other played) played {
	return played{p.Samples + other.Samples, p.Concealed + other.Concealed, p.Bytes + other.Bytes, p.NACKs + other.NACKs}
}

func (p played) concealedPercent() float64 { return percent(p.Concealed, p.Samples) }

// conversation is one direction of a call across a link.
type conversation struct {
	name             string // "up" from the far page, or "down" to it
	talker, listener station
}

func bothDirections(member, dispatcher station) []conversation {
	return []conversation{{"up", member, dispatcher}, {"down", dispatcher, member}}
}

// speak makes one burst of speech, and returns what the listener played of it by each way.
func (c conversation) speak(wav []byte, length time.Duration, ways ...string) (results []played) {
	awaitFreeFloor(c.listener, c.talker)
	c.talker.Eval(`links.startSpeech($1)`, wav)
	time.Sleep(leadIn)
	c.listener.read(&results, `Promise.all($1.map((way) => links.watch(way, $2)))`, ways, length.Milliseconds())
	c.talker.Eval(`links.stopSpeech()`)
	return results
}

// kilobitsPerSecond returns the rate of some bytes in a time.
func kilobitsPerSecond(bytes float64, d time.Duration) float64 { return 8 * bytes / milliseconds(d) }
