package wav

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zaf/g711"

	"github.com/talkburst/talkburst/internal/sound/tone"
)

const length = 200 * time.Millisecond

func pack(fields ...any) (b []byte) {
	for _, field := range fields {
		b, _ = binary.Append(b, binary.LittleEndian, field)
	}
	return b
}

func chunk(name string, body []byte) []byte {
	return pack([]byte(name), uint32(len(body)), body, make([]byte, len(body)%2))
}

func riff(chunks ...[]byte) []byte {
	return chunk("RIFF", append([]byte("WAVE"), slices.Concat(chunks...)...))
}

func header(tag, bits, channels uint16, rate uint32, extra ...any) []byte {
	frame := bits / 8 * channels
	return chunk("fmt ", append(pack(format{tag, channels, rate, rate * uint32(frame), frame, bits}), pack(extra...)...))
}

var codings = []struct {
	name      string
	tag, bits uint16
	write     func(int16) []byte
}{
	{"8-bit", tagInteger, 8, func(s int16) []byte { return []byte{byte(s>>8 + 128)} }},
	{"16-bit", tagInteger, 16, func(s int16) []byte { return pack(s) }},
	{"24-bit", tagInteger, 24, func(s int16) []byte { return pack(byte(0x55), s) }},
	{"32-bit", tagInteger, 32, func(s int16) []byte { return pack(uint16(0x5555), s) }},
	{"float", tagFloat, 32, func(s int16) []byte { return pack(float32(s) / 32768) }},
	{"A-law", tagALaw, 8, func(s int16) []byte { return []byte{g711.EncodeAlawFrame(s)} }},
	{"mu-law", tagMuLaw, 8, func(s int16) []byte { return []byte{g711.EncodeUlawFrame(s)} }},
}

func decodesToTones(t *testing.T, file []byte, tones ...float64) {
	t.Helper()
	pcm, err := Decode(file, length)
	if err != nil || len(pcm) != Rate/5 {
		t.Fatalf("got %d samples, %v", len(pcm), err)
	}
	want := 0.25 / float64(len(tones))
	for _, hz := range tones {
		if got := tone.Level(pcm, Rate, hz); math.Abs(got-want) > want/20 {
			t.Errorf("%v Hz has level %.3f, want %.3f", hz, got, want)
		}
	}
	if got, want := tone.RMS(pcm), want*math.Sqrt(float64(len(tones))/2); got > want*1.05 {
		t.Errorf("the loudness is %.3f, but the tones make %.3f", got, want)
	}
}

func TestDecodeKeepsTheTone(t *testing.T) {
	for _, c := range codings {
		for _, rate := range []uint32{8000, 22050, 44100, 48000} {
			t.Run(fmt.Sprint(c.name, " ", rate), func(t *testing.T) {
				var mono, stereo []byte
				right := tone.Sine(700, int(rate), length)
				for i, s := range tone.Sine(400, int(rate), length) {
					mono = append(mono, c.write(s)...)
					stereo = append(append(stereo, c.write(s)...), c.write(right[i])...)
				}
				decodesToTones(t, riff(header(c.tag, c.bits, 1, rate), chunk("data", mono)), 400)
				decodesToTones(t, riff(header(c.tag, c.bits, 2, rate), chunk("data", stereo)), 400, 700)
				extended := header(tagExtensible, c.bits, 2, rate, uint16(22), c.bits, uint32(3), c.tag, make([]byte, 14))
				decodesToTones(t, riff(extended, chunk("data", stereo)), 400, 700)
			})
		}
	}
}

func TestDecodeFindsTheSound(t *testing.T) {
	sound := tone.Sine(400, 8000, length)
	head, data, odd := header(tagInteger, 16, 1, 8000), chunk("data", pack(sound)), chunk("LIST", []byte("odd"))
	for name, file := range map[string][]byte{
		"our own":          Encode(sound, 8000),
		"extra chunks":     riff(odd, head, chunk("fact", pack(uint32(1))), odd, data, odd),
		"half a sample":    riff(head, chunk("data", pack(sound, byte(1)))),
		"size left at 0":   riff(head, pack([]byte("data"), uint32(0), sound)),
		"size left at max": riff(head, pack([]byte("data"), ^uint32(0), sound)),
	} {
		t.Run(name, func(t *testing.T) { decodesToTones(t, file, 400) })
	}
}

func TestBadFilesNameTheirCause(t *testing.T) {
	head, data := header(tagInteger, 16, 1, 8000), chunk("data", make([]byte, 64))
	for want, file := range map[string][]byte{
		"does not start":  []byte("ID3 and then an MP3"),
		"no data chunk":   riff(head),
		"no format chunk": riff(data),
		"cut short":       riff(chunk("fmt ", make([]byte, 6)), data),
		"format 85":       riff(header(85, 16, 1, 8000), data),
		"12 bits":         riff(header(tagInteger, 12, 1, 8000), data),
		"0 channels":      riff(header(tagInteger, 16, 0, 8000), data),
		"at 0 Hz":         riff(header(tagInteger, 16, 1, 0), data),
		"lasts 0s":        riff(head, chunk("data", nil)),
		"lasts 1s":        Encode(make([]int16, 8000), 8000),
	} {
		if _, err := Decode(file, length); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func wildFloats() []byte {
	inf := float32(math.Inf(1))
	return riff(header(tagFloat, 32, 1, Rate), chunk("data", pack([]float32{0.5, float32(math.NaN()), 0.5, inf, -inf, 9})))
}

func TestWildFloatsSpoilOnlyThemselves(t *testing.T) {
	pcm, err := Decode(wildFloats(), length)
	if want := []int16{16383, 0, 16383, 32767, -32767, 32767}; err != nil || !slices.Equal(pcm, want) {
		t.Errorf("got %v, %v; want %v", pcm, err, want)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(wildFloats())
	f.Add(Encode([]int16{1}, 192000))
	for _, c := range codings {
		f.Add(riff(header(c.tag, c.bits, 2, 22050), chunk("data", slices.Repeat(c.write(999), 8))))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if pcm, err := Decode(file, length); (err == nil) != (len(pcm) > 0) || len(pcm) > Rate/5 {
			t.Errorf("got %d samples, %v", len(pcm), err)
		}
	})
}
