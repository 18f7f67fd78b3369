package take

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// maxPacket is well above the largest Opus packet that a browser makes of speech.
	maxPacket = 8 << 10
	// maxPackets is enough for MaxLength, at 10 ms each.
	maxPackets = int(MaxLength / (10 * time.Millisecond))
	// maxDamaged is the share of a take's packets that may fail to decode. Playback conceals them.
	maxDamaged = 0.1
)

// Format is that of every take.
var Format = media.Format{Codec: media.Opus}

// Sound is a take's Opus packets, with no pause between them.
type Sound [][]byte

// Length returns how long the sound lasts.
func (s Sound) Length() (length time.Duration) {
	for _, packet := range s {
		length += Format.Duration(packet)
	}
	return length
}

// Until returns the packets that are over by a time from the start.
func (s Sound) Until(limit time.Duration) Sound {
	for i, packet := range s {
		limit -= Format.Duration(packet)
		if limit < 0 {
			return s[:i]
		}
	}
	return s
}

// Read returns the sound in a file from a browser's MediaRecorder. An error says what is wrong with the file.
func Read(file []byte) (Sound, error) {
	contents, err := parse(file)
	if contents.docType != "webm" {
		return nil, errors.New("it is not a WebM file")
	}
	if err != nil {
		return nil, err
	}
	if len(contents.codecs) != 1 {
		return nil, fmt.Errorf("it has %d tracks, not one", len(contents.codecs))
	}
	if contents.codecs[0] != "A_OPUS" {
		return nil, fmt.Errorf("its codec is %.20q, not Opus", contents.codecs[0])
	}
	if slices.ContainsFunc(contents.frames, func(packet []byte) bool { return len(packet) > maxPacket }) {
		return nil, fmt.Errorf("it has a packet of more than %d bytes", maxPacket)
	}
	sound := Sound(contents.frames).Until(MaxLength)
	if len(sound) == 0 {
		return nil, errors.New("it has no sound")
	}
	if len(sound) > maxPackets {
		return nil, fmt.Errorf("it has more than %d packets", maxPackets)
	}
	if err := sound.checkDecodes(); err != nil {
		return nil, err
	}
	return sound, nil
}

func (s Sound) checkDecodes() error {
	decoder, err := media.NewDecoder(Format, 16000)
	if err != nil {
		return err
	}
	defer decoder.Close()
	damaged := 0
	for _, packet := range s {
		if _, err := decoder.Decode(packet); err != nil {
			damaged++
		}
	}
	if float64(damaged) > maxDamaged*float64(len(s)) {
		return fmt.Errorf("%d of its %d packets cannot be decoded as Opus", damaged, len(s))
	}
	return nil
}
