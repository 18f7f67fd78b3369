// Package ogg writes speech as a small Ogg Opus file (RFC 7845), for a listener on a narrow link.
package ogg

import (
	"bytes"
	"slices"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4/pkg/media/oggwriter"

	"github.com/talkburst/talkburst/pocserver/media"
)

// preSkipMs is how much of the start oggwriter's header tells a player to discard.
const preSkipMs = 80

// Usable reports whether this machine has the library that Encode needs.
func Usable() bool { return media.Opus.Usable() }

// Encode returns mono sound as a file of about 14 kbit/s. The same sound always gives the same bytes.
func Encode(pcm []int16, rate int) ([]byte, error) {
	encoder, err := media.NewEncoder(media.Format{Codec: media.Opus, Lean: true}, rate)
	if err != nil {
		return nil, err
	}
	defer encoder.Close()
	silence := make([]int16, rate*preSkipMs/1000) // so that the player discards none of the first word
	payloads := slices.Concat(encoder.Encode(silence), encoder.Encode(pcm), encoder.Flush())

	var file bytes.Buffer
	writer, err := oggwriter.NewWriter(&file, oggwriter.WithSampleRate(uint32(rate)), oggwriter.WithChannelCount(1))
	if err != nil {
		return nil, err
	}
	track, err := writer.NewTrack(0, oggwriter.WithSerial(1)) // a random serial would spoil a download in ranges
	if err != nil {
		return nil, err
	}
	for _, payload := range payloads {
		if err := track.WriteRTP(&rtp.Packet{Payload: payload}); err != nil {
			return nil, err
		}
	}
	if err := writer.Close(); err != nil {
		return nil, err
	}
	return file.Bytes(), nil
}
