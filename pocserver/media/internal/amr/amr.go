// Package amr converts between RTP payloads of AMR or AMR-WB (RFC 4867 section
// 4) and frames in the storage format (section 5.3), which the codecs take.
package amr

import "errors"

// MaxFrames is the most that a payload may hold: 400 ms, twice what handsets send.
const MaxFrames = 20

// NoData is the frame that stands for one that was lost or not sent.
var NoData = []byte{15<<3 | 1<<2}

// ErrMalformed means that a payload does not match its table of contents.
var ErrMalformed = errors.New("malformed AMR payload")

// The bits in a frame, by frame type; -1 is a type that must not appear.
var (
	narrowBits = [16]int{95, 103, 118, 134, 148, 159, 204, 244, 39, -1, -1, -1, -1, -1, -1, 0}
	wideBits   = [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40, -1, -1, -1, -1, 0, 0}
)

// Framing is one of the four payload layouts.
type Framing struct {
	Wide, OctetAlign bool
}

func (f Framing) bits(header byte) int {
	if f.Wide {
		return wideBits[header>>3&15]
	}
	return narrowBits[header>>3&15]
}

// width is the room that a field takes.
func (f Framing) width(bits int) int {
	if f.OctetAlign {
		return (bits + 7) &^ 7
	}
	return bits
}

// Pack makes a payload of frames, with no request for a mode.
func (f Framing) Pack(frames [][]byte) []byte {
	payload, at := make([]byte, 1+len(frames)*64), 0
	put := func(field []byte, bits int) {
		copyBits(payload, at, field, 0, bits)
		at += f.width(bits)
	}
	put([]byte{0xf0}, 4)
	for i, frame := range frames {
		entry := frame[0] & 0x7c
		if i < len(frames)-1 {
			entry |= 0x80 // another follows
		}
		put([]byte{entry}, 6)
	}
	for _, frame := range frames {
		put(frame[1:], f.bits(frame[0]))
	}
	return payload[:(at+7)/8]
}

// Unpack returns a payload's frames.
func (f Framing) Unpack(payload []byte) (frames [][]byte, err error) {
	at := f.width(4)
	take := func(field []byte, bits int) bool {
		if bits < 0 || at+bits > len(payload)*8 {
			return false
		}
		copyBits(field, 0, payload, at, bits)
		at += f.width(bits)
		return true
	}
	for more := true; more; {
		var entry [1]byte
		if !take(entry[:], 6) || len(frames) == MaxFrames {
			return nil, ErrMalformed
		}
		more = entry[0]&0x80 != 0
		frames = append(frames, append([]byte{entry[0] & 0x7c}, make([]byte, (f.bits(entry[0])+7)/8)...))
	}
	for _, frame := range frames {
		if !take(frame[1:], f.bits(frame[0])) {
			return nil, ErrMalformed
		}
	}
	if (at+7)/8 != len(payload) { // section 4.5.1; usually the other framing
		return nil, ErrMalformed
	}
	return frames, nil
}

// copyBits needs dst to be zero where it writes.
func copyBits(dst []byte, to int, src []byte, from, bits int) {
	for i := range bits {
		dst[(to+i)/8] |= src[(from+i)/8] >> (7 - (from+i)%8) & 1 << (7 - (to+i)%8)
	}
}
