// Package wav reads and writes WAV files.
package wav

import "encoding/binary"

// The format tags, which say how samples are written.
const (
	tagInteger    = 1
	tagFloat      = 3
	tagALaw       = 6
	tagMuLaw      = 7
	tagExtensible = 0xfffe // the real tag comes later in the chunk
)

// format is the start of a "fmt " chunk, field for field.
type format struct {
	Tag       uint16
	Channels  uint16
	Rate      uint32 // frames in a second; a frame is one sample of each channel
	ByteRate  uint32
	FrameSize uint16
	BitDepth  uint16
}

// Encode returns a file of 16-bit mono sound.
func Encode(pcm []int16, rate uint32) (file []byte) {
	const sampleSize, formatSize = 2, 16
	const headerSize = 36 // from "WAVE" up to the first sample
	f := format{Tag: tagInteger, Channels: 1, Rate: rate, ByteRate: sampleSize * rate, FrameSize: sampleSize, BitDepth: 16}
	dataSize := uint32(sampleSize * len(pcm))
	fields := []any{
		[]byte("RIFF"), headerSize + dataSize, []byte("WAVE"),
		[]byte("fmt "), uint32(formatSize), f,
		[]byte("data"), dataSize, pcm,
	}
	for _, field := range fields {
		file, _ = binary.Append(file, binary.LittleEndian, field) // it fails only for a type with no fixed size
	}
	return file
}
