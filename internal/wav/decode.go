package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/zaf/g711"
)

// Rate is that of the sound that Decode returns.
const Rate = 48000

// The format tags.
const (
	integer    = 1
	float      = 3
	aLaw       = 6
	muLaw      = 7
	extensible = 0xfffe
)

type format struct {
	Tag, Channels   uint16
	Rate, ByteRate  uint32
	Frame, BitDepth uint16
}

// Decode returns a file's sound, in mono, unless it lasts longer than limit.
func Decode(file []byte, limit time.Duration) ([]int16, error) {
	f, data, err := chunks(file)
	if err != nil {
		return nil, err
	}
	if f == (format{}) {
		return nil, errors.New("it has no format chunk before its sound")
	}
	sample := f.reader()
	if sample == nil || f.Channels == 0 || f.Channels > 8 || f.Rate < 8000 || f.Rate > 192000 {
		return nil, fmt.Errorf("it has format %d, with %d bits and %d channels at %d Hz; it must be PCM, float or G.711 at 8 to 192 kHz", f.Tag, f.BitDepth, f.Channels, f.Rate)
	}
	size := int(f.BitDepth / 8)
	frame := size * int(f.Channels)
	frames := len(data) / frame
	if length := time.Duration(frames) * time.Second / time.Duration(f.Rate); frames == 0 || length > limit {
		return nil, fmt.Errorf("it lasts %v, and must have sound for up to %v", length.Round(time.Millisecond), limit)
	}
	mono := func(i int) (sum float64) {
		for at := min(i, frames-1) * frame; at < (min(i, frames-1)+1)*frame; at += size {
			sum += sample(data[at:])
		}
		return sum / float64(f.Channels)
	}
	// Straight lines will do: what they add lies above speech, and the encoder's filter takes it out.
	pcm := make([]int16, max(int64(frames)*Rate/int64(f.Rate), 1))
	for i := range pcm {
		whole, part := math.Modf(float64(i) * float64(f.Rate) / Rate)
		pcm[i] = int16(mono(int(whole))*(1-part) + mono(int(whole)+1)*part)
	}
	return pcm, nil
}

func chunks(file []byte) (f format, data []byte, err error) {
	if len(file) < 12 || string(file[:4]) != "RIFF" || string(file[8:12]) != "WAVE" {
		return f, nil, errors.New("it does not start as a WAV file does")
	}
	for rest := file[12:]; len(rest) >= 8; {
		name, size := string(rest[:4]), uint64(binary.LittleEndian.Uint32(rest[4:]))
		body := rest[8:]
		if name == "data" && size == 0 {
			return f, body, nil // written to a pipe, before its size was known
		}
		body = body[:min(size, uint64(len(body)))]
		switch name {
		case "data":
			return f, body, nil
		case "fmt ":
			if _, err := binary.Decode(body, binary.LittleEndian, &f); err != nil {
				return f, nil, errors.New("its format chunk is cut short")
			}
			if f.Tag == extensible && len(body) >= 26 {
				f.Tag = binary.LittleEndian.Uint16(body[24:])
			}
		}
		rest = rest[min(8+size+size%2, uint64(len(rest))):]
	}
	return f, nil, errors.New("it has no data chunk")
}

// reader returns what reads one sample, on the scale of 16 bits, or nil.
func (f format) reader() func([]byte) float64 {
	switch bits := f.BitDepth; {
	case f.Tag == integer && bits == 8:
		return func(b []byte) float64 { return (float64(b[0]) - 128) * 256 }
	case f.Tag == integer && (bits == 16 || bits == 24 || bits == 32):
		return func(b []byte) float64 { return float64(int16(binary.LittleEndian.Uint16(b[bits/8-2:]))) }
	case f.Tag == float && bits == 32:
		return func(b []byte) float64 {
			v := float64(math.Float32frombits(binary.LittleEndian.Uint32(b)))
			if math.IsNaN(v) {
				return 0
			}
			return max(min(v, 1), -1) * math.MaxInt16 // an infinity would make NaN of its neighbours
		}
	case f.Tag == aLaw && bits == 8:
		return func(b []byte) float64 { return float64(g711.DecodeAlawFrame(b[0])) }
	case f.Tag == muLaw && bits == 8:
		return func(b []byte) float64 { return float64(g711.DecodeUlawFrame(b[0])) }
	}
	return nil
}
