// Package taketest makes the sound and the files of takes, for tests. It needs libopus.
package taketest

import (
	"bytes"
	"testing"
	"time"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/pocserver/media"
)

// Rate is the sample rate of the sound that this package takes and gives.
const Rate = 16000

// Tones returns each of some pitches in turn, each for the same time.
func Tones(each time.Duration, pitches ...int) (pcm []int16) {
	for _, hz := range pitches {
		pcm = append(pcm, tone.Sine(float64(hz), Rate, each)...)
	}
	return pcm
}

// Encode returns sound as Opus packets of 20 ms.
func Encode(t testing.TB, pcm []int16) take.Sound {
	t.Helper()
	encoder, err := media.NewEncoder(take.Format, Rate)
	if err != nil {
		t.Fatal(err)
	}
	defer encoder.Close()
	return encoder.Encode(pcm)
}

// File returns a WebM file with one track, and with elements of unknown size as a browser writes them.
func File(t testing.TB, codec string, sound take.Sound) []byte {
	t.Helper()
	var cluster webm.Cluster
	for i, packet := range sound {
		cluster.SimpleBlock = append(cluster.SimpleBlock, ebml.Block{TrackNumber: 1, Timecode: int16(20 * i), Data: [][]byte{packet}})
	}
	contents := struct {
		Header  webm.EBMLHeader    `ebml:"EBML"`
		Segment webm.SegmentStream `ebml:"Segment,size=unknown"`
	}{
		*webm.DefaultEBMLHeader,
		webm.SegmentStream{
			Tracks:  webm.Tracks{TrackEntry: []webm.TrackEntry{{TrackNumber: 1, CodecID: codec}}},
			Cluster: []webm.Cluster{cluster},
		},
	}
	var file bytes.Buffer
	if err := ebml.Marshal(&contents, &file); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}
