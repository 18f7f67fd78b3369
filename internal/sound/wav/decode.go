package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/zaf/g711"
)

// Rate is the sample rate of the sound that Decode returns.
const Rate = 48000

// The files that Decode takes.
const (
	maxChannels = 8
	minRate     = 8000
	maxRate     = 192000
)

// Decode returns a file's sound in mono at Rate. It refuses a file that lasts longer than limit.
func Decode(file []byte, limit time.Duration) ([]int16, error) {
	f, data, err := readChunks(file)
	if err != nil {
		return nil, err
	}
	if f == (format{}) {
		return nil, errors.New("it has no format chunk before its sound")
	}
	if !f.supported() {
		return nil, fmt.Errorf("it has format %d, with %d bits and %d channels at %d Hz; it must be PCM, float or G.711 at 8 to 192 kHz",
			f.Tag, f.BitDepth, f.Channels, f.Rate)
	}
	readSample := f.sampleReader()
	sampleSize := int(f.BitDepth / 8)
	frameSize := sampleSize * int(f.Channels)
	frames := len(data) / frameSize
	length := time.Duration(frames) * time.Second / time.Duration(f.Rate)
	if frames == 0 || length > limit {
		return nil, fmt.Errorf("it lasts %v, and must have sound for up to %v", length.Round(time.Millisecond), limit)
	}

	// mono returns the mean of a frame's channels. Past the end, the last frame is repeated.
	mono := func(frame int) float64 {
		start := min(frame, frames-1) * frameSize
		sum := 0.0
		for channel := range int(f.Channels) {
			sum += readSample(data[start+channel*sampleSize:])
		}
		return sum / float64(f.Channels)
	}
	// Linear interpolation is enough: the noise that it adds lies above speech, and the encoder's filter takes it out.
	pcm := make([]int16, max(int64(frames)*Rate/int64(f.Rate), 1))
	for i := range pcm {
		frame, fraction := math.Modf(float64(i) * float64(f.Rate) / Rate)
		pcm[i] = int16(mono(int(frame))*(1-fraction) + mono(int(frame)+1)*fraction)
	}
	return pcm, nil
}

func (f format) supported() bool {
	if f.Channels == 0 || f.Channels > maxChannels {
		return false
	}
	if f.Rate < minRate || f.Rate > maxRate {
		return false
	}
	return f.sampleReader() != nil
}

// readChunks returns a file's samples, and the format that came before them, if any.
// Each chunk is a name of four letters, a size of four bytes, and a body.
func readChunks(file []byte) (f format, data []byte, err error) {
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
			if f.Tag == tagExtensible && len(body) >= 26 {
				f.Tag = binary.LittleEndian.Uint16(body[24:])
			}
		}
		padding := size % 2 // chunks start at even offsets
		rest = rest[min(8+size+padding, uint64(len(rest))):]
	}
	return f, nil, errors.New("it has no data chunk")
}

// sampleReader returns a function that reads one sample on the scale of 16 bits. For an unknown format it returns nil.
func (f format) sampleReader() func([]byte) float64 {
	switch bits := f.BitDepth; {
	case f.Tag == tagInteger && bits == 8:
		return func(b []byte) float64 { return (float64(b[0]) - 128) * 256 }
	case f.Tag == tagInteger && (bits == 16 || bits == 24 || bits == 32):
		top := bits/8 - 2 // only the two most significant bytes are read
		return func(b []byte) float64 { return float64(int16(binary.LittleEndian.Uint16(b[top:]))) }
	case f.Tag == tagFloat && bits == 32:
		return func(b []byte) float64 {
			v := float64(math.Float32frombits(binary.LittleEndian.Uint32(b)))
			if math.IsNaN(v) {
				return 0
			}
			return max(min(v, 1), -1) * math.MaxInt16 // an infinity would make NaN of its neighbours
		}
	case f.Tag == tagALaw && bits == 8:
		return func(b []byte) float64 { return float64(g711.DecodeAlawFrame(b[0])) }
	case f.Tag == tagMuLaw && bits == 8:
		return func(b []byte) float64 { return float64(g711.DecodeUlawFrame(b[0])) }
	}
	return nil
}
