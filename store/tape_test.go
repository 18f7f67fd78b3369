package store

import (
	"testing"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
)

// FuzzTape plays what a damaged database, or a backup from elsewhere, could hold.
func FuzzTape(f *testing.F) {
	for codec := media.Opus; codec <= media.AMRWB; codec++ {
		t := tape{burst: pocserver.Burst{Record: true}}
		for seq := range uint16(3) {
			t.Write(media.Packet{Format: media.Format{Codec: codec}, Seq: seq, Timestamp: uint32(seq) * 160, Payload: []byte("\xf8\xff\xfe some speech, more or less")})
		}
		f.Add(t.audio)
	}
	f.Fuzz(func(t *testing.T, audio []byte) {
		if pcm, err := playTape(audio); err != nil && pcm != nil || len(pcm) > 2*maxSound {
			t.Errorf("got %d samples, and %v", len(pcm), err)
		}
	})
}
