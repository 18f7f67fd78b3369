package sip

import (
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// voiceLevel, about -36 dBFS, is above line noise and below quiet speech.
	voiceLevel = 0.015
	// voicePause is the silence that ends a burst. It is longer than the gaps between words.
	voicePause = 700 * time.Millisecond
	// voiceLeadIn is how many packets from before the level was reached go out too, as a word starts softly.
	voiceLeadIn = 2
)

// voiceDetector finds where speech starts and ends in a phone's sound. The phone's lock guards it.
type voiceDetector struct {
	decoder *media.Decoder
	format  media.Format   // of the decoder
	recent  []media.Packet // the last voiceLeadIn packets
	pause   *time.Timer    // runs while there is speech
	stopped bool
}

// detect reports whether speech starts with this packet, and if so returns the
// packets just before it. When that speech ends, onPause runs on its own goroutine.
func (d *voiceDetector) detect(packet media.Packet, onPause func()) (leadIn []media.Packet, started bool) {
	if d.format != packet.Format && !d.stopped {
		d.closeDecoder()
		d.format = packet.Format
		d.decoder, _ = media.NewDecoder(packet.Format, phoneRate) // without a decoder, no speech is ever found
	}
	if d.decoder == nil {
		return nil, false
	}
	leadIn = d.recent
	d.recent = append(slices.Clone(leadIn), packet)
	if len(d.recent) > voiceLeadIn {
		d.recent = d.recent[1:]
	}
	pcm, _ := d.decoder.Decode(packet.Payload) // what cannot be decoded counts as silence
	if tone.RMS(pcm) < voiceLevel {
		return nil, false
	}
	if d.pause != nil && d.pause.Stop() { // the speech goes on
		d.pause.Reset(voicePause)
		return nil, false
	}
	d.pause = time.AfterFunc(voicePause, onPause)
	return leadIn, true
}

func (d *voiceDetector) stop() {
	d.stopped = true
	if d.pause != nil {
		d.pause.Stop()
	}
	d.closeDecoder()
}

func (d *voiceDetector) closeDecoder() {
	if d.decoder != nil {
		d.decoder.Close()
		d.decoder = nil
	}
}
