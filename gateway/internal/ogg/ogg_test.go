package ogg_test

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/pion/webrtc/v4/pkg/media/oggreader"

	"github.com/talkburst/talkburst/gateway/internal/ogg"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/internal/take/taketest"
	"github.com/talkburst/talkburst/pocserver/media"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// play decodes a file as a player does, which discards what the header tells it to.
func play(t *testing.T, file []byte) (pcm []int16) {
	reader, header, err := oggreader.NewWith(bytes.NewReader(file))
	must(t, err)
	decoder, err := media.NewDecoder(take.Format, taketest.Rate)
	must(t, err)
	defer decoder.Close()
	for {
		packet, _, err := reader.ParseNextPage()
		if errors.Is(err, io.EOF) {
			return pcm[int(header.PreSkip)*taketest.Rate/48000:]
		}
		must(t, err)
		if len(packet) == 0 || bytes.HasPrefix(packet, []byte("OpusTags")) {
			continue
		}
		sound, err := decoder.Decode(packet)
		must(t, err)
		pcm = append(pcm, sound...)
	}
}

func TestAnOggFileIsSmallAndHasTheFirstAndLastWord(t *testing.T) {
	const word = 200 * time.Millisecond
	pitches := []int{500}
	for i := range 48 {
		pitches = append(pitches, 900+i%7*100)
	}
	spoken := taketest.Tones(word, append(pitches, 700)...)
	file, err := ogg.Encode(spoken, taketest.Rate)
	must(t, err)
	t.Logf("10 s take %d bytes", len(file))
	if len(file) > 20_000 {
		t.Errorf("10 s take %d bytes, which is over 16 kbit/s", len(file))
	}
	heard := play(t, file)
	for _, hz := range []float64{500, 700} {
		if got := tone.Duration(heard, taketest.Rate, hz); got < word*8/10 {
			t.Errorf("the file has %v of %v at %v Hz", got, word, hz)
		}
	}
	again, err := ogg.Encode(spoken, taketest.Rate)
	must(t, err)
	if !bytes.Equal(again, file) {
		t.Error("the same sound gave another file")
	}
}
