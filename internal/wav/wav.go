// Package wav reads and writes WAV files.
package wav

import "encoding/binary"

// Encode returns a file of 16-bit mono sound.
func Encode(pcm []int16, rate uint32) (file []byte) {
	size := uint32(2 * len(pcm))
	for _, field := range []any{
		[]byte("RIFF"), 36 + size, []byte("WAVE"),
		[]byte("fmt "), uint32(16), []uint16{1, 1}, rate, 2 * rate, []uint16{2, 16},
		[]byte("data"), size, pcm,
	} {
		file, _ = binary.Append(file, binary.LittleEndian, field) // all have a fixed size
	}
	return file
}
